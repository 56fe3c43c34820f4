"""An array in a file, read a stretch of rows at a time, so that a huge one can be sampled."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.number_types import is_numeric, real_rows
from ..interface import Array, InputError
from .columns import Column, Numbers, Sheet
from .errors import Damaged
from .options import MAX_VALUES, Reading

SAMPLE_STRETCHES = 2048  # in a sample: enough to cover a sorted file, and few enough to seek to
CONVERTED_VALUES = 1 << 21  # values that are converted at a time
MAX_ROW_VALUES = 1 << 20  # values in a row


@dataclass(frozen=True)
class Stored:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    rows: Callable[[slice], Array]
    remark: str | None = None

    @classmethod
    def of(cls, array: Any, remark: str | None = None) -> "Stored":
        """Wrap anything that can be sliced as numpy's arrays can."""
        return cls(array.shape, array.dtype, array.__getitem__, remark)

    def noting(self, remark: str) -> "Stored":
        return replace(self, remark="; ".join(filter(None, [self.remark, remark])))

    @classmethod
    def flat(
        cls, path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any]
    ) -> "Stored":
        """Rows that lie end to end from `offset` on."""
        width = math.prod(shape[1:])
        room = path.stat().st_size - offset
        needed = math.prod(shape) * dtype.itemsize
        if needed > room or min(shape, default=0) < 0:
            raise Damaged(f"its header promises {needed:,} bytes, and {room:,} follow")

        def rows(some: slice) -> Array:
            start = offset + some.start * width * dtype.itemsize
            count = some.stop - some.start
            return np.fromfile(path, dtype, count * width, offset=start).reshape(count, *shape[1:])

        return cls(shape, dtype, rows)


@dataclass(frozen=True)
class Member:
    """One of a file's named arrays."""

    shape: tuple[int, ...]
    open: Callable[[], Stored]
    is_data: bool = True
    """Axes, text and single numbers are not."""


Members = dict[str, Member]


def check_size(path: Path, shape: tuple[int, ...]) -> None:
    """For an array that can only be read whole."""
    values = math.prod(map(int, shape))
    if values > MAX_VALUES:
        raise InputError(
            f"{path} has {values:,} values or more when dense, over the limit of {MAX_VALUES:,}; "
            "save fewer rows or columns, or save it as .npy or HDF5, of which a sample is read"
        )


def array_sheet(path: Path, stored: Stored, options: Reading) -> Sheet:
    """A sample lies along the first axis. A structured array is a table of its fields."""
    stored = _with_complex(_without_leading_ones(path, stored))
    shape = stored.shape
    dtype = stored.dtype
    fields = stored.dtype.names or ()
    if not fields and not is_numeric(dtype):
        raise InputError(f"{path} holds {dtype} values; it must hold real numbers only")
    if not shape or not math.prod(shape) or (fields and len(shape) > 1):
        raise InputError(f"{path} has shape {shape}; it must be samples by dimensions")
    columns = [_field(i, name, dtype[name]) for i, name in enumerate(fields)]
    width = sum(column.width for column in columns) or _width(shape[1:], dtype)
    if width > MAX_ROW_VALUES:
        raise InputError(
            f"{path} has rows of {width:,} values, over the limit of {MAX_ROW_VALUES:,}"
        )

    def read(used: list[Column]) -> Numbers:
        for column in used:
            if fields and not is_numeric(dtype[column.position].base):
                raise InputError(f"{path}: {column} does not hold numbers; choose another")
        parts = list(_stretches(shape[0], width, options.fraction(shape[0] * width)))
        places = np.concatenate([np.arange(part.start, part.stop) for part in parts])
        values = np.empty((len(places), sum(column.width for column in used)))
        done = 0
        positions = [column.position for column in used]
        for some in map(stored.rows, parts):
            own = [real_rows(some[fields[i]]) for i in positions] if fields else None
            values[done : done + len(some)] = (
                np.hstack(own) if own else real_rows(some)[:, positions]
            )
            done += len(some)

        def gap(row: int, column: Column) -> str:
            found = "has a gap" if fields else f"is {values[row, used.index(column)]:g}"
            return f"row {places[row] + 1}, {column} {found}"

        remarks = [stored.remark] if stored.remark else []
        if dtype.kind == "c":
            remarks.append("each complex number is a real and an imaginary part")
        is_sample = len(places) < shape[0]
        return Numbers(values, gap, remarks, shape[0] if is_sample else None)

    return Sheet(columns or [Column(i) for i in range(width)], read, is_table=bool(fields))


def _without_leading_ones(path: Path, stored: Stored) -> Stored:
    """As when a file has one time step of a field."""
    while len(stored.shape) > 2 and stored.shape[0] == 1:
        check_size(path, stored.shape)
        remark = f"dropped the first axis of the shape {stored.shape}"
        stored = Stored.of(stored.rows(slice(0, 1))[0], stored.remark).noting(remark)
    return stored


def _with_complex(stored: Stored) -> Stored:
    """HDF5 has no complex type. MATLAB and netCDF write pairs of fields instead."""
    fields = stored.dtype.names
    if fields not in (("real", "imag"), ("r", "i")) or len(stored.shape) < 2:
        return stored
    real, imaginary = fields

    def rows(some: slice) -> Array:
        pairs = stored.rows(some)
        return np.stack([pairs[real], pairs[imaginary]], -1).astype(float).view(complex)

    return replace(stored, dtype=np.dtype(complex), rows=rows)


def _width(shape: tuple[int, ...], dtype: np.dtype[Any]) -> int:
    return math.prod(shape) * (2 if dtype.kind == "c" else 1)


def _field(position: int, name: str, dtype: np.dtype[Any]) -> Column:
    if is_numeric(dtype.base):
        return Column(position, name, None, _width(dtype.shape, dtype.base), dtype.kind == "b")
    return Column(position, name, {"M": "dates", "m": "times"}.get(dtype.kind, "labels"))


def _stretches(count: int, width: int, fraction: float) -> Iterator[slice]:
    """All the rows in chunks; or a fraction of them, in stretches that are evenly spread."""
    if fraction == 1:
        step = max(1, CONVERTED_VALUES // width)
        yield from (slice(start, min(start + step, count)) for start in range(0, count, step))
        return
    wanted = max(1, int(fraction * count))
    stretches = min(SAMPLE_STRETCHES, wanted)
    for start in (i * count // stretches for i in range(stretches)):
        yield slice(start, start + wanted // stretches)
