"""`Tree`: blocks of coordinates, whose Gaussian states form a Markov tree.

Isotropic noise splits over the blocks, so exp(−φ) is the sum, over all K^B choices of states, of
their chance times the product of each block's own exp(−φ). One pass from the leaves to the root
takes that sum. Each message carries the mean distortion of its subtree along, so D needs no other.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.random import Generator

from ..interface import Array, Invalid, Tree
from ..numerics.distortions import SQUARED, Distortion
from ..numerics.potential import EXPANDED_LIMIT, MOST_ROWS_IN_TILE, Part, merge, middle, sum_parts
from ..numerics.rows import TILE
from . import plain
from .checks import HALF_PRECISION, shaped
from .contract import ClosedForm, chosen, in_tiles, within_reach
from .gaussians import GaussianPotentials, factors_at_slope, largest_radius, narrowed

ORTHONORMAL = 1e-14  # how far BᵀB may be from I, before B is made orthonormal again
# Columns of zeros in the basis cost as much as real ones. There may be as many as either of these.
PADDING = 4096
PADDING_PER_COLUMN = 16
STATES_TIMES_ROWS = 1 << 22  # in a tile: the messages of all blocks may be held at once
# Its exponential is far below UNDERFLOW, but is not denormal even when multiplied by a probability.
TERM_FLOOR = -560.0
UNDERFLOW = 1e-200  # below it a message may have lost terms, and is taken again in logarithms


class CheckedTree(Tree, ClosedForm):
    kind = "tree"
    file_holds = "`means`, `factors`, `parents` and `transitions`"

    @classmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        means = shaped(arrays, "means", "B", "K", "b")
        if not means.size:
            raise Invalid(f"means has shape {means.shape}; B, K and b must be at least 1")
        blocks, states, width = means.shape
        factors = shaped(arrays, "factors", blocks, states, width, "r")
        basis = _basis(arrays, dim, blocks * width)
        if basis is not None:
            real = basis.any(axis=0).reshape(blocks, 1, width)  # padding is in no reproduction
            means = means * real
            factors = factors * real[..., None]
        return cls(
            means,
            narrowed(factors),
            _parents(shaped(arrays, "parents", blocks)),
            _transitions(shaped(arrays, "transitions", blocks, states, states)),
            basis,
            shaped(arrays, "centre", dim) if "centre" in arrays else None,
        )

    @classmethod
    def dim_of(cls, arrays: dict[str, Array]) -> int:
        if "basis" in arrays:
            return math.prod(arrays["basis"].shape[:1])
        return math.prod(arrays["means"].shape[::2])

    @property
    def components(self) -> int:
        return int(self.means.shape[0] * self.means.shape[1])

    def check_reach(self, x: Array, lam: float) -> None:
        within_reach("the radius of a Gaussian", largest_radius(self.factors), lam)
        if self.basis is not None or self.centre is not None:
            origin = np.zeros((1, x.shape[1])) if self.centre is None else self.centre[None]
            distance = np.sqrt(2 * SQUARED.table(x, origin).max())
            within_reach("the distance from the tree's centre to a row", distance, lam)

    def plain_potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        return plain.of_tree(x, self, lam)

    def fast_potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        some = x[:: max(1, len(x) // 1000)]
        middles = middle(self._split(some)[0]).reshape(len(self.means), -1)
        tables = [
            GaussianPotentials(means, factors, lam).tabulate(block_middle)
            for means, factors, block_middle in zip(self.means, self.factors, middles, strict=True)
        ]

        def parts(tile: Array) -> Iterator[Part]:
            along, across = self._split(tile)
            blocks = np.hsplit(along, len(tables))
            logs, distortions = self._upward(lambda i: tables[i](blocks[i]))
            yield logs - lam * across, distortions + across

        rows = int(
            np.clip(STATES_TIMES_ROWS // self.components, 64, TILE // self.means.shape[1] + 64)
        )
        logs, distortions = sum_parts(parts, x, min(rows, MOST_ROWS_IN_TILE))
        return -logs, distortions

    def _split(self, x: Array) -> tuple[Array, Array]:
        """The rows' coordinates in the blocks, and the distortion of what lies outside them."""
        offsets = x if self.centre is None else x - self.centre
        if self.basis is None:
            return offsets, np.zeros(len(x))
        along = offsets @ self.basis
        return along, ((offsets - along @ self.basis.T) ** 2).sum(axis=1) / 2

    def _upward(
        self, of_block: Callable[[int], Part], subtrees: dict[int, Array] | None = None
    ) -> Part:
        """−φ and D of each row. `of_block(i)` gives those of block i alone, as states × rows.

        `subtrees` is filled with −φ of each block with all that is below it, in the same shape.
        """
        below: dict[int, Part] = {}  # for each state of a block, from its children's subtrees
        for block in reversed(range(len(self.means))):
            logs, distortions = _joined(of_block(block), below.pop(block, None))
            if subtrees is not None:
                subtrees[block] = logs
            chances = self.transitions[block]
            if block == 0 or (chances == chances[0]).all():  # its parent's state is of no account
                chances = chances[:1]
            parent = int(self.parents[block])
            below[parent] = _joined(_message(chances, logs, distortions), below.get(parent))
        return below[-1][0][0], below[-1][1][0]

    def draw(self, rng: Generator, count: int) -> Array:
        states = self._draw_states(rng, count)
        y = self.means[np.arange(len(self.means)), states]
        for block, factors in enumerate(self.factors if self.factors.size else ()):
            latent = rng.standard_normal((count, factors.shape[2]))
            for state in np.unique(states[:, block]):
                rows = np.flatnonzero(states[:, block] == state)
                y[rows, block] += latent[rows] @ factors[state].T
        return self._joined_up(y.reshape(count, -1))

    def draw_given(self, x: Array, lam: float, distortion: Distortion, rng: Generator) -> Array:
        """Messages go up, and then each state is drawn given its parent's."""
        parts = np.hsplit(self._split(x)[0], len(self.means))
        gaussians = [
            GaussianPotentials(*each, lam) for each in zip(self.means, self.factors, strict=True)
        ]
        tables = [each.tabulate(middle(part)) for each, part in zip(gaussians, parts, strict=True)]

        def draw_states(rows: Array) -> Array:
            subtrees: dict[int, Array] = {}
            self._upward(lambda i: tables[i](parts[i][rows]), subtrees)
            states = np.zeros((len(parts), len(rows)), int)  # the root's parent, −1, is in state 0
            for block, parent in enumerate(self.parents.astype(int)):
                log_chances = np.log(self.transitions[block])[states[parent]].T
                states[block] = chosen(log_chances + subtrees[block], rng)
            return states

        states = np.hstack([*map(draw_states, in_tiles(np.arange(len(x)), self.components))])
        blocks = [each.draw_given(parts[i], states[i], rng) for i, each in enumerate(gaussians)]
        return self._joined_up(np.hstack(blocks))

    def _joined_up(self, blocks: Array) -> Array:
        """Reproductions, from their blocks' coordinates."""
        y = blocks if self.basis is None else blocks @ self.basis.T
        return np.asarray(y if self.centre is None else y + self.centre)

    def _draw_states(self, rng: Generator, count: int) -> Array:
        """count × B, from the root down."""
        ends = np.cumsum(self.transitions, axis=2)
        states = np.zeros((len(ends), count), int)
        for block, parent in enumerate(self.parents.astype(int)):
            draws = rng.random(count)
            given = states[parent] if block else np.zeros(count, int)
            for state in np.unique(given):
                rows = given == state
                cumulative = ends[block, state]
                states[block, rows] = np.searchsorted(
                    cumulative, draws[rows] * cumulative[-1], side="right"
                )
        return states.T

    def without_spread(self) -> Self:
        return replace(self, factors=self.factors[..., :0])

    def at_slope(self, fitted: float, lam: float) -> Self:
        return replace(self, factors=factors_at_slope(self.factors, fitted, lam))


