"""Which reader a file goes to, and which of its arrays is meant."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..base.escaping import printable
from ..base.text_files import NotText, chunks
from ..base.units import some
from ..interface import Array, InputError, unknown
from . import containers, netcdf, raw, sparse, vectors
from .arrays import Members, Stored, check_size, shape_of
from .errors import explained
from .folders import INDEX
from .hdf5 import hdf5
from .options import Reading
from .scales import dequantised
from .signatures import format_of

if TYPE_CHECKING:
    from .tables.table import Table

CONTAINERS: dict[str, Callable[[Path], Members]] = {
    ".npz": containers.npz,
    ".mat": containers.matlab,
    ".safetensors": containers.safetensors,
    INDEX: containers.sharded_model,
    ".h5": hdf5,
    ".nc": netcdf.classic,
}
ARRAY_READERS: dict[str, Callable[[Path], Stored]] = {
    ".npy": vectors.npy,
    ".arff": vectors.arff,
    ".libsvm": sparse.libsvm,
    ".mtx": sparse.matrix_market,
    **dict.fromkeys(vectors.VECS, vectors.vecs),
}
TEXT = (".csv", ".tsv", ".txt")
TYPED_TABLES = (".parquet", ".arrow", ".dta", ".xlsx")


def array_names(path: Path, *, only_data: bool = False) -> list[str]:
    """The names of a file's arrays. A folder, or a format that holds only one array, has none."""
    with explained(path):
        suffix = "" if path.is_dir() else format_of(path)
        members = CONTAINERS[suffix](path) if suffix in CONTAINERS else {}
    return [name for name, member in members.items() if member.is_data or not only_data]


def array_shape(path: Path, name: str) -> tuple[int, ...]:
    """That of one of `array_names`, without its values."""
    with explained(path):
        member = CONTAINERS[format_of(path)](path)[name]
        return tuple(member.shape or member.open().shape)


def named_array(path: Path, name: str) -> Array:
    """One of `array_names`, whole and in its own shape."""
    with explained(path):
        stored = CONTAINERS[format_of(path)](path)[name].open()
        if stored.dtype.kind not in "biuf" or not stored.shape:
            raise InputError(f"{name!r} is not an array of real numbers")
        check_size(path, stored.shape)
        return np.array(stored.whole(), np.float64)


def opened(given: Path | Array | bytes, options: Reading) -> "Stored | Table":
    """A file, an array or a DataFrame's bytes, as an array of real numbers or as a table."""
    if isinstance(given, bytes):
        from .tables.typed import arrow

        return arrow(given)
    found = _of_file(given, options) if isinstance(given, Path) else Stored.of(given)
    if not isinstance(found, Stored):
        return found
    if found.dtype.names and len(found.shape) == 1:
        from .tables.typed import structured

        return structured(found)
    if options.array_shape and found.shape != shape_of(math.prod(found.shape), options.array_shape):
        check_size(Path(str(given)), found.shape)
        found = found.reshaped(options.array_shape)
    return found.as_real()


def _of_file(path: Path, options: Reading) -> "Stored | Table":
    suffix = format_of(path)
    if suffix == ".wav":
        return raw.wav(path, options.row_length)
    if suffix in raw.RAW_TYPES:
        return raw.floats(path, options)
    if suffix not in (*CONTAINERS, *ARRAY_READERS, *TYPED_TABLES):
        return _text_or_raw(path, options)
    if options.row_length:
        raise InputError(f"{path} says its own shape; the option `dim` is for raw floats and WAV")
    if suffix in CONTAINERS:
        return _chosen(path, CONTAINERS[suffix](path), options.array)
    if suffix in ARRAY_READERS:
        return ARRAY_READERS[suffix](path)
    from .tables import typed, workbook

    if suffix == ".xlsx":
        return workbook.workbook_table(path, options)
    return {".parquet": typed.parquet, ".arrow": typed.arrow, ".dta": typed.stata}[suffix](path)


def _text_or_raw(path: Path, options: Reading) -> "Stored | Table":
    from .tables.text import text_table

    try:
        table = text_table(partial(chunks, path, options.encoding), options)
    except InputError as error:
        if options.row_length or (
            options.array_shape and (isinstance(error, NotText) or path.suffix.lower() not in TEXT)
        ):
            return raw.floats(path, options)
        if not isinstance(error, NotText) or options.encoding:
            raise
        raise InputError(
            f"{path} is not a text file, nor of a known format; save it as .npy or, if it holds "
            "raw floats, set the option `dim` to the values in a row, or `shape` to their shape"
        ) from None
    if options.row_length:
        raise InputError(f"{path} is a table of text; the option `dim` is for raw floats and WAV")
    return replace(table, most_values=path.stat().st_size // 2 + 1)


def _chosen(path: Path, members: Members, name: str | None) -> Stored:
    if name is not None:
        if name not in members and name.lstrip("/") not in members:
            raise unknown("array", name, map(printable, members))
        return dequantised(name if name in members else name.lstrip("/"), members)
    listing = {n: f"{printable(n)} {m.shape or ''}".strip() for n, m in members.items()}
    data = [name for name, member in members.items() if member.is_data]
    if len(data) != 1:
        held = some([listing[name] for name in data or members]) or "nothing"
        raise InputError(f"{path} holds {held}; choose one with the option `array`")
    stored = dequantised(data[0], members)
    others = some([text for name, text in listing.items() if name != data[0]])
    return stored.noting(f"read the array {data[0]!r} and not {others}") if others else stored
