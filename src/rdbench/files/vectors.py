"""Files of one array: numpy's, the vector files of nearest-neighbour search, and ARFF."""

import io
import re
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..base.number_types import type_named
from ..base.text_files import read_text
from ..interface import Array, InputError
from .arrays import MAX_ROW_VALUES, Box, Stored
from .errors import Damaged

VECS = {".fvecs": "<f4", ".ivecs": "<i4", ".bvecs": "u1"}


def npy_header(file: IO[bytes], path: Path) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the columns lie end to end, and the type."""
    npy: Any = np.lib.format
    if re.search(rb"'descr': '.[Vf]1'", file.read(32)):
        raise InputError(f"{path} holds fp8 values, and does not say which kind; save float32")
    file.seek(0)
    is_old = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
    shape, by_columns, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(f"{path} holds pickled objects, which are never loaded; save numbers")
    return shape, by_columns, dtype


def npy(path: Path) -> Stored:
    with path.open("rb") as file:
        shape, by_columns, dtype = npy_header(file, path)
        return with_bfloat16(
            Stored.flat(path, file.tell(), shape, dtype, "F" if by_columns else "C")
        )


def vecs(path: Path) -> Stored:
    """Each row starts with its length, in 32 bits (Jégou, Douze and Schmid 2011)."""
    dtype = np.dtype(VECS[path.suffix.lower()])
    size = path.stat().st_size
    with path.open("rb") as file:
        dim = int.from_bytes(file.read(4), "little")
    if not 0 < dim <= MAX_ROW_VALUES or size % (4 + dim * dtype.itemsize):
        raise Damaged(f"its {size:,} bytes are no whole number of rows of {dim:,} values")
    record = np.dtype([("length", "<i4"), ("values", dtype, (dim,))])
    records = Stored.flat(path, 0, (size // record.itemsize,), record)

    def read(box: Box) -> Array:
        found = records.read(box[:1])
        odd = np.flatnonzero(found["length"] != dim)
        if len(odd):
            row = (box[0].start or 0) + odd[0] + 1
            length = found["length"][odd[0]]
            raise Damaged(f"row {row:,} claims {length:,} values, and the first {dim:,}")
        return found["values"][:, box[1]]

    return Stored((*records.shape, dim), dtype, read)


def arff(path: Path) -> Stored:
    """Weka's tables. A nominal attribute is a column of labels."""
    from scipy.io.arff import loadarff

    text = read_text(path)
    if re.search(r"^\s*+\{|^\s*+@attribute\s.*\sstring\s*$", text, re.I | re.M):
        raise InputError(
            f"{path} is sparse ARFF, or has strings, which are not read; convert it to CSV with "
            "Weka, or with the package liac-arff"
        )
    return Stored.of(loadarff(io.StringIO(text))[0])


def with_bfloat16(stored: Stored) -> Stored:
    """numpy saves bfloat16 as two bytes of no type."""
    if stored.dtype != np.dtype("V2"):
        return stored
    dtype = type_named("bfloat16")
    typed = Stored(stored.shape, dtype, lambda box: stored.read(box).view(dtype))
    return typed.noting("its values have two bytes and no type, and were read as bfloat16")