def _joined(part: Part, other: Part | None) -> Part:
    """Given a state, subtrees are independent: their logarithms and distortions add."""
    if other is None:
        return part
    return part[0] + other[0], part[1] + other[1]


def _message(chances: Array, logs: Array, distortions: Array) -> Part:
    """For each state s of the parent: log Σ_t chances[s, t] exp(logs[t]), and the mean D."""
    top = logs.max(axis=0)
    terms = np.exp(np.maximum(logs - top, TERM_FLOOR))
    if (top - logs.min(axis=0)).max() > EXPANDED_LIMIT:
        terms[logs - top < TERM_FLOOR] = 0  # or a far state's distortion could outweigh the floor
    totals = chances @ terms
    sent = top + np.log(totals)
    means = chances @ (terms * distortions) / totals
    for state in np.flatnonzero((totals < UNDERFLOW).any(axis=1)):
        rows = totals[state] < UNDERFLOW
        weighted = np.log(chances[state])[:, None] + logs[:, rows]
        sent[state, rows], means[state, rows] = merge(weighted, distortions[:, rows])
    return sent, means


def _parents(parents: Array) -> Array:
    if parents[0] != -1:
        raise Invalid(f"parents[0] is {parents[0]:g}; it must be -1, for block 0 is the root")
    for block, parent in enumerate(parents.tolist()[1:], 1):
        if parent not in range(block):
            raise Invalid(
                f"parents[{block}] is {parent:g}; it must be an earlier block, from 0 to "
                f"{block - 1}, so that there is one root and no cycle"
            )
    return parents


def _transitions(transitions: Array) -> Array:
    """With rows that sum to exactly 1. Of the root's, only the first is read."""
    transitions = transitions.copy()
    transitions[0] = transitions[0, 0]
    if transitions.min() < 0:
        raise Invalid(f"transitions must not be negative, and one is {transitions.min():g}")
    sums = transitions.sum(axis=2)
    wrong = np.argwhere(abs(sums - 1) > HALF_PRECISION)
    if len(wrong):
        block, state = wrong[0]
        raise Invalid(
            f"transitions[{block}, {state}] sums to {sums[block, state]:g}; each row must sum to 1"
        )
    return np.asarray(transitions / sums[:, :, None])


def _basis(arrays: dict[str, Array], dim: int, width: int) -> Array | None:
    """The nearest exactly orthonormal basis, for a stretched one would make the score untrue."""
    if "basis" not in arrays:
        if width != dim:
            raise Invalid(f"the blocks have {width} coordinates and the source {dim}; give a basis")
        return None
    basis = shaped(arrays, "basis", dim, width)
    real = basis.any(axis=0)
    columns = basis[:, real]
    count = columns.shape[1]
    if count > dim:
        raise Invalid(f"the basis is not orthonormal: it has {count:,} vectors in {dim} dimensions")
    most = max(PADDING, PADDING_PER_COLUMN * count)
    if width - count > most:
        raise Invalid(
            f"the basis has {width - count:,} columns of zeros, over the limit of {most:,}; "
            "use fewer or narrower blocks"
        )
    error = abs(columns.T @ columns - np.eye(count)).max(initial=0)
    if not error <= HALF_PRECISION:
        raise Invalid(f"the basis is not orthonormal: basis.T @ basis is {error:.2g} from I")
    if error > ORTHONORMAL:
        left, _, right = np.linalg.svd(columns, full_matrices=False)
        basis = basis.copy()
        basis[:, real] = left @ right
    return basis
