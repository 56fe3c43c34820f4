"""Held-out rows put together again, into the largest boxes of neighbours that they fill."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...interface import Array, Layout


@dataclass(frozen=True, eq=False)
class Piece:
    rows: Array
    """The places of its rows among all, in an array with an axis for each of the layout's."""
    sides: tuple[int, ...]

    def of(self, x: Array) -> Array:
        """Its values, from all the rows."""
        axes = len(self.sides)
        tiles = x[self.rows].reshape(*self.rows.shape, *self.sides)
        order = [each for axis in range(axes) for each in (axis, axis + axes)]
        return tiles.transpose(order).reshape(np.multiply(self.rows.shape, self.sides))

    def put(self, values: Array, x: Array) -> None:
        pairs = [each for pair in zip(self.rows.shape, self.sides, strict=True) for each in pair]
        order = [*range(0, len(pairs), 2), *range(1, len(pairs), 2)]
        x[self.rows.ravel()] = values.reshape(pairs).transpose(order).reshape(self.rows.size, -1)


def pieces(layout: Layout, apart: Array | None = None) -> list[Piece]:
    """No piece has rows of two wholes, nor rows whose labels in `apart` differ."""
    labels = layout.wholes if apart is None else layout.wholes * (apart.max() + 1) + apart
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [Piece(box, layout.sides) for rows in groups for box in _boxes(layout.places, rows)]


def _boxes(places: Array, rows: Array) -> Iterator[Array]:
    own = places[rows] - places[rows].min(axis=0)
    lengths = own.max(axis=0) + 1
    if lengths.prod() == len(rows):
        box = np.empty(lengths, int)
        box[tuple(own.T)] = rows
        yield box
        return
    # Neighbouring slices stay together if they hold the same places.
    axis = int((lengths > 1).argmax())
    order = np.lexsort(own.T[::-1])
    slices = np.split(order, np.flatnonzero(np.diff(own[order, axis])) + 1)
    runs = [[slices[0]]]
    for each in slices[1:]:
        before = own[runs[-1][-1]] + (np.arange(len(lengths)) == axis)
        if np.array_equal(before, own[each]):
            runs[-1].append(each)
        else:
            runs.append([each])
    for run in runs if len(runs) > 1 else [[each] for each in slices]:
        yield from _boxes(places, rows[np.concatenate(run)])
