"""Reading a matrix or a vector. Unlike a table of samples, it may hold infinities and fractions."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..base.escaping import printable
from ..base.units import some
from ..interface import Array, InputError
from .arrays import Stored, check_size
from .errors import explained
from .formats import array_names, named_array, opened
from .matrices import Labelled
from .options import Reading

if TYPE_CHECKING:
    from .tables.labelled import Grid

log = logging.getLogger("rdbench")

MAX_FILE = 1 << 29  # bytes: enough for the largest matrix that any source takes

Given = Array | Path | Labelled


def vector_of(given: Given) -> Labelled:
    """A file holds it as one row or as one column."""
    if not isinstance(given, Path):
        return _as_labelled(given)
    with explained(given):
        found = _content(given, _is_vector, "vector")
        values, labels = (
            (_flattened(found), None) if isinstance(found, np.ndarray) else found.vector()
        )
    return Labelled(values=values, labels=labels)


def matrix_of(given: Given, height: int) -> Labelled:
    """The `height` that it should have tells whether a file's first row is a header."""
    if not isinstance(given, Path):
        return _as_labelled(given)
    with explained(given):
        found = _content(given, lambda array: not _is_vector(array), "matrix")
        if isinstance(found, np.ndarray):
            return Labelled(values=found)
        values, labels = found.matrix(height)
    read = f"{len(values)} rows of {values.shape[1]} numbers{', with labels' if labels else ''}"
    log.info("%s: %s", printable(given.name), read)
    return Labelled(values=values, labels=labels)


def square_or_diagonal(given: Array | Path, size: int | None) -> Array:
    if not isinstance(given, Path):
        return given
    with explained(given):
        found = _content(given, lambda _: True, "matrix")
        if isinstance(found, np.ndarray):
            return _flattened(found)
        size = size or max(min(found.values.shape), 2)
        is_square = min(found.values.shape) >= min(size, 3)
        return _flattened((found.matrix(size) if is_square else found.vector())[0])


def _as_labelled(given: Array | Labelled) -> Labelled:
    return given if isinstance(given, Labelled) else Labelled(values=given)


def _is_vector(array: Array) -> bool:
    return bool(array.size == max(array.shape))


def _flattened(array: Array) -> Array:
    return array.ravel() if _is_vector(array) else array


def _content(path: Path, fits: Callable[[Array], bool], kind: str) -> "Array | Grid":
    """The file's table or its only array, or the only one of its arrays that `fits`."""
    from .tables.labelled import Grid
    from .tables.layout import OneOrSeveral

    if not path.is_file() or path.stat().st_size > MAX_FILE:
        raise InputError(
            f"{path} must be a file of at most 512 MiB, for that is the limit of a matrix"
        )
    names = array_names(path, only_data=True)
    if len(names) > 1:
        return _fitting(path, names, fits, kind)
    try:
        found = opened(path, Reading())
    except OneOrSeveral as doubt:  # the shape that it must have settles that
        found = opened(path, Reading(delimiter=doubt.delimiter))
    if not isinstance(found, Stored):
        return Grid.of(found)
    check_size(path, found.shape)
    values = found.whole().astype(np.float64)
    if np.isnan(values).any():
        raise InputError(
            f"it has no value at {tuple(np.argwhere(np.isnan(values))[0].tolist())}; fill it in"
        )
    return values.reshape(len(values), -1)


def _fitting(path: Path, names: list[str], fits: Callable[[Array], bool], kind: str) -> Array:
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
