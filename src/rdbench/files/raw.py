"""Streams of values that the options `dim` and `shape` arrange: raw floats, and sound."""

import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.number_types import type_named
from ..interface import Array, InputError
from .arrays import Stored, shape_of
from .options import Reading

RAW_TYPES = {".bf16": "bfloat16", ".f16": "<f2", ".f32": "<f4", ".f64": "<f8"}
IMPLAUSIBLY_SMALL = 1e-30  # bytes that are not float32 give such values within a few rows
HEADER_VALUES = 4  # values


def floats(path: Path, options: Reading) -> Stored:
    """Little-endian floats with no header. They are float32 unless the suffix says otherwise."""
    suffix = path.suffix.lower()
    size = path.stat().st_size
    dtype = type_named(RAW_TYPES.get(suffix, "<f4"))
    dim = options.row_length or 1
    if not (options.row_length or options.array_shape):
        raise InputError(
            f"{path} holds raw floats; set the option `dim` to the values in a row, or `shape` to "
            "their shape"
        )
    other = None if suffix in RAW_TYPES else _other_content(np.fromfile(path, dtype, 4096))
    if other:
        raise InputError(
            f"{path} does not look like little-endian float32, but like {other}. Save it as .npy, "
            f"or give it the suffix of its type: {', '.join(RAW_TYPES)}"
        )
    if size % (dim * dtype.itemsize):
        raise InputError(
            f"{path}: its {size:,} bytes are no whole number of rows of {dim} {dtype} values; "
            "check the option `dim`, and that the file is whole and has no header"
        )
    shape = shape_of(size // dtype.itemsize, options.array_shape or [-1, dim])
    stored = Stored.flat(path, 0, shape, dtype)
    return stored if suffix in RAW_TYPES else stored.noting("read as little-endian float32")


def wav(path: Path, dim: int | None) -> Stored:
    """The samples as they are stored, with the channels in turn. By default a row has one frame."""
    from scipy.io import wavfile

    with warnings.catch_warnings(action="ignore"):  # of chunks with other things than sound
        warnings.filterwarnings("error", "Reached EOF")
        _, sound = wavfile.read(path)
    if dim is None:
        return replace(Stored.of(sound), has_channels=sound.ndim > 1)
    rows, rest = divmod(sound.size, dim)
    stored = Stored.of(sound.ravel()[: rows * dim].reshape(rows, dim))
    return stored.noting(f"left out the last {rest} samples, which fill no row") if rest else stored


def _other_content(head: Array) -> str | None:
    """What the first values, read as float32, seem to be instead."""
    with np.errstate(invalid="ignore"):
        is_tiny = (head != 0) & (abs(head) < IMPLAUSIBLY_SMALL)
    if not head.size:
        return None
    if _are_halves(head):
        return "float16 or bfloat16"
    if _are_doubles(abs(head)):
        return "float64"
    if is_tiny.mean() > 0.01:
        return "another type"
    return "floats after a header" if is_tiny[:HEADER_VALUES].any() else None


def _are_halves(head: Array) -> bool:
    """Both halves of a value then have exponents in one narrow range."""
    unsigned = head.view("u1").reshape(-1, 4) & 0x7F
    low = unsigned[unsigned[:, 1] > 0, 1]  # the top byte of each half of a float32
    high = unsigned[unsigned[:, 3] > 0, 3]
    if min(len(low), len(high)) < 16:
        return False
    least, most = np.percentile(high, [2, 98])
    return bool(most - least < 48 and ((low >= least) & (low <= most)).mean() > 0.7)


def _are_doubles(head: Array) -> bool:
    """Every other value is then from 1/8 to 8, and those between are 0 or of any size."""

    def logs(values: Array) -> Array:
        return np.asarray(np.log(values[(values > 0) & (values < np.inf)]))

    low = logs(head[::2])
    high = logs(head[1::2])
    is_plain = high.size and np.median(abs(high)) < math.log(8)
    return bool(is_plain and (not low.size or np.median(abs(low)) > 10))
