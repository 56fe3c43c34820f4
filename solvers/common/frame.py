"""The coordinates that solvers work in: centred, and in units that make the slope 1.

The change is made in float64 on the host. Single precision then suffices wherever the data lie and
whatever their scale, and nothing that is compiled depends on λ.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rdbench.interface import Array, Atoms, Distortion, Problem, Unsupported

SURVEY = 20_000  # rows that the centre, the spread and the principal axes are taken from
ROWS_PER_AXIS = 400  # for the principal axes: their variances are then right to a tenth
HIGH_DIMENSION = 32
NEGLIGIBLE = 0.04  # a variance, in units of 1/λ, that a solution would hardly follow
CHUNK = 1 << 18  # values converted at a time


@dataclass(frozen=True)
class Deferred:
    """An array that stays on its device, in the solver's coordinates, until it is read."""

    value: Any
    convert: Callable[[Array], Array]

    def block_until_ready(self) -> "Deferred":
        if hasattr(self.value, "block_until_ready"):
            self.value.block_until_ready()
        return self

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        value = self.value.cpu() if hasattr(self.value, "cpu") else self.value
        return np.asarray(self.convert(np.asarray(value, np.float64)), dtype)


@dataclass(frozen=True)
class Frame:
    centre: Array
    unit: float
    variances: Array
    """Of each coordinate, in this frame."""
    axes: Array | None = None

    @classmethod
    def of(cls, problem: Problem) -> "Frame":
        unit = problem.lam ** (-0.5 if problem.distortion == "squared" else -1)
        rows = problem.train[survey(problem)]
        return cls(rows.mean(axis=0), unit, rows.var(axis=0) / unit**2)

    def principal(self, problem: Problem, negligible: float = NEGLIGIBLE) -> "Frame":
        """The frame of the principal axes. In high dimension, only those that are worth keeping."""
        least = negligible if self.dim > HIGH_DIMENSION else NEGLIGIBLE / 100
        rows = self.inward(problem.train, survey(problem, ROWS_PER_AXIS * self.dim))
        variances, axes = np.linalg.eigh((rows.T @ rows).astype(np.float64) / len(rows))
        top = np.argsort(-variances)[: max(1, int((variances > least).sum()))]
        return replace(self, variances=variances[top], axes=axes[:, top])

    @property
    def dim(self) -> int:
        return len(self.variances)

    @property
    def reach(self) -> float:
        """How far an atom may sensibly move: one unit, or the data's spread if that is less."""
        return float(np.sqrt(np.clip(self.variances.max(), 1e-30, 1)))

    def inward(self, x: Array, order: Array | None = None) -> Array:
        """Rows of x in this frame, in float32, with no float64 copy of them all."""
        order = np.arange(len(x)) if order is None else order
        rows, step = np.empty((len(order), self.dim), np.float32), 1 + CHUNK // x.shape[1]
        axes = None if self.axes is None else self.axes.astype(np.float32)
        for start in range(0, len(order), step):
            chunk = x.take(order[start : start + step], axis=0)
            chunk = ((chunk - self.centre) / self.unit).astype(np.float32)
            rows[start : start + step] = chunk if axes is None else chunk @ axes
        return rows

    def points(self, y: Any) -> Deferred:
        return Deferred(y, lambda y: self.centre + self._outward(y))

    def factors(self, factors: Any) -> Deferred:
        return Deferred(factors, lambda factors: self._outward(factors.mT).mT)

    def atoms(self, points: Any, weights: Any = None) -> Atoms:
        return Atoms(self.points(points), weights)

    def _outward(self, vectors: Array) -> Array:
        return np.asarray(self.unit * (vectors if self.axes is None else vectors @ self.axes.T))


def survey(problem: Problem, wanted: int = 0) -> Array:
    """The indices of enough rows to tell the data's spread."""
    count, rng = len(problem.train), np.random.default_rng(problem.seed)
    return np.sort(rng.choice(count, min(count, max(SURVEY, wanted)), replace=False))


def need(problem: Problem, *distortions: Distortion) -> None:
    if problem.distortion not in distortions:
        raise Unsupported(
            f"it takes {' or '.join(distortions)} distortion, not {problem.distortion}; use ba"
        )
