"""Cutting an array into rows. A row is a tile of its last axes, and no two tiles overlap."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.number_types import real_rows
from ..interface import CHANNELS, Array, InputError, Layout
from .arrays import MAX_ROW_VALUES, Box, Stored
from .rows import Rows, Shape

SAMPLE_STRETCHES = 2048  # in a sample: enough to cover a sorted file, and few enough to seek to
CONVERTED_VALUES = 1 << 21  # at a time
LEAST_LAID_OUT = 8  # values in a row. For fewer, the places would take more memory than the rows.
# The most places in a signal's tile, by its axes. Larger ones hardly lower its curve.
SIGNAL_PLACES = {1: 1 << 13, 2: 1 << 16, 3: 1 << 16}
SIGNAL_TILES = 16  # so that a few can be held out, and a few more validate a fit


@dataclass(frozen=True)
class Tiling:
    stored: Stored
    tile: Shape

    @classmethod
    def of(cls, stored: Stored, wanted: Sequence[int] | None) -> "Tiling":
        """By default, samples lie along the first axis that is longer than 1."""
        shape = stored.shape
        if wanted is None:
            axes = len(shape) - stored.has_channels
            leading = next((i for i in range(axes - 2) if shape[i] > 1), max(axes - 2, 0))
            tile = shape[leading + 1 :]
        else:
            wanted = [*wanted, -1] if stored.has_channels and len(wanted) < len(shape) else wanted
            if len(wanted) > len(shape):
                raise InputError(
                    f"`tile` has {len(wanted)} numbers, and the array's shape is {shape}"
                )
            lengths = shape[len(shape) - len(wanted) :]
            tile = tuple(n if side == -1 else side for side, n in zip(wanted, lengths, strict=True))
        if math.prod(tile) > MAX_ROW_VALUES:
            raise InputError(
                f"it has rows of {math.prod(tile):,} values, over the limit of {MAX_ROW_VALUES:,}; "
                "cut it with the option `tile`"
            )
        return cls(stored, tile)

    @cached_property
    def sides(self) -> Shape:
        return (1,) * (len(self.stored.shape) - len(self.tile)) + self.tile

    @cached_property
    def grid(self) -> Shape:
        """The number of tiles along each axis."""
        return tuple(n // side for n, side in zip(self.stored.shape, self.sides, strict=True))

    def size(self) -> int:
        return math.prod(self.grid) * math.prod(self.tile)

    def rows(self, fraction: float, axis: int | None = None, phase: float = 0) -> Rows:
        """All the tiles in order, or a fraction of them in stretches that are evenly spread.

        Args:
            fraction: of the tiles.
            axis: whose index gives each tile's group.
            phase: from 0 to 1. Files of few tiles each need another, to be sampled evenly.
        """
        boxes = list(self._boxes(fraction, phase))
        places = np.concatenate([np.arange(0), *(np.arange(start, end) for _, start, end in boxes)])
        width = math.prod(self.tile)
        values = np.empty((len(places), width))
        done = 0
        for box, start, end in boxes:
            values[done : done + end - start] = self._cut(self.stored.read(box))
            done += end - start
        return Rows(
            rows=values,
            shape=self.tile or (1,),
            positions=np.arange(width),
            where=lambda row: f"row {places[row] + 1}",
            total=math.prod(self.grid),
            groups=None if axis is None else self._index_along(axis, places),
            layout=self._layout(places),
            is_image=self.stored.is_image,
            remarks=[self.stored.remark] if self.stored.remark else [],
        )

    def _layout(self, places: Array) -> Layout | None:
        if math.prod(self.tile) < LEAST_LAID_OUT:
            return None
        along = np.unravel_index(places, [max(count, 1) for count in self.grid])
        return Layout(0 * places, np.column_stack(along), self.sides)

    def _index_along(self, axis: int, places: Array) -> Array:
        if axis >= len(self.grid) or self.sides[axis] == self.stored.shape[axis] > 1:
            raise InputError(
                f"`groups` must be an axis along which the rows lie. The array has the shape "
                f"{self.stored.shape}, and a row has {self.tile}; check `groups` and `tile`"
            )
        return np.asarray(places // math.prod(self.grid[axis + 1 :]) % max(self.grid[axis], 1))

    def _boxes(self, fraction: float, phase: float) -> Iterator[tuple[Box, int, int]]:
        count = math.prod(self.grid)
        most = max(1, CONVERTED_VALUES // math.prod(self.tile))
        wanted = int(fraction * count + phase)
        stretches = 1 if fraction == 1 else min(SAMPLE_STRETCHES, wanted)
        for i in range(stretches):
            length = min(wanted // stretches, count)
            start = i * count // stretches + int(phase * (count // stretches - length))
            last = start + length
            while start < last:
                box, end = self._box(start, min(last - start, most))
                yield box, start, end
                start = end

    def _box(self, start: int, most: int) -> tuple[Box, int]:
        """The largest box of at most so many tiles in a row, and the number of the next tile."""
        units = [math.prod(self.grid[i + 1 :]) for i in range(len(self.grid))]
        axis = next(i for i, unit in enumerate(units) if unit <= most and start % unit == 0)
        first = [int(index) for index in np.unravel_index(start, self.grid)]
        length = min(most // units[axis], self.grid[axis] - first[axis])
        lengths = [1] * axis + [length, *self.grid[axis + 1 :]]
        places = zip(first, lengths, self.sides, strict=True)
        box = tuple(slice(index * side, (index + n) * side) for index, n, side in places)
        return box, start + length * units[axis]

    def _cut(self, block: Array) -> Array:
        pairs = [
            each
            for n, side in zip(block.shape, self.sides, strict=True)
            for each in (n // side, side)
        ]
        order = [*range(0, len(pairs), 2), *range(1, len(pairs), 2)]
        return real_rows(block.reshape(pairs).transpose(order).reshape(-1, math.prod(self.tile)))


def signal_tile(shapes: Sequence[Shape], least_tiles: int = SIGNAL_TILES) -> Shape:
    """Large tiles for arrays of these shapes. Short axes are channels, and stay whole."""
    if len({len(shape) for shape in shapes}) > 1:
        raise InputError("its files differ in their number of axes; give a folder of one kind")
    lengths = [int(n) for n in np.quantile(shapes, 0.5, axis=0, method="lower")]
    long = [axis for axis, n in enumerate(lengths) if n > CHANNELS]
    if not long:
        raise InputError(f"the shape {shapes[0]} is too small for a signal; leave out `tile`")
    first = long[-4] + 1 if len(long) > 3 else next(i for i, n in enumerate(lengths) if n > 1)
    long = long[-3:]
    most = min(
        SIGNAL_PLACES[len(long)],
        MAX_ROW_VALUES * math.prod(lengths[i] for i in long) // math.prod(lengths[first:]),
    )
    sides = [1] * first + lengths[first:]
    while True:
        count = int((np.array(shapes) // sides).prod(axis=1).sum())
        axis = max(long, key=lambda i: sides[i])
        pieces = lengths[axis] // sides[axis]
        smaller = min(lengths[axis] // (pieces + 1), most)
        is_enough = math.prod(sides[i] for i in long) <= most and count >= least_tiles
        if is_enough or smaller <= CHANNELS:
            return tuple(sides[first:])
        sides[axis] = smaller
