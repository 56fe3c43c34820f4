"""Cutting a basis into equal blocks, so that the coordinates that depend on each other meet."""

import math
from dataclasses import dataclass

import numpy as np

from rdbench.interface import Array

from .bases import NEGLIGIBLE, Basis

SURVEY_VALUES = 1 << 22  # from which dependence is measured: a few tenths of a second
SIGNIFICANT = 6.0  # standard errors of a correlation. There are up to a million pairs.
USUAL_WIDTH = 16  # wider blocks hold more of the dependence, but a state costs their square
WIDEST_PART = 64  # an independent part up to this size gets a block of its own
LOSS = 0.01  # nats that may be given up, by leaving coordinates out, to make the blocks equal
REASSIGNMENTS = 6


@dataclass(frozen=True, eq=False)
class Layout:
    """A basis whose vectors are those of `blocks` equal blocks, end to end."""

    basis: Basis
    blocks: int

    @property
    def width(self) -> int:
        return len(self.basis) // self.blocks

    def split(self, x: Array) -> Array:
        """From rows × d to B × b × rows."""
        return self.basis.coordinates(x).reshape(self.blocks, self.width, len(x))

    def outside(self, x: Array) -> Array:
        """What each row pays for the directions that are left out: half their squared length."""
        x = x.astype(np.float64)
        return np.asarray(((x**2).sum(axis=1) - (self.basis.coordinates(x) ** 2).sum(axis=0)) / 2)


def one_block(principal: Basis, variances: Array) -> Layout:
    return Layout(principal.select(np.arange(max(1, (variances > NEGLIGIBLE).sum()))), 1)


def arrange(basis: Basis, x: Array, width: int | None = None) -> Layout:
    """Blocks that split no independent part of the rows, or else that hold the most dependence."""
    from scipy.sparse.csgraph import connected_components

    z = basis.coordinates(x[: max(SURVEY_VALUES // len(basis), 2000)])
    variances = z.var(axis=1)
    order = np.argsort(-variances, kind="stable")
    sizes = _sizes(variances[order])
    dependence, significant = _dependence(z[order[: max(sizes.values())]])
    useful = max(1, int((variances > NEGLIGIBLE).sum()))
    _, parts = connected_components(significant[:useful, :useful])
    for own_width in range(np.bincount(parts).max(), WIDEST_PART + 1) if width is None else ():
        size = sizes.get(own_width)
        if size and size > own_width and (members := _packed(parts, size, own_width)) is not None:
            return Layout(basis.select(order[members]), size // own_width)
    width = max((w for w in sizes if w <= (width or USUAL_WIDTH) and sizes[w] > w), default=1)
    members = _grouped(dependence[: sizes[width], : sizes[width]], width)
    return Layout(basis.select(order[members]), sizes[width] // width)


def _sizes(variances: Array) -> dict[int, int]:
    """For each width that the blocks can have, how many of the coordinates they then hold.

    Blocks cannot be padded. So they take in idle coordinates, or else leave out the least.
    """
    dim, useful = len(variances), max(1, int((variances > NEGLIGIBLE).sum()))
    raised = np.maximum(variances, 1)
    losses = (raised - 1 - np.log(raised)) / 2
    widths = range(1, min(dim, WIDEST_PART) + 1)
    sizes = {width: width * min(math.ceil(useful / width), dim // width) for width in widths}
    return {width: size for width, size in sizes.items() if losses[size:].sum() <= LOSS}


def _dependence(z: Array) -> tuple[Array, Array]:
    """For every two coordinates: about their mutual information, and whether it is surely above 0.

    It is taken from the correlation of their values, and from that of their magnitudes.
    """
    values = z - z.mean(axis=1, keepdims=True)
    squares = np.array([_correlations(each) ** 2 for each in (values, abs(values))])
    information = -np.log1p(-np.minimum(squares, 0.99)).sum(axis=0) / 2
    return information, squares.max(axis=0) > SIGNIFICANT**2 / z.shape[1]


def _correlations(z: Array) -> Array:
    z = z - z.mean(axis=1, keepdims=True)
    z /= np.linalg.norm(z, axis=1, keepdims=True) + 1e-20
    return np.asarray(z @ z.T)


def _packed(parts: Array, size: int, width: int) -> Array | None:
    """The first `size` coordinates in blocks that split none of the `parts`, if they fit so."""
    labels = np.r_[parts, len(parts) + np.arange(size)][:size]  # the idle ones are each alone
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    blocks: list[list[int]] = [[] for _ in range(size // width)]
    for group in sorted(groups, key=len, reverse=True):
        if len(emptiest := min(blocks, key=len)) + len(group) > width:
            return None
        emptiest += group.tolist()
    return np.concatenate(blocks)


def _grouped(dependence: Array, width: int) -> Array:
    """The coordinates in an order that keeps much of the dependence within blocks of `width`.

    Blocks are grown greedily. Then all coordinates move at once to the blocks that suit them best.
    """
    from scipy.optimize import linear_sum_assignment

    size, members = len(dependence), list[int]()
    free = np.ones(size, bool)
    while len(members) < size:
        block = members[len(members) // width * width :]
        pull = dependence[block].sum(axis=0)  # with an empty block, the largest variance starts one
        members.append(int(np.argmax(np.where(free, pull, -1))))
        free[members[-1]] = False
    order = np.array(members)
    dependence = dependence - np.diag(np.diag(dependence))
    dependence += np.diag(dependence.max(axis=1))  # a wish to stay, or pairs would swap for ever
    for _ in range(REASSIGNMENTS):
        pulls = dependence[order.reshape(-1, width)].sum(axis=1)
        order = linear_sum_assignment(np.repeat(pulls, width, axis=0), maximize=True)[1]
    return order
