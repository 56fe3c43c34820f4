"""Uniform measures on a sphere and on a box, whose entropies are one-dimensional integrals."""

import math
from typing import Literal, Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.random import Generator
from pydantic import Field, NonNegativeFloat, model_validator

from rdbench.interface import Array, InputError

from ..common.fields import Dimension, Vector
from .measure import Entropy, Measure, integrate


class Sphere(Measure):
    kind: Literal["sphere"]
    dimension: Dimension = Field(alias="dim")
    radius: NonNegativeFloat = 1.0

    @property
    def dim(self) -> int:
        return self.dimension

    @property
    def interval(self) -> tuple[float, float]:
        return -self.radius, self.radius

    def draw(self, rng: Generator, count: int) -> Array:
        z = rng.standard_normal((count, self.dim))
        x: Array = self.radius * z / np.linalg.norm(z, axis=1, keepdims=True)
        return x

    def log_density(self, x: Array, variance: float) -> Array:
        return self._radial(np.linalg.norm(x, axis=1), variance)

    def _radial(self, r: Array, variance: float) -> Array:
        bessel = _log_scaled_0f1(self.dim / 2, r * self.radius / variance)
        volume = self.dim / 2 * math.log(2 * math.pi * variance)
        density: Array = bessel - (r - self.radius) ** 2 / (2 * variance) - volume
        return density

    def entropy(self, variance: float) -> Entropy:
        peak, reach = math.sqrt(self.radius**2 + (self.dim - 1) * variance), 11 * variance**0.5
        top = float(self._radial(np.array([peak]), variance)[0])
        span = max(peak - reach, 0), peak + reach

        def shell(r: Array) -> Array:
            """The density of ‖x‖, up to a factor: dividing by its integral cancels rounding."""
            growth = (self.dim - 1) * np.log(r / (peak or 1))
            mass: Array = np.exp(self._radial(r, variance) - top + growth)
            return mass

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
        density: Array = _log_side(depth, np.subtract(self.high, self.low), variance).sum(axis=1)
        return density

    def entropy(self, variance: float) -> Entropy:
        sides = np.broadcast_to(np.subtract(self.high, self.low), self.dim)
        widths, counts = np.unique(sides, return_counts=True)
        value, error = counts @ np.array([_side_entropy(width, variance) for width in widths])
        return Entropy(float(value), float(error) + 1e-12 * self.dim)


def _log_side(depth: Array, width: Array | float, variance: float) -> Array:
    """The log-density of a blurred interval, at a signed `depth` from its nearer end."""
    from scipy.special import log_ndtr

    near, far = log_ndtr(depth / variance**0.5), log_ndtr((depth - width) / variance**0.5)
    density: Array = near + np.log(-np.expm1(np.minimum(far - near, -1e-300))) - np.log(width)
    return density


def _side_entropy(width: float, variance: float) -> tuple[float, float]:
    """Twice the integral over one edge, and the flat part between the two."""

    def integrand(depth: Array) -> Array:
        density = _log_side(depth, width, variance)
        term: Array = -np.exp(density) * density
        return term

    reach = 11 * variance**0.5
    inner = min(reach, width / 2)
    edge, error = integrate(integrand, -reach, inner)
    return 2 * edge + (1 - 2 * inner / width) * math.log(width), 2 * error


# The polynomials u_k(p)/p^k of Debye's expansion, in powers of p² (DLMF 10.41.10).
DEBYE = (
    np.array([1]),
    np.array([3, -5]) / 24,
    np.array([81, -462, 385]) / 1152,
    np.array([30375, -369603, 765765, -425425]) / 414720,
    np.array([4465125, -94121676, 349922430, -446185740, 185910725]) / 39813120,
)
SERIES_LIMIT = 200  # past it the next term of the expansion is under 1e-12


def _log_scaled_0f1(b: float, z: Array) -> Array:
    """log ₀F₁(; b; z²/4) − z. Library Bessel functions underflow in high dimension."""
    order, result = abs(b - 1), np.empty_like(z)
    small = np.hypot(order, z) < SERIES_LIMIT
    if small.any():
        quarter, total = z[small] ** 2 / 4, np.ones(small.sum())
        for k in range(30 + int(z[small].max()), 0, -1):
            total = 1 + total * quarter / (k * (b + k - 1))
        result[small] = np.log(total) - z[small]
    z = z[~small]
    s = np.hypot(order, z)
    series = sum(polyval((order / s) ** 2, u) * s**-k for k, u in enumerate(DEBYE))
    # In one dimension the order is −½, whose Bessel function agrees with that of ½ this far out.
    power = -order * np.log((order + s) / 2) + (np.log(z / 2) if b < 1 else 0)
    tail = order**2 / (s + z) - np.log(2 * np.pi * s) / 2 + np.log(series)
    result[~small] = math.lgamma(b) + power + tail
    return result
