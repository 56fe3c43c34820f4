"""The optimum of a scalar source where it has no formula: a few atoms, certified by the dual."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array, Atoms, Truth
from rdbench.potential import potential

from .synthetic import Synthetic, density_rule

MAX_SPAN = 250  # of the source, in units of its finest scale
TOLERANCE = 1e-8  # of the search for the supremum of c
QUADRATURE_ERROR = 2e-9


@dataclass(frozen=True)
class Bracket:
    atoms: Atoms
    truth: Truth


class Bracketed(Synthetic):
    """A source under squared distortion, whose optimum is found numerically if it is scalar."""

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
        return found.truth if (found := self._bracket(lam)) else None

    def optimal_potential(self, x: Array, lam: float) -> Array:
        return potential(x, self._atoms(lam), lam)[0]

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        atoms = self._atoms(lam)
        y: Array = rng.choice(atoms.points, count, p=atoms.weights)
        return y

    def _atoms(self, lam: float) -> Atoms:
        found = self._bracket(lam)
        assert found
        return found.atoms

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
    objective, distortion = float(mass @ phi), float(mass @ distortions)
    width = max(_log_sup(x, np.log(mass) + phi, lam), 0) + QUADRATURE_ERROR
    rate = max(objective - lam * distortion, 0)
    return Bracket(atoms, Truth("bracket", objective, rate, distortion, width))


def _optimise(x: Array, mass: Array, lam: float) -> Atoms:
    """Add atoms at the peaks of c, then take a Newton step on the weights, which drops some."""
    from scipy.optimize import nnls

    grid = np.linspace(x[0], x[-1], 16 + math.ceil((x[-1] - x[0]) * lam**0.5 * 6))
    y, weights = grid[::6], np.ones(len(grid[::6])) / len(grid[::6])
    # Rate and distortion settle as the root of this, so go further where there are few atoms.
    tolerance = 1e-12 if len(y) < 40 else 5e-7
    for _ in range(100):
        q = _kernel(x, y, lam) @ weights + 1e-300
        peaks, log_c = _peaks(x, np.log(mass / q), grid, lam)
        if log_c.max() < tolerance:
            break
        y, weights = np.r_[y, peaks], np.r_[weights, np.zeros(len(peaks))]
        ratios = _kernel(x, y, lam) / q[:, None]
        # Least squares on the simplex, as an unconstrained-sum problem with the same direction.
        system = np.r_[np.sqrt(mass)[:, None] * (ratios - 2), np.ones((1, len(y)))]
        scales = np.linalg.norm(system, axis=0)
        target = nnls(system / scales, np.eye(1, len(system), len(x))[0], maxiter=100 * len(y))[0]
        target = target / scales / (target / scales).sum()
        # Full steps may empty the far tails, which cost L nothing but make c large there.
        steps = 0.5 ** np.arange(20)
        changes = np.outer(steps, ratios @ target - 1)
        gains = np.log1p(np.maximum(changes, -0.9)) @ mass
        gains[changes.min(axis=1) < -0.9] = -np.inf
        weights = weights + steps[np.argmax(gains > gains.max() - 1e-15)] * (target - weights)
        y, weights = y[weights > 0], weights[weights > 0]
    return Atoms(y[:, None], weights / weights.sum())


def _kernel(x: Array, y: Array, lam: float) -> Array:
    kernel: Array = np.exp(np.maximum(-lam / 2 * (x[:, None] - y) ** 2, -700))
    return kernel


def _log_c(x: Array, log_mass: Array, y: Array, lam: float) -> Array:
    top = log_mass.max()
    return top - potential(y[:, None], Atoms(x[:, None], np.exp(log_mass - top)), lam)[0]


def _peaks(x: Array, log_mass: Array, grid: Array, lam: float) -> tuple[Array, Array]:
    """The local maxima of c, by narrowing the grid around each."""
    values = np.r_[-np.inf, _log_c(x, log_mass, grid, lam), -np.inf]
    y = grid[(values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:])]
    for level in range(10):
        near = y[:, None] + (grid[1] - grid[0]) / 3**level * np.linspace(-2 / 3, 2 / 3, 5)
        values = _log_c(x, log_mass, near.ravel(), lam).reshape(near.shape)
        y = near[np.arange(len(y)), values.argmax(axis=1)]
    return y, values.max(axis=1)


def _log_sup(x: Array, log_mass: Array, lam: float) -> float:
    """An upper bound on log sup c, by bisecting the cells that may hold it.

    c is a mixture of Gaussians, so (log c)″ ≥ −λ: within δ of its peak it falls by at most λδ²/2.
    """
    count = 16 + math.ceil((x[-1] - x[0]) * lam**0.5)
    half = (x[-1] - x[0]) / count / 2
    cells, best = x[0] + half * (1 + 2 * np.arange(count)), -math.inf
    while True:
        values = _log_c(x, log_mass, cells, lam)
        best, slack = max(best, values.max()), lam * half**2 / 2
        cells = cells[values + slack > best]
        if slack < TOLERANCE or not len(cells):
            return float(best + slack * bool(len(cells)))
        half /= 2
        cells = np.r_[cells - half, cells + half]
