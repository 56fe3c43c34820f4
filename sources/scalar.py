"""The textbook scalar sources: Laplace, Bernoulli and uniform."""

import math
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, PositiveFloat, model_validator

from rdbench.interface import Array, DistortionName, InputError, Truth

from .common.bracket import Bracketed
from .common.high_rate import Entropy
from .common.synthetic import Synthetic, density_rule


class Laplace(Synthetic):
    """Under absolute error: D = min(b, 1/λ) and R = log(b/D)."""

    dim: ClassVar[int] = 1
    distortion: ClassVar[DistortionName] = "absolute"
    segment: ClassVar[float] = 0.0
    scale: PositiveFloat = 1.0

    def draw(self, rng: Generator, count: int) -> Array:
        return rng.laplace(0, self.scale, (count, 1))

    def log_density(self, x: Array) -> Array:
        return -abs(x[:, 0]) / self.scale - math.log(2 * self.scale)

    def known(self, lam: float) -> Truth:
        distortion = min(self.scale, 1 / lam)
        rate = math.log(self.scale / distortion)
        return Truth("exact", rate + lam * distortion, rate, distortion)

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        at_zero = rng.random((count, 1)) < (lam * self.scale) ** -2
        return np.where(at_zero, 0, self.draw(rng, count))

    def optimal_potential(self, x: Array, lam: float) -> Array:
        return min(lam, 1 / self.scale) * abs(x[:, 0]) + self.known(lam).rate

    def quadrature(self, size: int) -> tuple[Array, Array]:
        return density_rule(self, -32 * self.scale, 32 * self.scale, size)


class Bernoulli(Synthetic):
    """Under Hamming distortion: D = min(p, 1 − p, 1/(1 + e^λ)) and R = H(p) − H(D)."""

    dim: ClassVar[int] = 1
    distortion: ClassVar[DistortionName] = "hamming"
    segment: ClassVar[float] = 0.0
    p: Annotated[float, Field(gt=0, lt=1)]

    def draw(self, rng: Generator, count: int) -> Array:
        return (rng.random((count, 1)) < self.p).astype(np.float64)

    def log_density(self, x: Array) -> Array:
        return np.where(x[:, 0] == 1, math.log(self.p), math.log1p(-self.p))

    def known(self, lam: float) -> Truth:
        distortion = min(self.p, 1 - self.p, math.exp(-lam) / (1 + math.exp(-lam)))
        rate = max(_entropy(self.p) - _entropy(distortion), 0.0)
        return Truth("exact", rate + lam * distortion, rate, distortion)

    def _chance_of_one(self, lam: float) -> float:
        chance = 0.5 + (self.p - 0.5) / math.tanh(lam / 2)
        return min(max(chance, 0.0), 1.0)

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        return (rng.random((count, 1)) < self._chance_of_one(lam)).astype(np.float64)

    def optimal_potential(self, x: Array, lam: float) -> Array:
        same = np.where(x[:, 0] == 1, self._chance_of_one(lam), 1 - self._chance_of_one(lam))
        return np.asarray(-np.log(same + (1 - same) * math.exp(-lam)))

    def quadrature(self, size: int) -> tuple[Array, Array]:
        return np.array([[0.0], [1.0]]), np.array([1 - self.p, self.p])


class Uniform(Bracketed):
    dim: ClassVar[int] = 1
    low: float = -1.0
    high: float = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low >= self.high:
            raise InputError(f"low ({self.low:g}) must be below high ({self.high:g})")
        return self

    @property
    def extent(self) -> tuple[float, float, float]:
        return self.low, self.high, self.high - self.low

    def draw(self, rng: Generator, count: int) -> Array:
        return rng.uniform(self.low, self.high, (count, 1))

    def log_density(self, x: Array) -> Array:
        inside = (self.low <= x[:, 0]) & (x[:, 0] <= self.high)
        return np.where(inside, -math.log(self.high - self.low), -np.inf)

    def entropy(self) -> Entropy:
        return Entropy(math.log(self.high - self.low), 0.0)


def _entropy(p: float) -> float:
    return -p * math.log(p) - (1 - p) * math.log1p(-p) if p else 0.0
