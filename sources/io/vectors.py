"""Files of one array: numpy's, the vector files of nearest-neighbour search, and raw floats."""

import math
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from rdbench.interface import Array, InputError

from .arrays import WIDEST, Stored

VECS = {".fvecs": "<f4", ".ivecs": "<i4", ".bvecs": "u1"}
RAW = {".f16": "<f2", ".f32": "<f4", ".f64": "<f8"}
ABSURD = 1e30  # bytes that are not float32 give such values within a few rows


def npy_header(file: IO[bytes], path: Path) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the columns lie end to end, and the type."""
    npy: Any = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, by_columns, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise InputError(f"{path} holds pickled objects, which are never loaded; save numbers")
    return shape, by_columns, dtype


def npy(path: Path) -> Stored:
    with path.open("rb") as file:
        shape, by_columns, dtype = npy_header(file, path)
        stored = Stored.flat(path, file.tell(), shape, dtype)
    if by_columns:  # a new map for each stretch, so that its pages are let go
        return replace(stored, rows=lambda some: np.array(np.load(path, mmap_mode="r")[some]))
    return stored


def vecs(path: Path) -> Stored:
    """Each row starts with its length, in 32 bits (Jégou, Douze and Schmid 2011)."""
    dtype, size = np.dtype(VECS[path.suffix.lower()]), path.stat().st_size
    with path.open("rb") as file:
        dim = int.from_bytes(file.read(4), "little")
    if not 0 < dim <= WIDEST or size % (4 + dim * dtype.itemsize):
        raise ValueError(f"its {size:,} bytes are no whole number of rows of {dim:,} values")
    record = np.dtype([("length", "<i4"), ("values", dtype, (dim,))])
    records = Stored.flat(path, 0, (size // record.itemsize,), record)

    def rows(some: slice) -> Array:
        found = records.rows(some)
        if len(odd := np.flatnonzero(found["length"] != dim)):
            row, length = some.start + odd[0] + 1, found["length"][odd[0]]
            raise ValueError(f"row {row:,} claims {length:,} values, and the first {dim:,}")
        return found["values"]

    return Stored((*records.shape, dim), dtype, rows)


def raw(path: Path, dim: int | None) -> Stored:
    """Little-endian floats with no header. They are float32 unless the suffix says otherwise."""
    suffix, size = path.suffix.lower(), path.stat().st_size
    dtype = np.dtype(RAW.get(suffix, "<f4"))
    if dim is None:
        raise InputError(f"{path} holds raw floats; set the option `dim` to the values in a row")
    if size % (dim * dtype.itemsize):
        raise InputError(
            f"{path}: its {size:,} bytes are no whole number of rows of {dim} {dtype} values; "
            "check the option `dim`, and that the file is whole and has no header"
        )
    stored = Stored.flat(path, 0, (size // dtype.itemsize // dim, dim), dtype)
    if suffix in RAW or not size:
        return stored
    head = abs(np.fromfile(path, dtype, min(size // 4, 4096)))
    if _halves_of_doubles(head) or ((head > 0) & (head < 1 / ABSURD)).mean() > 0.01:
        raise InputError(
            f"{path} does not look like little-endian float32; if it is of another type, "
            f"give it one of the suffixes {', '.join(RAW)}, or save it as .npy"
        )
    return replace(stored, remark="read as little-endian float32")


def _halves_of_doubles(head: Array) -> bool:
    """Every other value of doubles is from 1/8 to 8, and those between are 0 or of any size."""
    low, high = (np.log(own[(own > 0) & (own < np.inf)]) for own in (head[::2], head[1::2]))
    is_plain = high.size and np.median(abs(high)) < math.log(8)
    return bool(is_plain and (not low.size or np.median(abs(low)) > 10))
