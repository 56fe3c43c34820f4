"""`Tree`: blocks of coordinates, whose Gaussian states form a Markov tree.

Isotropic noise splits over the blocks, so exp(−φ) is the sum, over all K^B choices of states, of
their chance times the product of each block's own exp(−φ). One pass from the leaves to the root
takes that sum. Each message carries the mean distortion of its subtree along, so D needs no other.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.random import Generator

from ..interface import Array, Invalid, Tree
from ..numerics.distortions import Distortion
from ..numerics.potential import MOST_ROWS, Part, merge, middle, sum_parts
from ..numerics.rows import TILE
from ..numerics.subspace import split
from .checks import WEIGHT_TOLERANCE, Distribution, shaped
from .gaussians import Gaussians, factors_at_slope

ORTHONORMAL = 1e-4  # how far BᵀB may be from I; single precision does not keep it exactly
STATES_TIMES_ROWS = 1 << 22  # in a tile: the messages of all blocks may be held at once
TERM_FLOOR = -560.0  # its exponential is far below UNDERFLOW, and times a chance is not denormal
UNDERFLOW = 1e-200  # below it a message may have lost terms, and is taken again in logarithms


class CheckedTree(Tree, Distribution):
    kind = "tree"
    file_holds = "`means`, `factors`, `parents` and `transitions`"

    @classmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        means = shaped(arrays, "means", "B", "K", "b")
        if not means.size:
            raise Invalid(f"means has shape {means.shape}; B, K and b must be at least 1")
        blocks, states, width = means.shape
        factors = shaped(arrays, "factors", blocks, states, width, "r")
        if (basis := _basis(arrays, dim, blocks * width)) is not None:
            real = basis.any(axis=0).reshape(blocks, 1, width)  # padding is in no reproduction
            means, factors = means * real, factors * real[..., None]
        return cls(
            means,
            factors,
            _parents(shaped(arrays, "parents", blocks)),
            _transitions(shaped(arrays, "transitions", blocks, states, states)),
            basis,
            shaped(arrays, "centre", dim) if "centre" in arrays else None,
        )

    @property
    def size(self) -> int:
        return int(self.means.shape[0] * self.means.shape[1])

    def potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        centre = np.zeros(x.shape[1]) if self.centre is None else self.centre
        along, across = (x - centre, 0.0) if self.basis is None else split(x, centre, self.basis)
        middles = middle(along).reshape(len(self.means), -1)
        tables = [
            Gaussians(means, factors, lam).tabulate(own_middle)
            for means, factors, own_middle in zip(self.means, self.factors, middles, strict=True)
        ]

        def parts(tile: Array) -> Iterator[Part]:
            blocks = np.hsplit(tile, len(tables))
            yield self._upward(lambda i: tables[i](blocks[i]))

        rows = int(np.clip(STATES_TIMES_ROWS // self.size, 64, TILE // self.means.shape[1] + 64))
        phi, distortions = sum_parts(parts, along, min(rows, MOST_ROWS))
        return phi + lam * across, distortions + across

    def _upward(self, own: Callable[[int], Part]) -> Part:
        """−φ and D of each row. `own(i)` gives those of block i alone, as states × rows."""
        below: dict[int, Part] = {}  # for each state of a block, from its children's subtrees
        for block in reversed(range(len(self.means))):
            logs, distortions = _joined(own(block), below.pop(block, None))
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
        y = y.reshape(count, -1) if self.basis is None else y.reshape(count, -1) @ self.basis.T
        return np.asarray(y if self.centre is None else y + self.centre)

    def _draw_states(self, rng: Generator, count: int) -> Array:
        """count × B, from the root down."""
        ends = np.cumsum(self.transitions, axis=2)
        states = np.zeros((len(ends), count), int)
        for block, parent in enumerate(self.parents.astype(int)):
            draws = rng.random(count)
            given = states[parent] if block else np.zeros(count, int)
            for state in np.unique(given):
                rows, own = given == state, ends[block, state]
                states[block, rows] = np.searchsorted(own, draws[rows] * own[-1], side="right")
        return states.T

    def at_slope(self, fitted: float, lam: float) -> Self:
        return replace(self, factors=factors_at_slope(self.factors, fitted, lam))


def _joined(part: Part, other: Part | None) -> Part:
    """Given a state, subtrees are independent: their logarithms and distortions add."""
    return part if other is None else (part[0] + other[0], part[1] + other[1])


def _message(chances: Array, logs: Array, distortions: Array) -> Part:
    """For each state s of the parent: log Σ_t chances[s, t] exp(logs[t]), and the mean D."""
    top = logs.max(axis=0)
    terms = np.exp(np.maximum(logs - top, TERM_FLOOR))
    totals = chances @ terms
    sent, means = top + np.log(totals), chances @ (terms * distortions) / totals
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
    if len(wrong := np.argwhere(abs(sums - 1) > WEIGHT_TOLERANCE)):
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
    error = abs(basis.T @ basis - np.diag(real)).max()
    if not error <= ORTHONORMAL:
        raise Invalid(f"the basis is not orthonormal: basis.T @ basis is {error:.2g} from I")
    if error >= 1e-13:
        left, _, right = np.linalg.svd(basis[:, real], full_matrices=False)
        basis = basis.copy()
        basis[:, real] = left @ right
    return basis
