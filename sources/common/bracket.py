"""The optimum of a scalar source where it has no formula: a few atoms, certified by the dual."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array, Atoms, Truth
from rdbench.numerics.distortions import SQUARED
from rdbench.numerics.peaks import Landscape
from rdbench.numerics.potential import potential
from rdbench.numerics.weights import improve, kernel_of

from .synthetic import Synthetic, density_rule

MAX_SPAN = 250  # of the source, in units of its finest scale
TOLERANCE = 1e-8  # of the search for the supremum of c
QUADRATURE_ERROR = 2e-9


class Bracket(NamedTuple):
    atoms: Atoms
    truth: Truth


class Bracketed(Synthetic):
    """A source under squared distortion, whose optimum is found numerically if it is scalar."""

    has_density: ClassVar[bool] = True

    @property
    @abstractmethod
    def extent(self) -> tuple[float, float, float]:
        """An interval that holds all the mass, and the scale on which the density varies."""

    def quadrature(self, size: int) -> tuple[Array, Array] | None:
        if self.dim > 1:
            return None
        low, high, scale = self.extent
        return density_rule(self, low, high, size) if high - low < 1000 * scale else None

    def known(self, lam: float) -> Truth | None:
        found = self._bracket(lam)
        return found.truth if found else super().known(lam)

    def looseness(self, lam: float) -> float:
        return 0.0 if self._bracket(lam) else super().looseness(lam)

    def deconvolves(self, lam: float) -> bool:
        return not self._bracket(lam) and super().deconvolves(lam)

    def optimal_potential(self, x: Array, lam: float) -> Array:
        found = self._bracket(lam)
        if found:
            return potential(x, found.atoms, lam)[0]
        return super().optimal_potential(x, lam)

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        found = self._bracket(lam)
        if found:
            return np.asarray(rng.choice(found.atoms.points, count, p=found.atoms.weights))
        return super().draw_optimum(rng, count, lam)

    @cached_property
    def _brackets(self) -> dict[float, Bracket]:
        return {}

    def _bracket(self, lam: float) -> Bracket | None:
        if self.dim > 1:
            return None
        low, high, scale = self.extent
        span = (high - low) / min(scale, lam**-0.5)
        if span <= MAX_SPAN and lam not in self._brackets:
            x, mass = density_rule(self, low, high, max(1024, math.ceil(24 * span)))
            self._brackets[lam] = bracket(x[mass > 1e-30, 0], mass[mass > 1e-30], lam)
        return self._brackets.get(lam)


def bracket(x: Array, mass: Array, lam: float) -> Bracket:
    """Bound F for the measure with `mass` at `x`: L(ν) − log sup c ≤ F ≤ L(ν)."""
    atoms = _optimise(x, mass, lam)
    phi, distortions = potential(x[:, None], atoms, lam)
    objective = float(mass @ phi)
    distortion = float(mass @ distortions)
    log_sup = Landscape(x[:, None], np.log(mass) + phi, lam, SQUARED).exhaustive(TOLERANCE)
    assert log_sup is not None
    width = max(log_sup, 0) + QUADRATURE_ERROR
    rate = max(objective - lam * distortion, 0)
    return Bracket(atoms, Truth("bracket", objective, rate, distortion, width))


def _optimise(x: Array, mass: Array, lam: float) -> Atoms:
    """Add atoms at the peaks of c, then take a Newton step on the weights, which drops some."""
    grid = np.linspace(x[0], x[-1], 16 + math.ceil((x[-1] - x[0]) * lam**0.5 * 6))
    y = grid[::6]
    weights = np.ones(len(grid[::6])) / len(grid[::6])
    # Rate and distortion settle as the root of this, so go further where there are few atoms.
    tolerance = 1e-12 if len(y) < 40 else 5e-7
    for _ in range(100):
        phi = potential(x[:, None], Atoms(y[:, None], weights), lam)[0]
        peaks, log_c = _peaks(Landscape(x[:, None], np.log(mass) + phi, lam, SQUARED), grid)
        if log_c.max() < tolerance:
            break
        y = np.r_[y, peaks]
        weights = np.r_[weights, np.zeros(len(peaks))]
        weights = improve(kernel_of(x[:, None], y[:, None], lam, SQUARED), mass, weights)
        y = y[weights > 0]
        weights = weights[weights > 0]
    return Atoms(y[:, None], weights / weights.sum())


def _peaks(landscape: Landscape, grid: Array) -> tuple[Array, Array]:
    """The local maxima of c, by narrowing the grid around each."""
    values = np.r_[-np.inf, landscape.log_c(grid[:, None]), -np.inf]
    y = grid[(values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:])]
    for level in range(10):
        near = y[:, None] + (grid[1] - grid[0]) / 3**level * np.linspace(-2 / 3, 2 / 3, 5)
        values = landscape.log_c(near.reshape(-1, 1)).reshape(near.shape)
        y = near[np.arange(len(y)), values.argmax(axis=1)]
    return y, values.max(axis=1)
