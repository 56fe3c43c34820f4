"""Scoring fewer rows than there are, without missing the rare ones.

A few thousand rows can miss a mode of weight 1e-4 that carries most of the objective, and their
standard error then shows nothing. But φ is continuous, so only a row that is far from the sampled
ones can hold a surprise. Those rows are few, and all of them are scored.
"""

from dataclasses import dataclass

import numpy as np

from ..interface import Array
from ..numerics.potential import middle
from ..numerics.rows import TILE, over_tiles

POOL = 2048  # rows, from which the landmarks are chosen
LANDMARKS = 128
MOST_UNUSUAL = 250  # rows of each of the two kinds


@dataclass(frozen=True)
class Subsample:
    """Every `stride`-th of `total` rows, and then all the `unusual` ones."""

    total: int
    stride: int
    unusual: Array

    @property
    def count(self) -> int:
        """The number of the regular rows."""
        return len(range(0, self.total, self.stride))

    def of(self, x: Array) -> Array:
        return (
            np.concatenate([x[:: self.stride], x[self.unusual]])
            if self.unusual.size
            else x[:: self.stride]
        )

    def folded(self, values: Array) -> Array:
        """From a value for each of its rows, one for each regular row, with the mean of all rows.

        A regular row stands for the `stride` rows from it on. Those of them that are unusual count
        with their own values instead. So the usual standard error holds for the result.
        """
        if not self.unusual.size:
            return values
        regular, unusual = np.split(values, [self.count])
        typical = np.median(regular)
        slots, offsets = np.divmod(self.unusual, self.stride)
        folded = regular.copy()
        folded[slots[offsets == 0]] = typical
        np.add.at(folded, slots, (unusual - typical) * self.count / self.total)
        return folded


def unusual_rows(x: Array) -> Array:
    """The places of the rows that are farthest from any landmark, or share theirs with fewest."""
    landmarks, distances = _nearest(x, _landmarks(x[:POOL]))
    company = np.bincount(landmarks)[landmarks]
    by_kind = (np.argpartition(each, MOST_UNUSUAL)[:MOST_UNUSUAL] for each in (-distances, company))
    return np.union1d(*by_kind)


def _landmarks(x: Array) -> Array:
    """Rows that cover the others: each is the farthest from those before it (Gonzalez 1985)."""
    centred = x - middle(x)
    squares = np.vecdot(centred, centred)
    nearest = np.full(len(x), np.inf)
    chosen = [0]
    for _ in range(LANDMARKS - 1):
        last = chosen[-1]
        nearest = np.minimum(nearest, squares - 2 * centred @ centred[last] + squares[last])
        chosen.append(int(nearest.argmax()))
    return x[chosen]


def _nearest(x: Array, landmarks: Array) -> tuple[Array, Array]:
    """For each row, the number of its nearest landmark, and its squared distance from that."""
    centre = middle(landmarks)
    centred = landmarks - centre
    halves = np.vecdot(centred, centred) / 2

    def of_tile(tile: Array) -> tuple[Array, Array]:
        closeness = (tile - centre) @ centred.T
        closeness -= halves
        nearest = closeness.argmax(axis=1)
        offsets = tile - landmarks[nearest]
        return nearest, np.vecdot(offsets, offsets)

    nearest, distances = zip(*over_tiles(of_tile, x, TILE // LANDMARKS), strict=True)
    return np.concatenate(nearest), np.concatenate(distances)
