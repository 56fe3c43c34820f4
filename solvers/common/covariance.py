"""The mean and the principal axes of rows."""

from typing import NamedTuple

import numpy as np

from rdbench.interface import Array

# The rows are converted in chunks of this many values, so that they are never copied whole.
CHUNK_VALUES = 1 << 20


class Spectrum(NamedTuple):
    mean: Array
    variances: Array
    """Along the axes, largest first."""
    axes: Array
    """d × d, in columns."""

    @classmethod
    def of(cls, x: Array) -> "Spectrum":
        """Its products have the precision of x."""
        mean = x.mean(axis=0, dtype=np.float64)
        centred = (
            chunk - mean.astype(x.dtype) for chunk in np.array_split(x, 1 + x.size // CHUNK_VALUES)
        )
        scatter = sum((chunk.T @ chunk).astype(np.float64) for chunk in centred)
        variances, axes = np.linalg.eigh(scatter / len(x))
        return cls(mean, np.maximum(variances[::-1], 0), axes[:, ::-1])

    def optimal_factor(self, lam: float) -> Array:
        """d × r. By reverse water-filling, ν has max(v − 1/λ, 0) along an axis of variance v."""
        kept = self.variances > 1 / lam
        return np.asarray(self.axes[:, kept] * np.sqrt(self.variances[kept] - 1 / lam))

    def potential(self, x: Array) -> Array:
        """φ of each row under that optimum, at λ = 1."""
        raised = np.maximum(self.variances, 1)
        return np.asarray((((x - self.mean) @ self.axes) ** 2 / raised + np.log(raised)).sum(1) / 2)
