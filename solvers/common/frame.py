"""The coordinates that solvers work in: centred, and in units that make the slope 1.

The change is made in float64 on the host. Single precision then suffices wherever the data lie and
whatever their scale, and nothing that is compiled depends on λ.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rdbench.interface import Array, Atoms, settled

from .covariance import CHUNK_VALUES, Spectrum

HIGH_DIMENSION = 32
NEGLIGIBLE = 0.04  # a variance, in units of 1/λ, that a solution would hardly follow


def gaussian_rate(variances: Array) -> float:
    """The rate of a Gaussian with these variances, at λ = 1."""
    return float(np.log(np.maximum(variances, 1)).sum() / 2)


@dataclass(frozen=True)
class Frame:
    centre: Array
    unit: float
    variances: Array
    """The variance of each coordinate, in this frame."""
    axes: Array | None = None

    @classmethod
    def of(cls, rows: Array, unit: float) -> "Frame":
        return cls(rows.mean(axis=0), unit, rows.var(axis=0) / unit**2)

    def principal(self, spectrum: Spectrum, negligible: float) -> "Frame":
        """The frame of the principal axes. In high dimension, only those that are worth keeping."""
        least = negligible if self.dim > HIGH_DIMENSION else NEGLIGIBLE / 100
        centre = self.centre + self.unit * spectrum.mean
        turned = Frame(centre, self.unit, spectrum.variances, spectrum.axes)
        return turned.leading(max(1, (spectrum.variances > least).sum()))

    def leading(self, count: int) -> "Frame":
        assert self.axes is not None
        return Frame(self.centre, self.unit, self.variances[:count], self.axes[:, :count])

    @property
    def dim(self) -> int:
        return len(self.variances)

    @property
    def gaussian_rate(self) -> float:
        return gaussian_rate(self.variances)

    @property
    def reach(self) -> float:
        """How far an atom may sensibly move: one unit, or the data's spread if that is less."""
        return float(np.sqrt(np.clip(self.variances.max(), 1e-30, 1)))

    def inward(self, x: Array, order: Array | None = None) -> Array:
        """Rows of x in this frame, in float32, with no float64 copy of them all."""
        order = np.arange(len(x)) if order is None else order
        rows = np.empty((len(order), self.dim), np.float32)
        step = 1 + CHUNK_VALUES // 4 // x.shape[1]
        axes = None if self.axes is None else self.axes.astype(np.float32)
        for start in range(0, len(order), step):
            chunk = x.take(order[start : start + step], axis=0)
            chunk = ((chunk - self.centre) / self.unit).astype(np.float32)
            rows[start : start + step] = chunk if axes is None else chunk @ axes
        return rows

    def points(self, y: Any) -> Array:
        """Points of this frame, in the data's own coordinates."""
        points = self._outward(np.asarray(y, np.float64))
        points += self.centre
        return points

    def factors(self, factors: Any) -> Array:
        return self._outward(np.asarray(factors, np.float64).mT).mT

    def atoms(self, points: Any, weights: Any = None) -> Atoms:
        return settled(Atoms(self.points(points), weights))

    def _outward(self, vectors: Array) -> Array:
        if self.axes is None:
            return self.unit * vectors
        return np.asarray(vectors @ (self.unit * self.axes.T))


@dataclass(frozen=True, kw_only=True)
class Alphabets(Frame):
    """Symbols become their ranks in their column, since two may be the same in single precision."""

    symbols: list[Array]

    @classmethod
    def of_columns(cls, x: Array) -> "Alphabets":
        zeros = np.zeros(x.shape[1])
        return cls(zeros, 1, zeros, symbols=[np.unique(column) for column in x.T])

    def inward(self, x: Array, order: Array | None = None) -> Array:
        columns = zip(self.symbols, (x if order is None else x[order]).T, strict=True)
        return np.column_stack([np.searchsorted(*each) for each in columns]).astype(np.float32)

    def _outward(self, vectors: Array) -> Array:
        columns = zip(self.symbols, vectors.T.astype(int), strict=True)
        return np.column_stack([symbols[ranks] for symbols, ranks in columns])
