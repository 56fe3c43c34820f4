"""The mean and the principal axes of all the training rows, in float64."""

from typing import NamedTuple

import numpy as np

from rdbench.interface import Array

CHUNK = 1 << 21  # values that are centred at a time, so that the rows are never copied whole


class Spectrum(NamedTuple):
    mean: Array
    variances: Array
    """Along the axes, largest first."""
    axes: Array
    """d × d, in columns."""

    @classmethod
    def of(cls, x: Array) -> "Spectrum":
        mean = x.mean(axis=0)
        centred = (chunk - mean for chunk in np.array_split(x, 1 + x.size // CHUNK))
        variances, axes = np.linalg.eigh(sum(chunk.T @ chunk for chunk in centred) / len(x))
        return cls(mean, variances[::-1], axes[:, ::-1])

    def optimal_factor(self, lam: float) -> Array:
        """d × r. By reverse water-filling, ν has max(v − 1/λ, 0) along an axis of variance v."""
        kept = self.variances > 1 / lam
        return np.asarray(self.axes[:, kept] * np.sqrt(self.variances[kept] - 1 / lam))
