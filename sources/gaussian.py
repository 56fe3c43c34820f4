"""Gaussians with independent coordinates, solved at every slope by reverse water-filling."""

from typing import ClassVar, Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from rdbench.interface import Array, InputError, Truth

from .common.fields import Vector
from .common.high_rate import Entropy
from .common.synthetic import Synthetic, density_rule


class Gaussian(Synthetic):
    segment: ClassVar[float] = 0.0
    is_gaussian: ClassVar[bool] = True
    variances: Vector

    @model_validator(mode="after")
    def _check(self) -> Self:
        if min(self.variances) < 0:
            raise InputError(f"variances must not be negative, and one is {min(self.variances):g}")
        return self

    @property
    def dim(self) -> int:
        return len(self.variances)

    def draw(self, rng: Generator, count: int) -> Array:
        return np.asarray(rng.standard_normal((count, self.dim)) * np.sqrt(self.variances))

    def log_density(self, x: Array) -> Array:
        variances = np.array(self.variances)
        varies = variances > 0
        return log_normal(x[:, varies], variances[varies])

    @property
    def has_density(self) -> bool:
        return min(self.variances) > 0

    def entropy(self) -> Entropy:
        return normal_entropy(np.array(self.variances))

    def moments(self) -> tuple[Array, Array]:
        return np.zeros(self.dim), np.diag(np.sqrt(self.variances))

    def looseness(self, lam: float) -> float:
        return 0.0

    def known(self, lam: float) -> Truth:
        errors = np.minimum(self.variances, 1 / lam)
        rate = float(np.log(np.maximum(np.multiply(self.variances, lam), 1)).sum() / 2)
        distortion = float(errors.sum() / 2)
        return Truth("exact", rate + lam * distortion, rate, distortion)

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        variances = np.maximum(np.array(self.variances) - 1 / lam, 0)
        return np.asarray(rng.standard_normal((count, self.dim)) * np.sqrt(variances))

    def optimal_potential(self, x: Array, lam: float) -> Array:
        variances = np.maximum(self.variances, 1 / lam)
        return np.asarray((x**2 @ (1 / variances) + np.log(lam * variances).sum()) / 2)

    def deconvolves(self, lam: float) -> bool:
        return lam * min(self.variances) >= 1 - 1e-12

    def quadrature(self, size: int) -> tuple[Array, Array] | None:
        reach = 10 * self.variances[0] ** 0.5
        return density_rule(self, -reach, reach, size) if self.dim == 1 and reach else None


def log_normal(x: Array, variances: Array) -> Array:
    return np.asarray(-(x**2 @ (1 / variances) + np.log(2 * np.pi * variances).sum()) / 2)


def normal_entropy(variances: Array) -> Entropy:
    return Entropy(float((np.log(2 * np.pi * variances) + 1).sum() / 2), 0.0)
