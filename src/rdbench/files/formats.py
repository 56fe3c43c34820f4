"""Which reader a file goes to, and which of its arrays is meant."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.escaping import printable
from ..base.text_files import NotText
from ..interface import Array, InputError, unknown
from . import containers, netcdf, raw, sparse, vectors
from .arrays import Members, Stored, array_sheet, check_size
from .columns import Column, Numbers, Sheet, some
from .errors import explained
from .hdf5 import hdf5
from .options import Reading
from .signatures import format_of
from .text.delimited import text_sheet
from .text.workbook import workbook_sheet

CONTAINERS: dict[str, Callable[[Path], Members]] = {
    ".npz": containers.npz,
    ".mat": containers.matlab,
    ".safetensors": containers.safetensors,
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
STREAMS: dict[str, Callable[[Path, int | None], Stored]] = {  # the option `dim` cuts them into rows
    ".wav": raw.wav,
    **dict.fromkeys(raw.RAW_TYPES, raw.floats),
}
TABLES = (".parquet", ".arrow", ".dta", ".xlsx")


def is_text(suffix: str) -> bool:
    """Whether a file of this format is read as a plain table of text."""
    return suffix not in (*CONTAINERS, *ARRAY_READERS, *STREAMS, *TABLES)


def array_names(path: Path, *, only_data: bool = False) -> list[str]:
    """The names of a file's arrays. A format that holds only one array has none."""
    suffix = format_of(path)
    with explained(path, suffix):
        members = CONTAINERS[suffix](path) if suffix in CONTAINERS else {}
    return [name for name, member in members.items() if member.is_data or not only_data]


def array_shape(path: Path, name: str) -> tuple[int, ...]:
    """That of one of `array_names`, without its values."""
    suffix = format_of(path)
    with explained(path, suffix):
        member = CONTAINERS[suffix](path)[name]
        return tuple(member.shape or member.open().shape)


def named_array(path: Path, name: str) -> Array:
    """One of `array_names`, whole and in its own shape."""
    suffix = format_of(path)
    with explained(path, suffix):
        stored = CONTAINERS[suffix](path)[name].open()
        if stored.dtype.kind not in "biuf" or not stored.shape:
            raise InputError(f"{path}: {name!r} is not an array of real numbers")
        check_size(path, stored.shape)
        return np.array(stored.rows(slice(0, stored.shape[0])), np.float64)


def open_sheet(path: Path, options: Reading) -> Sheet:
    suffix = format_of(path)
    with explained(path, suffix):
        sheet = _opened(path, suffix, options)

    def read(used: list[Column]) -> Numbers:
        with explained(path, suffix):
            return sheet.read(used)

    return replace(sheet, read=read)


def _opened(path: Path, suffix: str, options: Reading) -> Sheet:
    if suffix in STREAMS:
        return array_sheet(path, STREAMS[suffix](path, options.row_length), options)
    if is_text(suffix):
        return _text_or_raw(path, options)
    if options.row_length:
        raise InputError(f"{path} says its own shape; the option `dim` is for raw floats and WAV")
    if suffix in CONTAINERS:
        return array_sheet(path, _chosen(path, CONTAINERS[suffix](path), options.array), options)
    if suffix in ARRAY_READERS:
        return array_sheet(path, ARRAY_READERS[suffix](path), options)
    if suffix == ".xlsx":
        return workbook_sheet(path, options)
    from .arrow import arrow_sheet

    return arrow_sheet(path, suffix, options)


def _text_or_raw(path: Path, options: Reading) -> Sheet:
    try:
        sheet = text_sheet(path, options)
    except InputError as error:
        if options.row_length:
            return array_sheet(path, raw.floats(path, options.row_length), options)
        if not isinstance(error, NotText) or options.encoding:
            raise
        raise InputError(
            f"{path} is not a text file, nor of a known format; save it as .npy or, if it holds "
            "raw floats, set the option `dim` to the values in a row"
        ) from None
    if options.row_length:
        raise InputError(f"{path} is a table of text; the option `dim` is for raw floats and WAV")
    return sheet


def _chosen(path: Path, members: Members, name: str | None) -> Stored:
    if name is not None:
        member = members.get(name) or members.get(name.lstrip("/"))
        if member is None:
            raise unknown(f"array of {path.name}:", name, map(printable, members))
        return member.open()
    listing = {n: f"{printable(n)} {m.shape or ''}".strip() for n, m in members.items()}
    data = [name for name, member in members.items() if member.is_data]
    if len(data) != 1:
        held = some([listing[name] for name in data or members]) or "nothing"
        raise InputError(f"{path} holds {held}; choose one with the option `array`")
    stored = members[data[0]].open()
    others = some([text for name, text in listing.items() if name != data[0]])
    return stored.noting(f"read the array {data[0]!r} and not {others}") if others else stored
