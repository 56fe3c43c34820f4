"""Uniform on a sphere, with no noise: the model of normalised embeddings.

By symmetry the optimum is uniform on one concentric sphere, and for the radius a

    F = min over r ≥ 0 of  λ(a² + r²)/2 − log ₀F₁(; d/2; (λar)²/4)        D = (a² − r²)/2
"""

from operator import attrgetter
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from pydantic import Field, PositiveFloat

from rdbench.interface import Array, Truth

from .common.bessel import log_scaled_0f1, perron_tail
from .common.fields import Dimension
from .common.synthetic import Synthetic


class Directions(Synthetic):
    segment: ClassVar[float] = 0.0
    dimension: Dimension = Field(alias="dim")
    dim = property(attrgetter("dimension"))
    radius: PositiveFloat = 1.0

    def draw(self, rng: Generator, count: int) -> Array:
        return on_sphere(rng, count, self.dim, self.radius)

    def known(self, lam: float) -> Truth:
        sharpness = lam * self.radius**2
        shrinkage = self._shrinkage(lam)
        bessel = log_scaled_0f1(self.dim / 2, np.array([sharpness * (1 - shrinkage)]))
        objective = sharpness * shrinkage**2 / 2 - float(bessel[0])
        distortion = self.radius**2 * shrinkage * (2 - shrinkage) / 2
        return Truth("exact", objective, max(objective - lam * distortion, 0.0), distortion)

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        return (1 - self._shrinkage(lam)) * self.draw(rng, count)

    def optimal_potential(self, x: Array, lam: float) -> Array:
        return np.full(len(x), self.known(lam).objective)

    def portrait(self, x: Array) -> tuple[Array, str]:
        rest = np.linalg.norm(x[:, 1:], axis=1)
        return np.c_[x[:, 0], rest], "as the first coordinate against the length of the others"

    def _shrinkage(self, lam: float) -> float:
        """1 − r/a. The best r solves r/a = I_{d/2}(z) / I_{d/2−1}(z), with z = λar.

        In terms of s = λa² − z and Perron's tail T, that is s = d − T(z).
        """
        from scipy.optimize import brentq

        sharpness = lam * self.radius**2
        if sharpness <= self.dim:
            return 1.0

        def imbalance(s: float) -> float:
            return s - max(self.dim - perron_tail(self.dim, sharpness - s), 0)

        return float(brentq(imbalance, 0, self.dim, xtol=1e-15) / sharpness)


def on_sphere(rng: Generator, count: int, dim: int, radius: float) -> Array:
    z = rng.standard_normal((count, dim))
    return np.asarray(radius * z / np.linalg.norm(z, axis=1, keepdims=True))
