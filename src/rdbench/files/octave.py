"""Octave's text format. One plain matrix in it is a table of numbers, and anything else is not."""

import re
from pathlib import Path

from ..base.escaping import printable
from ..base.text_files import chunks
from ..base.units import some
from ..interface import InputError

START = re.compile(r"(?:[#%] Created by Octave.*\n\s*)?[#%] name: .*\n[#%] type: ")
FIELD = re.compile(r"^[#%] (name|type|ndims): *(.*)", re.M)
REMEDY = "in Octave, run save('-v7', 'data.mat', 'NAME')"


def check_is_one_matrix(path: Path) -> None:
    fields = [found for text in chunks(path) for found in FIELD.findall(text)]
    names = [printable(value) for key, value in fields if key == "name"]
    if len(names) > 1:
        raise InputError(
            f"{path} holds {some(names)} in Octave's text format; save one of them: {REMEDY}"
        )
    if fields[1:] not in ([("type", "matrix")], [("type", "float matrix")]):
        raise InputError(
            f"{path} is in Octave's text format, of which only a real matrix is read; {REMEDY}"
        )
