"""Reading a matrix or a vector. Unlike a table of samples, it may hold infinities and fractions."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..base.escaping import printable
from ..interface import Array, InputError
from .columns import INDEX, some
from .errors import explained
from .formats import array_names, is_text, named_array, open_sheet
from .matrices import Labelled
from .options import Reading
from .signatures import format_of
from .text.grid import Grid
from .text.labelled import matrix_in, vector_in
from .text.workbook import workbook_rows

log = logging.getLogger("rdbench")

MAX_FILE = 1 << 29  # bytes: enough for the largest matrix that any source takes

Given = Array | Path | Labelled


def vector_of(given: Given) -> Labelled:
    """A file holds it as one row or as one column."""
    if not isinstance(given, Path):
        return _as_labelled(given)
    grid = _grid(given)
    if grid is None:
        return Labelled(values=_flattened(_array(given, _is_vector, "vector")))
    with _naming(given):
        values, labels = vector_in(grid)
    return Labelled(values=values, labels=labels)


def matrix_of(given: Given, height: int) -> Labelled:
    """The `height` that it should have tells whether a file's first row is a header."""
    if not isinstance(given, Path):
        return _as_labelled(given)
    grid = _grid(given)
    if grid is None:
        return Labelled(values=_array(given, lambda array: not _is_vector(array), "matrix"))
    with _naming(given):
        values, labels = matrix_in(grid, height)
    read = f"{len(values)} rows of {values.shape[1]} numbers{', with labels' if labels else ''}"
    log.info("%s: %s", printable(given.name), read)
    return Labelled(values=values, labels=labels)


def square_or_diagonal(given: Array | Path, size: int) -> Array:
    if not isinstance(given, Path):
        return given
    grid = _grid(given)
    if grid is None:
        return _flattened(_array(given, lambda _: True, "matrix"))
    is_square = min(len(grid.rows), grid.width) >= min(size, 3)
    with _naming(given):
        values, _ = matrix_in(grid, size) if is_square else vector_in(grid)
    return _flattened(values)


def _as_labelled(given: Array | Labelled) -> Labelled:
    return given if isinstance(given, Labelled) else Labelled(values=given)


def _is_vector(array: Array) -> bool:
    return bool(array.size == max(array.shape))


def _flattened(array: Array) -> Array:
    return array.ravel() if _is_vector(array) else array


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def _grid(path: Path) -> Grid | None:
    """None unless the file is text or a workbook."""
    if path.stat().st_size > MAX_FILE:
        raise InputError(f"{path} is over the limit of 512 MiB for a matrix")
    suffix = format_of(path)
    with _naming(path), explained(path, suffix):
        if suffix == ".xlsx":
            return Grid.of(workbook_rows(path, Reading()), "\t")
        return Grid.of_text(path) if is_text(suffix) else None


def _array(path: Path, fits: Callable[[Array], bool], kind: str) -> Array:
    """The file's only array, or the only one of its arrays that `fits`."""
    names = array_names(path, only_data=True)
    if len(names) < 2:
        return _only_array(path)
    arrays = {}
    for name in names:
        try:
            arrays[name] = named_array(path, name)
        except InputError:
            continue  # such as the labels
    fitting = [name for name, array in arrays.items() if array.size > 1 and fits(array)]
    if len(fitting) != 1:
        held = some([f"{printable(name)} {array.shape}" for name, array in arrays.items()])
        raise InputError(f"{path} holds {held}; save a file with exactly one {kind}")
    return arrays[fitting[0]]


def _only_array(path: Path) -> Array:
    """A table's first column may hold labels."""
    sheet = open_sheet(path, Reading())
    first, *others = sheet.columns
    text = [column for column in others if column.content and column.content != "empty"]
    if text:
        raise InputError(f"{path}: {text[0]} holds {text[0].content}; a matrix holds only numbers")
    is_index = bool(others and first.name is not None and INDEX.fullmatch(first.name))
    used = [column for column in (others if is_index else sheet.columns) if not column.content]
    if not used:
        raise InputError(f"{path} has no column of numbers")
    numbers = sheet.read(used)
    if numbers.total:
        raise InputError(f"{path} has {numbers.total:,} rows, which is too many for a matrix")
    gaps = np.argwhere(np.isnan(numbers.values))
    if len(gaps):
        column_of_value = [each for each in used for _ in range(each.width)]
        column = column_of_value[gaps[0, 1]]
        raise InputError(f"{path}: {numbers.gap(gaps[0, 0], column)}; fill it in")
    return numbers.values
