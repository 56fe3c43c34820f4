"""Uniform measures on a sphere and on a box, whose entropies are one-dimensional integrals."""

import math
from operator import attrgetter
from typing import Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, NonNegativeFloat, model_validator

from rdbench.interface import Array, InputError

from ..common.bessel import log_scaled_0f1
from ..common.fields import Dimension, Vector
from ..common.high_rate import Entropy
from ..sphere import on_sphere
from .measure import Measure, integrate


class Sphere(Measure):
    kind: Literal["sphere"]
    dimension: Dimension = Field(alias="dim")
    dim = property(attrgetter("dimension"))
    radius: NonNegativeFloat = 1.0

    @property
    def interval(self) -> tuple[float, float]:
        return -self.radius, self.radius

    def draw(self, rng: Generator, count: int) -> Array:
        return on_sphere(rng, count, self.dim, self.radius)

    def log_density(self, x: Array, variance: float) -> Array:
        return self._radial(np.linalg.norm(x, axis=1), variance)

    def _radial(self, r: Array, variance: float) -> Array:
        bessel = log_scaled_0f1(self.dim / 2, r * self.radius / variance)
        volume = self.dim / 2 * math.log(2 * math.pi * variance)
        return np.asarray(bessel - (r - self.radius) ** 2 / (2 * variance) - volume)

    def entropy(self, variance: float) -> Entropy:
        peak = math.sqrt(self.radius**2 + (self.dim - 1) * variance)
        reach = 11 * variance**0.5
        top = float(self._radial(np.array([peak]), variance)[0])
        span = max(peak - reach, 0), peak + reach

        def shell(r: Array) -> Array:
            """The density of ‖x‖, up to a factor: dividing by its integral cancels rounding."""
            growth = (self.dim - 1) * np.log(r / (peak or 1))
            return np.asarray(np.exp(self._radial(r, variance) - top + growth))

        mass, _ = integrate(shell, *span)
        excess, error = integrate(lambda r: shell(r) * (self._radial(r, variance) - top), *span)
        return Entropy(-top - excess / mass, error / mass + 1e-12 * self.dim)


class Box(Measure):
    """`low` and `high` are lists, or numbers that hold for each of `dim` coordinates."""

    kind: Literal["box"]
    low: Vector
    high: Vector
    dimension: Dimension | None = Field(None, alias="dim")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if {len(self.low), len(self.high)} - {1, self.dim}:
            raise InputError(f"low and high must each be one number, or a list of {self.dim}")
        if (np.array(self.low) >= self.high).any():
            raise InputError("low must be below high in every coordinate")
        return self

    @property
    def dim(self) -> int:
        return self.dimension or max(len(self.low), len(self.high))

    @property
    def interval(self) -> tuple[float, float]:
        return self.low[0], self.high[0]

    def draw(self, rng: Generator, count: int) -> Array:
        return rng.uniform(self.low, self.high, (count, self.dim))

    def log_density(self, x: Array, variance: float) -> Array:
        depth = np.minimum(x - self.low, self.high - x)
        return np.asarray(_log_side(depth, np.subtract(self.high, self.low), variance).sum(axis=1))

    def entropy(self, variance: float) -> Entropy:
        sides = np.broadcast_to(np.subtract(self.high, self.low), self.dim)
        widths, counts = np.unique(sides, return_counts=True)
        value, error = counts @ np.array([_side_entropy(width, variance) for width in widths])
        return Entropy(float(value), float(error) + 1e-12 * self.dim)


def _log_side(depth: Array, width: Array | float, variance: float) -> Array:
    """The log-density of a blurred interval, at a signed `depth` from its nearer end."""
    from scipy.special import log_ndtr

    near = log_ndtr(depth / variance**0.5)
    far = log_ndtr((depth - width) / variance**0.5)
    return np.asarray(near + np.log(-np.expm1(np.minimum(far - near, -1e-300))) - np.log(width))


def _side_entropy(width: float, variance: float) -> tuple[float, float]:
    """Twice the integral over one edge, and the flat part between the two."""

    def integrand(depth: Array) -> Array:
        density = _log_side(depth, width, variance)
        return np.asarray(-np.exp(density) * density)

    reach = 11 * variance**0.5
    inner = min(reach, width / 2)
    edge, error = integrate(integrand, -reach, inner)
    return 2 * edge + (1 - 2 * inner / width) * math.log(width), 2 * error
