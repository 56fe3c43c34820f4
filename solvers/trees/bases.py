"""Orthonormal bases in which the coordinates may fall into weakly dependent blocks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array

NEGLIGIBLE = 0.1  # a variance below which even a heavy-tailed coordinate is hardly worth coding
ICA_ROWS = 16_384  # while the directions are being found; all the rows then refine them
ICA_STEPS, REFINING_STEPS = 60, 4
SETTLED = 2e-4  # 1 − cos of the angle by which the mean direction still turns in a step


@dataclass(frozen=True, eq=False)
class Basis:
    """d × m orthonormal `vectors`. If they are plain coordinates, `columns` says which."""

    vectors: Array
    columns: Array | None = None

    @classmethod
    def of_columns(cls, dim: int) -> "Basis":
        return cls(np.eye(dim), np.arange(dim))

    def __len__(self) -> int:
        return int(self.vectors.shape[1])

    def select(self, chosen: Array) -> "Basis":
        return Basis(
            self.vectors[:, chosen], None if self.columns is None else self.columns[chosen]
        )

    def coordinates(self, x: Array) -> Array:
        """Of rows × d, as m × rows."""
        if self.columns is not None:
            return np.asarray(x.T[self.columns])
        return np.asarray(self.vectors.T.astype(x.dtype) @ x.T)


def independent_axes(
    x: Array, principal: Basis, variances: Array, rng: Generator, is_late: Callable[[], bool]
) -> Basis:
    """The principal axes, with those that matter turned to be as independent as they can be.

    This is symmetric FastICA on the whitened rows. Its directions are
    orthogonal if the source is a rotated product, and else the nearest orthogonal ones are taken.
    """
    count = int((variances > NEGLIGIBLE).sum())
    deviations = np.sqrt(variances[:count])
    white = principal.select(np.arange(count)).coordinates(x) / deviations[:, None].astype(x.dtype)
    unmixing = _orthogonal(rng.standard_normal((count, count)))
    some = np.ascontiguousarray(white[:, :ICA_ROWS])
    for _ in range(ICA_STEPS):
        before, unmixing = unmixing, _ica_step(unmixing, some)
        if 1 - abs((before * unmixing).sum(axis=1)).mean() < SETTLED or is_late():
            break
    for _ in range(1 if is_late() else REFINING_STEPS):
        unmixing = _ica_step(unmixing, white)
    directions = unmixing / deviations
    turn = _orthogonal(directions / np.linalg.norm(directions, axis=1, keepdims=True))
    return Basis(np.c_[principal.vectors[:, :count] @ turn.T, principal.vectors[:, count:]])


def _ica_step(unmixing: Array, white: Array) -> Array:
    """w ← E[z g(w·z)] − E[g′(w·z)] w for each row w, with g = tanh; then made orthogonal."""
    g = np.tanh(unmixing.astype(white.dtype) @ white)
    slopes = 1 - np.einsum("cm,cm->c", g, g) / white.shape[1]
    return _orthogonal(g @ white.T / white.shape[1] - slopes[:, None] * unmixing)


def _orthogonal(matrix: Array) -> Array:
    """The nearest orthogonal matrix."""
    left, _, right = np.linalg.svd(matrix.astype(np.float64))
    return np.asarray(left @ right)
