"""A mixture of Gaussians as a measure. With noise it is one again, so its density is exact."""

import math
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from rdbench.files.formats import array_names, named_array
from rdbench.files.matrices import GivenArray
from rdbench.interface import Array, InputError

from ..common.fields import LocalFile
from ..common.high_rate import Entropy
from .gaussians import ARRAYS, Components, gaussians_of
from .measure import Measure

DENSITY_CHUNK_ROWS = 10_000  # rows at a time
ENTROPY_WORK = 2e10  # multiplications, about ten seconds' worth
LEAST_DRAWS = 10_000
MOST_DRAWS = 1_000_000


class GaussianMixture(Measure):
    """Inline `means`, with `factors` or `covariances`; or an .npz file with those arrays."""

    kind: Literal["mixture"]
    means: GivenArray | None = None
    factors: GivenArray | None = None
    covariances: GivenArray | None = None
    weights: GivenArray | None = None
    path: LocalFile | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.path is None:
            _ = self.gaussians
        elif self._inline():
            raise InputError("give either a path or the arrays themselves, not both")
        return self

    @cached_property
    def gaussians(self) -> Components:
        if self.path is None:
            return gaussians_of(self._inline())
        held = array_names(self.path)
        arrays = {name: named_array(self.path, name) for name in ARRAYS if name in held}
        try:
            other = sorted(set(held) - set(ARRAYS))
            if other:
                raise InputError(f"its array {other[0]!r} is none of {', '.join(ARRAYS)}")
            return gaussians_of(arrays)
        except InputError as error:
            raise InputError(f"{self.path} holds no mixture: {error}") from None

    @property
    def dim(self) -> int:
        return int(self.gaussians.means.shape[1])

    @property
    def interval(self) -> tuple[float, float]:
        _, means, axes, variances = self.gaussians
        reach = 8 * np.sqrt((axes[:, 0] ** 2 * variances).sum(axis=1))
        return (means[:, 0] - reach).min(), (means[:, 0] + reach).max()

    def draw(self, rng: Generator, count: int) -> Array:
        weights, means, axes, variances = self.gaussians
        labels = rng.choice(len(weights), count, p=weights)
        along = np.sqrt(variances[labels]) * rng.standard_normal((count, variances.shape[1]))
        x: Array = means[labels]
        for label in np.unique(labels):
            x[labels == label] += along[labels == label] @ axes[label].T
        return x

    def log_density(self, x: Array, variance: float) -> Array:
        from scipy.special import logsumexp

        chunks = np.array_split(x, 1 + len(x) // DENSITY_CHUNK_ROWS)
        return np.concatenate(
            [logsumexp(self._log_terms(chunk, variance), axis=0) for chunk in chunks]
        )

    def entropy(self, variance: float) -> Entropy:
        """That of a row and its Gaussian's label, which is exact, less the label's given the row.

        Only the second part is by Monte Carlo. It is 0 where the Gaussians do not overlap.
        """
        weights, _, axes, _ = self.gaussians
        each = self.dim / 2 + self._log_volumes(variance) - np.log(weights)
        joint = float(weights @ each)
        if len(weights) == 1:
            return Entropy(joint, 0.0)
        work_per_row = len(weights) * (self.dim + 10) * (axes.shape[2] + 10)
        draws = int(np.clip(ENTROPY_WORK / work_per_row, LEAST_DRAWS, MOST_DRAWS))
        rng = np.random.default_rng([0, 0, 3])
        doubts = np.concatenate(
            [self._doubts(rng, variance) for _ in range(draws // DENSITY_CHUNK_ROWS)]
        )
        error = float(doubts.std() / math.sqrt(len(doubts)))
        return Entropy(joint - float(doubts.mean()), error, "monte-carlo")

    def _doubts(self, rng: Generator, variance: float) -> Array:
        """For fresh rows, the entropy of the label given the row."""
        from scipy.special import logsumexp

        x = self.draw(rng, DENSITY_CHUNK_ROWS) + math.sqrt(variance) * rng.standard_normal(
            (DENSITY_CHUNK_ROWS, self.dim)
        )
        log_shares = self._log_terms(x, variance)
        log_shares -= logsumexp(log_shares, axis=0)
        return np.asarray(-(np.exp(log_shares) * log_shares).sum(axis=0))

    def _log_terms(self, x: Array, variance: float) -> Array:
        """The log of each Gaussian's weight times its density with the noise, Gaussians × rows."""
        weights, means, axes, variances = self.gaussians
        terms = np.empty((len(weights), len(x)))
        for j in range(len(weights)):
            offsets = x - means[j]
            along = offsets @ axes[j]
            offsets -= along @ axes[j].T
            across = np.vecdot(offsets, offsets) / variance
            terms[j] = -(across + along**2 @ (1 / (variances[j] + variance))) / 2
        terms += (np.log(weights) - self._log_volumes(variance))[:, None]
        return terms

    def _log_volumes(self, variance: float) -> Array:
        """Half the log of det(2π covariance) of each Gaussian, with the noise."""
        spread = np.log1p(self.gaussians.variances / variance).sum(axis=1)
        return np.asarray((self.dim * math.log(2 * math.pi * variance) + spread) / 2)

    def _inline(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in ARRAYS if getattr(self, name) is not None}
