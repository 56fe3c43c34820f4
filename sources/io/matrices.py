"""A matrix or a vector in a source's definition: a list, an array, or the path of a data file."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from rdbench.base.number_types import to_numpy
from rdbench.interface import Array, InputError

from ..common.fields import local_file
from .columns import INDEX, Column, roles
from .formats import open_sheet
from .options import Reading
from .text.cells import is_number

MAX_FILE = 1 << 29  # bytes: enough for the largest matrix that any source takes


def _given(value: Any, info: ValidationInfo) -> Array | Path:
    if isinstance(value, str | Path):
        return local_file(value, info)
    try:
        array = to_numpy(value)
        if array.dtype.kind != "c":
            return np.array(array, np.float64, order="C")
    except (TypeError, ValueError):
        pass
    raise InputError("should be a file's path, or real numbers in rows of one length")


GivenMatrix = Annotated[Any, PlainValidator(_given)]


def matrix_of(given: Array | Path) -> Array:
    """Unlike a sample, a matrix may hold infinities, and a column of it may look like an index."""
    if not isinstance(given, Path):
        return given
    if given.stat().st_size > MAX_FILE:
        raise InputError(f"{given} is over the limit of 512 MiB for a matrix")
    sheet = open_sheet(given, Reading())
    first, *others = sheet.columns
    if text := [column for column in others if column.content and column.content != "empty"]:
        raise InputError(f"{given}: {text[0]} holds {text[0].content}; a matrix holds only numbers")
    if not (used := [column for column in sheet.columns if not column.content]):
        raise InputError(f"{given} has no column of numbers; check its delimiter and decimals")
    values = (numbers := sheet.read(used)).values
    if numbers.total:
        raise InputError(f"{given} has {numbers.total:,} rows, which is too many for a matrix")
    if len(gaps := np.argwhere(np.isnan(values))):
        column = [each for each in used for _ in range(each.width)][gaps[0, 1]]
        raise InputError(f"{given}: {numbers.gap(gaps[0, 0], column)}; fill it in")
    return values[:, 1:] if first in used and _has_labels(given, used, values) else values


def _has_labels(path: Path, columns: list[Column], values: Array) -> bool:
    """Whether the first column numbers the rows. One of costs may count 0, 1, 2 as well."""
    first, *others = columns
    if first.name is None or not others:
        return False
    is_corner = not is_number(first.name) and all(is_number(each.name or "") for each in others)
    if is_corner or INDEX.fullmatch(first.name):
        return True
    if len(values) != len(columns) and roles(columns, values).get(first) == "an index":
        raise InputError(
            f"{path}: {first} may number the rows or hold values; name it index, or remove the "
            "header"
        )
    return False


def vector_of(given: Array | Path) -> Array:
    """A file holds it as one row or as one column."""
    array = matrix_of(given)
    return array.ravel() if isinstance(given, Path) and 1 in array.shape else array
