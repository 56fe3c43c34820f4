"""The potential of many atoms under squared error, without the pairs that cannot matter.

Let ε = exp(−SKIPPED_NATS). Of n terms, one is left out only if it is below ε/n times one that is
kept, so φ is off by ε at most. Rows and atoms are sorted into compact groups. A group of atoms is
passed over if its box is too far from a row. In the other groups, only the terms above the limit
are exponentiated.
"""

import math

import numpy as np

from ..interface import Array
from .rows import over_tiles

SKIPPED_NATS = 25.0
GROUP_BITS = 8  # a group has 2^8 atoms: smaller ones have tighter boxes, and cost more calls
ROWS_IN_GROUP = 512
BOX_AXES = 8  # the atoms' leading principal axes. Further ones would hardly add to a distance.
# If a larger share of a tile's terms matters, picking them out costs more than it saves.
SPARSE = 0.35
NOTHING = -1e300  # the log-weight of an atom that only fills up a group


def pruned_potential(x: Array, y: Array, log_weights: Array) -> tuple[Array, Array]:
    """φ and the distortion of each row of x at λ = 1, for the atoms y. Both are centred."""
    groups = Groups(y, log_weights)
    order = compact_order(x @ groups.axes, ROWS_IN_GROUP)
    found = np.hstack(over_tiles(groups.potential, x[order], ROWS_IN_GROUP))
    phi, distortions = found[:, np.argsort(order)]
    return phi, distortions


def compact_order(points: Array, size: int) -> Array:
    """An order in which each `size` points in a row are a cell of a k-d tree."""
    if len(points) <= size:
        return np.arange(len(points))
    half = size * math.ceil(len(points) / size / 2)
    order = np.argpartition(points[:, points.var(axis=0).argmax()], half)
    return np.concatenate([s[compact_order(points[s], size)] for s in np.split(order, [half])])


class Groups:
    def __init__(self, y: Array, log_weights: Array) -> None:
        size = 1 << GROUP_BITS
        some = y[:: max(1, len(y) // 2000)]
        some = some - some.mean(axis=0)
        self.axes = np.linalg.eigh(some.T @ some)[1][:, -BOX_AXES:]
        self.cut = SKIPPED_NATS + math.log(len(y))
        order = compact_order(y @ self.axes, size)
        padding = -len(y) % size
        self.log_weights = np.r_[log_weights[order], np.full(padding, NOTHING)].reshape(-1, size)
        y = y[np.pad(order, (0, padding), "edge")].reshape(-1, size, y.shape[1])
        self.low = (y @ self.axes).min(axis=1)
        self.high = (y @ self.axes).max(axis=1)
        # With a row as (x, 1), this gives each logit plus ‖x‖²/2.
        self.atom_side = np.dstack([y, self.log_weights - (y * y).sum(axis=2) / 2]).mT

    def ceilings(self, x: Array) -> Array:
        """For each group and row, a number that none of the group's logits is above."""
        ceilings = np.repeat(self.log_weights.max(axis=1)[:, None], len(x), axis=1)
        for along, low, high in zip((x @ self.axes).T, self.low.T, self.high.T, strict=True):
            ceilings -= (along - along.clip(low[:, None], high[:, None])) ** 2 / 2
        return ceilings

    def potential(self, x: Array) -> Array:
        """φ and the distortion, 2 × rows. The nearest groups come first, and set the limits."""
        half_norms = (x * x).sum(axis=1) / 2
        row_side = np.c_[x, np.ones(len(x))]
        ceilings = self.ceilings(x) + half_norms
        top = np.full(len(x), NOTHING)
        sums = np.zeros((2, len(x)))
        for group in np.argsort(-ceilings.mean(axis=1)):
            rows = np.flatnonzero(ceilings[group] > top - self.cut)
            if not len(rows):
                continue
            logits = row_side[rows] @ self.atom_side[group]
            higher = np.maximum(top[rows], logits.max(axis=1))
            earlier = sums[:, rows] * np.exp(top[rows] - higher)
            earlier[1] += (higher - top[rows]) * earlier[0]
            sums[:, rows] = earlier + self._sums(logits, higher, self.log_weights[group])
            top[rows] = higher
        top -= half_norms
        return np.array([-top - np.log(sums[0]), np.maximum(sums[1] / sums[0] - top, 0)])

    def _sums(self, logits: Array, top: Array, log_weights: Array) -> Array:
        """With l = logit − top: Σ e^l, and Σ e^l (log w − l), which gives the distortion."""
        matters = logits > (top - self.cut)[:, None]
        if np.count_nonzero(matters) > SPARSE * logits.size and log_weights[-1] > NOTHING:
            logits -= top[:, None]
            terms = np.exp(np.maximum(logits, -2 * self.cut, out=logits))
            costs = terms @ log_weights - np.einsum("mn,mn->m", terms, logits)
            return np.array([terms.sum(axis=1), costs])
        places = np.flatnonzero(matters)
        rows = places >> GROUP_BITS
        atoms = places & (len(log_weights) - 1)
        chosen = logits.take(places) - top.take(rows)
        terms = np.exp(chosen)
        costs = terms * (log_weights.take(atoms) - chosen)
        return np.array([np.bincount(rows, each, len(top)) for each in (terms, costs)])
