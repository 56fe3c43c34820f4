"""An array in a file, read a stretch of rows at a time, so that a huge one can be sampled."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rdbench.interface import Array, InputError

from .columns import Column, Numbers, Sheet
from .options import Reading

STRETCHES = 2048  # in a sample: enough to cover a sorted file, and few enough to seek to
CHUNK = 1 << 21  # values that are converted at a time
WIDEST = 1 << 20  # values in a row


@dataclass(frozen=True)
class Stored:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    rows: Callable[[slice], Array]
    remark: str | None = None

    @classmethod
    def of(cls, array: Any, remark: str | None = None) -> "Stored":
        """Of anything that can be sliced as numpy's arrays can."""
        return cls(array.shape, array.dtype, array.__getitem__, remark)

    @classmethod
    def flat(
        cls, path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any]
    ) -> "Stored":
        """Rows that lie end to end from `offset` on."""
        width, room = math.prod(shape[1:]), path.stat().st_size - offset
        if (needed := math.prod(shape) * dtype.itemsize) > room or min(shape, default=0) < 0:
            raise ValueError(f"its header promises {needed:,} bytes, and {room:,} follow")

        def rows(some: slice) -> Array:
            start, count = offset + some.start * width * dtype.itemsize, some.stop - some.start
            return np.fromfile(path, dtype, count * width, offset=start).reshape(count, *shape[1:])

        return cls(shape, dtype, rows)


def as_real(array: Array) -> Array:
    """Rows × values, in float64. A complex number becomes its real and its imaginary part."""
    rows = array.reshape(len(array), -1)
    if rows.dtype.kind == "c":
        return np.ascontiguousarray(rows, np.complex128).view(np.float64)
    with np.errstate(invalid="ignore"):  # a signalling NaN is a gap like any other
        return rows.astype(np.float64, copy=False)


def array_sheet(path: Path, stored: Stored, options: Reading) -> Sheet:
    """A sample lies along the first axis. A structured array is a table of its fields."""
    shape, dtype, fields = stored.shape, stored.dtype, stored.dtype.names or ()
    if not fields and dtype.kind not in "biufc":
        raise InputError(f"{path} holds {dtype} values; it must hold real numbers only")
    if not shape or not math.prod(shape) or (fields and len(shape) > 1):
        raise InputError(f"{path} has shape {shape}; it must be samples by dimensions")
    columns = [_field(i, name, dtype[name]) for i, name in enumerate(fields)]
    width = sum(column.width for column in columns) or _width(shape[1:], dtype)
    if width > WIDEST:
        raise InputError(f"{path} has rows of {width:,} values, over the limit of {WIDEST:,}")

    def read(used: list[Column]) -> Numbers:
        if fields and (text := [c for c in used if dtype[c.position].base.kind not in "biufc"]):
            raise InputError(f"{path}: {text[0]} does not hold numbers; choose another")
        parts = list(_stretches(shape[0], width, options.fraction(shape[0] * width)))
        places = np.concatenate([np.arange(part.start, part.stop) for part in parts])
        values, done = np.empty((len(places), sum(column.width for column in used))), 0
        positions = [column.position for column in used]
        for some in map(stored.rows, parts):
            own = [as_real(some[fields[i]]) for i in positions] if fields else None
            values[done : done + len(some)] = np.hstack(own) if own else as_real(some)[:, positions]
            done += len(some)

        def gap(row: int, column: Column) -> str:
            found = "has a gap" if fields else f"is {values[row, used.index(column)]:g}"
            return f"row {places[row] + 1}, {column} {found}"

        remarks = [stored.remark] if stored.remark else []
        remarks += ["each complex number is a real and an imaginary part"] * (dtype.kind == "c")
        return Numbers(values, gap, remarks, shape[0] if len(places) < shape[0] else None)

    return Sheet(columns or [Column(i) for i in range(width)], read, is_table=bool(fields))


def _width(shape: tuple[int, ...], dtype: np.dtype[Any]) -> int:
    return math.prod(shape) * (2 if dtype.kind == "c" else 1)


def _field(position: int, name: str, dtype: np.dtype[Any]) -> Column:
    if dtype.base.kind in "iufc":
        return Column(position, name, width=_width(dtype.shape, dtype.base))
    return Column(position, name, {"M": "dates", "m": "times"}.get(dtype.kind, "labels"))


def _stretches(count: int, width: int, fraction: float) -> Iterator[slice]:
    """All the rows in chunks; or a fraction of them, in stretches that are evenly spread."""
    if fraction == 1:
        step = max(1, CHUNK // width)
        yield from (slice(start, min(start + step, count)) for start in range(0, count, step))
        return
    wanted = max(1, int(fraction * count))
    stretches = min(STRETCHES, wanted)
    for start in (i * count // stretches for i in range(stretches)):
        yield slice(start, start + wanted // stretches)
