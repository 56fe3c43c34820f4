"""Cutting a basis into blocks, so that the coordinates that depend on each other meet."""

import math
from dataclasses import dataclass

import numpy as np

from rdbench.interface import Array

from .bases import PADDING, Basis, is_gaussian
from .tuning import (
    IDLE_VARIANCE,
    MOST_PADDING,
    NEGLIGIBLE_FOR_TREES,
    REASSIGNMENTS,
    SIGNIFICANT_ERRORS,
    SURVEY_VALUES,
    USUAL_WIDTH,
    WIDEST_BLOCK,
    WIDEST_PART,
)


@dataclass(frozen=True, eq=False)
class Layout:
    """A basis whose vectors are those of so many `blocks`, end to end. Padding makes them equal."""

    basis: Basis
    blocks: int
    is_product: bool = False
    """Whether the blocks hold several independent parts that are not Gaussian."""

    @property
    def width(self) -> int:
        return len(self.basis) // self.blocks

    @property
    def is_wide(self) -> bool:
        return self.width > USUAL_WIDTH

    @property
    def mean_width(self) -> float:
        return float(self.basis.is_real.sum() / self.blocks)

    def split(self, x: Array) -> Array:
        """From rows × d to B × b × rows."""
        return self.basis.coordinates(x).reshape(self.blocks, self.width, len(x))

    def outside(self, x: Array) -> Array:
        """What each row pays for the directions that are left out: half their squared length."""
        x = x.astype(np.float64)
        return np.asarray(((x**2).sum(axis=1) - (self.basis.coordinates(x) ** 2).sum(axis=0)) / 2)


def one_block(principal: Basis, variances: Array) -> Layout:
    return Layout(principal.select(np.arange(max(1, (variances > NEGLIGIBLE_FOR_TREES).sum()))), 1)


def arrange(basis: Basis, x: Array, width: int | None, probes: Array | None = None) -> Layout:
    """A block for each independent part of the rows, or else blocks that hold the most dependence.

    Args:
        basis: whose vectors are put in blocks.
        x: the rows.
        width: of the blocks, at most. If it is given, parts may be split.
        probes: m × rows, to measure dependence by instead of the rows' own coordinates.
    """
    from scipy.sparse.csgraph import connected_components

    rows = max(SURVEY_VALUES // len(basis), 2000)
    z = basis.coordinates(x[:rows])
    variances = z.var(axis=1)
    useful = max(1, (variances > NEGLIGIBLE_FOR_TREES).sum())
    order = np.argsort(-variances, kind="stable")[:useful]
    z = (z if probes is None else probes[:, :rows])[order]
    z = (z - z.mean(axis=1, keepdims=True)) / (z.std(axis=1, keepdims=True) + 1e-20)
    dependence, significant = _dependence(z)
    _, labels = connected_components(significant)
    sizes = np.bincount(labels)
    if width is None and len(sizes) > 1 and sizes.max() <= WIDEST_PART:
        is_plain = is_gaussian(z) & (sizes[labels] == 1)
        blocks = _packed(labels, is_plain, variances[order])
        is_product = len(np.unique(labels[~is_plain])) > 1
    else:
        count = max(math.ceil(len(z) / (width or USUAL_WIDTH)), min(2, len(z)))
        blocks = _grouped(dependence, count)
        is_product = False
    members = np.full((len(blocks), max(map(len, blocks))), PADDING)
    for places, block in zip(members, blocks, strict=True):
        places[: len(block)] = order[block]
    return Layout(basis.select(members.ravel()), len(blocks), is_product)


def _dependence(z: Array) -> tuple[Array, Array]:
    """For every two coordinates: about their mutual information, and whether it is surely above 0.

    It is taken from the correlations among their values and their magnitudes.
    """
    both = np.vstack([z, abs(z) - abs(z).mean(axis=1, keepdims=True)])
    both /= np.linalg.norm(both, axis=1, keepdims=True) + 1e-20
    squares = ((both @ both.T) ** 2).reshape(2, len(z), 2, len(z))
    information = -np.log1p(-np.minimum(squares, 0.99)).sum(axis=(0, 2)) / 2
    return information, squares.max(axis=(0, 2)) > SIGNIFICANT_ERRORS**2 / z.shape[1]


def _packed(labels: Array, is_plain: Array, variances: Array) -> list[Array]:
    """Blocks that split no part. Gaussian coordinates need no states, so they share blocks."""
    blocks = [np.flatnonzero(labels == label) for label in np.unique(labels[~is_plain])]
    if blocks:
        width = max(map(len, blocks))
    else:  # a state costs the square of the width, so very many coordinates are still split
        width = len(labels) if len(labels) <= WIDEST_BLOCK else USUAL_WIDTH
    plain = is_plain & (variances > IDLE_VARIANCE)
    while len(blocks) * width > MOST_PADDING * (~is_plain).sum():
        first, second, *others = sorted(blocks, key=len)
        blocks = [np.r_[first, second], *others]
    if plain.any():
        blocks += np.array_split(np.flatnonzero(plain), math.ceil(plain.sum() / width))
    return blocks or [np.arange(1)]


def _grouped(dependence: Array, count: int) -> list[Array]:
    """So many blocks of one width, or with padding, that hold much of the dependence.

    Blocks are grown greedily. Then all coordinates move at once to the blocks that suit them best.
    """
    from scipy.optimize import linear_sum_assignment

    real = len(dependence)
    width = math.ceil(len(dependence) / count)
    size = count * width
    members = list[int]()
    dependence = np.pad(dependence, (0, size - real))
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
    return [block[block < real] for block in order.reshape(count, width) if block.min() < real]
