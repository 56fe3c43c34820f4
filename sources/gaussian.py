"""Gaussians, solved at every slope by reverse water-filling along their principal axes."""

import math
from abc import abstractmethod
from functools import cache, cached_property, reduce
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.random import Generator
from pydantic import BeforeValidator, Field, model_validator

from rdbench.files.fields import listed
from rdbench.files.matrices import GivenMatrix
from rdbench.interface import Array, InputError, Truth

from .common.fields import MAX_DIM, Dimension, Vector
from .common.high_rate import Entropy
from .common.synthetic import SIGNAL_LENGTH, Synthetic, density_rule
from .common.weighting import decomposed

MAX_FIELD_VALUES = 1 << 18


class AnyGaussian(Synthetic):
    segment: ClassVar[float] = 0.0
    is_gaussian: ClassVar[bool] = True

    @property
    @abstractmethod
    def spectrum(self) -> Array:
        """The variances along the principal axes."""

    @abstractmethod
    def turned(self, x: Array, *, back: bool = False) -> Array:
        """Rows along the principal axes, or `back` from there."""

    def draw(self, rng: Generator, count: int) -> Array:
        return self._normal(rng, count, self.spectrum)

    def log_density(self, x: Array) -> Array:
        varies = self.spectrum > 0
        return log_normal(self.turned(x)[:, varies], self.spectrum[varies])

    @property
    def has_density(self) -> bool:
        return bool(self.spectrum.min() > 0)

    def entropy(self) -> Entropy:
        return normal_entropy(self.spectrum)

    def moments(self) -> tuple[Array, Array]:
        if self.dim > MAX_DIM:
            raise InputError(f"{self.name} has over {MAX_DIM} values, too many for its covariance")
        return np.zeros(self.dim), self.turned(np.diag(np.sqrt(self.spectrum)), back=True)

    def looseness(self, lam: float) -> float:
        return 0.0

    def known(self, lam: float) -> Truth:
        errors = np.minimum(self.spectrum, 1 / lam)
        rate = float(np.log(np.maximum(self.spectrum * lam, 1)).sum() / 2)
        distortion = float(errors.sum() / 2)
        return Truth("exact", rate + lam * distortion, rate, distortion)

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        return self._normal(rng, count, np.maximum(self.spectrum - 1 / lam, 0))

    def optimal_potential(self, x: Array, lam: float) -> Array:
        variances = np.maximum(self.spectrum, 1 / lam)
        return np.asarray(
            (self.turned(x) ** 2 @ (1 / variances) + np.log(lam * variances).sum()) / 2
        )

    def deconvolves(self, lam: float) -> bool:
        return bool(lam * self.spectrum.min() >= 1 - 1e-12)

    def quadrature(self, size: int) -> tuple[Array, Array] | None:
        reach = 10 * self.spectrum[0] ** 0.5
        return density_rule(self, -reach, reach, size) if self.dim == 1 and reach else None

    def _normal(self, rng: Generator, count: int, variances: Array) -> Array:
        return self.turned(rng.standard_normal((count, self.dim)) * np.sqrt(variances), back=True)


class Gaussian(AnyGaussian):
    """With independent coordinates of these `variances`, or with any `covariance`."""

    variances: Vector | None = None
    covariance: GivenMatrix | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.variances is None) == (self.covariance is None):
            raise InputError("give either variances or a covariance")
        if self.spectrum.min() < 0:
            raise InputError(f"variances must not be negative, and one is {self.spectrum.min():g}")
        return self

    @cached_property
    def _principal(self) -> tuple[Array, Array | None]:
        if self.covariance is None:
            return np.array(self.variances, float), None
        values, axes = decomposed(self.covariance, None, "covariance")
        return np.where(values > 1e-13 * values.max(), values, 0), axes

    @property
    def spectrum(self) -> Array:
        return self._principal[0]

    @property
    def dim(self) -> int:
        return len(self.spectrum)

    def turned(self, x: Array, *, back: bool = False) -> Array:
        axes = self._principal[1]
        return x if axes is None else x @ (axes.T if back else axes)

    def _normal(self, rng: Generator, count: int, variances: Array) -> Array:
        """By the symmetric root, because processors differ in the axes that they find."""
        noise = self.turned(rng.standard_normal((count, self.dim)))
        return self.turned(noise * np.sqrt(variances), back=True)


class GaussMarkov(AnyGaussian):
    """Of variance 1. Along each axis, the correlation is r to the power of the distance."""

    sides: Annotated[
        list[Dimension], BeforeValidator(listed), Field(alias="shape", min_length=1, max_length=3)
    ]
    correlation: Annotated[float, Field(gt=-1, lt=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.dim > MAX_FIELD_VALUES:
            raise InputError(f"its rows are over the limit of {MAX_FIELD_VALUES:,} values")
        return self

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sides)

    @property
    def dim(self) -> int:
        return math.prod(self.sides)

    @property
    def is_signal(self) -> bool:
        return self.dim >= SIGNAL_LENGTH

    @cached_property
    def spectrum(self) -> Array:
        """The covariance is a Kronecker product, so these are products of its axes' own."""
        from scipy.linalg import eigvalsh_tridiagonal

        precisions = (eigvalsh_tridiagonal(*_precision(n, self.correlation)) for n in self.sides)
        return np.asarray(1 / reduce(np.multiply.outer, precisions).ravel())

    def turned(self, x: Array, *, back: bool = False) -> Array:
        x = x.reshape(-1, *self.sides)
        for n in self.sides:  # each product moves an axis to the end
            axes = _principal_axes(n, self.correlation)
            x = np.tensordot(x, axes.T if back else axes, (1, 0))
        return x.reshape(len(x), -1)

    def draw(self, rng: Generator, count: int) -> Array:
        """By the recursion itself, which needs no axes."""
        r = self.correlation
        x = rng.standard_normal((count, *self.sides))
        for axis in range(1, x.ndim):
            along = np.moveaxis(x, axis, 0)
            for i in range(1, len(along)):
                along[i] = r * along[i - 1] + math.sqrt(1 - r * r) * along[i]
        return x.reshape(count, -1)


def _precision(length: int, r: float) -> tuple[Array, Array]:
    """The inverse covariance of one axis: its diagonal, and the diagonal beside that."""
    diagonal = np.full(length, 1 + r * r)
    diagonal[0] -= r * r
    diagonal[-1] -= r * r
    return diagonal / (1 - r * r), np.full(length - 1, -r / (1 - r * r))


@cache
def _principal_axes(length: int, r: float) -> Array:
    from scipy.linalg import eigh_tridiagonal

    return np.asarray(eigh_tridiagonal(*_precision(length, r))[1])


def log_normal(x: Array, variances: Array) -> Array:
    return np.asarray(-(x**2 @ (1 / variances) + np.log(2 * np.pi * variances).sum()) / 2)


def normal_entropy(variances: Array) -> Entropy:
    return Entropy(float((np.log(2 * np.pi * variances) + 1).sum() / 2), 0.0)
