"""A mixture of Gaussians as a measure. With noise it is one again, so its density is exact."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from rdbench.files.formats import array_names, array_shape, named_array
from rdbench.files.matrices import GivenArray
from rdbench.interface import Array, InputError

from ..common.fields import LocalFile
from ..common.high_rate import Entropy
from .gaussians import ARRAYS, Components, check_shapes, gaussians_of
from .measure import Measure

DENSITY_CHUNK_ROWS = 10_000  # rows at a time
GROUP = 256  # Gaussians at a time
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
        shapes = {name: array_shape(self.path, name) for name in ARRAYS if name in held}
        try:
            other = sorted(set(held) - set(ARRAYS))
            if other:
                raise InputError(f"its array {other[0]!r} is none of {', '.join(ARRAYS)}")
            check_shapes(shapes)
            return gaussians_of({name: named_array(self.path, name) for name in shapes})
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
        by_group = (
            [logsumexp(terms, axis=0) for terms in self._log_terms(chunk, variance)]
            for chunk in chunks
        )
        return np.concatenate([logsumexp(sums, axis=0) for sums in by_group])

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
        x = self.draw(rng, DENSITY_CHUNK_ROWS) + math.sqrt(variance) * rng.standard_normal(
            (DENSITY_CHUNK_ROWS, self.dim)
        )
        sums, within = zip(*map(_sum_and_entropy, self._log_terms(x, variance)), strict=True)
        total, between = _sum_and_entropy(np.array(sums))
        return np.asarray(between + (np.exp(sums - total) * within).sum(axis=0))

    def _log_terms(self, x: Array, variance: float) -> Iterator[Array]:
        """The log of each Gaussian's weight times its density with the noise, a group × rows."""
        weights, means, axes, variances = self.gaussians
        heights = np.log(weights) - self._log_volumes(variance)
        for group in np.split(np.arange(len(weights)), range(GROUP, len(weights), GROUP)):
            terms = np.empty((len(group), len(x)))
            for row, j in zip(terms, group, strict=True):
                offsets = x - means[j]
                along = offsets @ axes[j]
                offsets -= along @ axes[j].T
                across = np.vecdot(offsets, offsets) / variance
                row[:] = heights[j] - (across + along**2 @ (1 / (variances[j] + variance))) / 2
            yield terms

    def _log_volumes(self, variance: float) -> Array:
        """Half the log of det(2π covariance) of each Gaussian, with the noise."""
        spread = np.log1p(self.gaussians.variances / variance).sum(axis=1)
        return np.asarray((self.dim * math.log(2 * math.pi * variance) + spread) / 2)

    def _inline(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in ARRAYS if getattr(self, name) is not None}


def _sum_and_entropy(logs: Array) -> tuple[Array, Array]:
    """For each column of logarithms, the log of its sum, and the entropy of its shares."""
    from scipy.special import logsumexp

    total = logsumexp(logs, axis=0)
    log_shares = logs - total
    return total, -(np.exp(log_shares) * log_shares).sum(axis=0)
