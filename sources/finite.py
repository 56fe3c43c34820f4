"""The textbook problem: symbols with probabilities, and the costs of reproducing them."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from rdbench.interface import Array, Atoms, DistortionName, InputError, Truth
from rdbench.numerics.distortions import distortion_of
from rdbench.numerics.finite import finite_optimum
from rdbench.numerics.potential import potential

from .common.synthetic import Synthetic, SyntheticPart
from .io.matrices import GivenMatrix, matrix_of, vector_of

MAX_LETTERS = 2000  # on either side: the optimum takes their cube
SUM_TOLERANCE = 1e-6  # of the probabilities, which single precision does not keep at exactly 1


class Symbols(Synthetic):
    """A row is one symbol, from 0 to a − 1, and a reproduction one from 0 to b − 1."""

    dim: ClassVar[int] = 1
    distortion: ClassVar[DistortionName] = "matrix"
    segment: ClassVar[float] = 0.0

    @abstractmethod
    def load(self) -> tuple[Array, Array]:
        """The probabilities and the costs."""

    @cached_property
    def finite(self) -> tuple[Array, Array]:
        p, costs = self.load()
        _check_shapes(p, costs)
        _check_values(p, costs)
        return p / p.sum(), costs

    def draw(self, rng: Generator, count: int) -> Array:
        return rng.choice(len(p := self.finite[0]), (count, 1), p=p).astype(np.float64)

    def log_density(self, x: Array) -> Array:
        return np.asarray(np.log(self.finite[0][x[:, 0].astype(int)]))

    def quadrature(self, size: int) -> tuple[Array, Array]:
        symbols = np.flatnonzero(self.finite[0])
        return symbols[:, None].astype(np.float64), self.finite[0][symbols]

    def known(self, lam: float) -> Truth:
        return self._optimum(lam)[0]

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        atoms = self._optimum(lam)[1]
        return np.asarray(rng.choice(atoms.points, count, p=atoms.weights))

    def optimal_potential(self, x: Array, lam: float) -> Array:
        return potential(x, self._optimum(lam)[1], lam, distortion_of(self))[0]

    @cached_property
    def _optima(self) -> dict[float, tuple[Truth, Atoms]]:
        return {}

    def _optimum(self, lam: float) -> tuple[Truth, Atoms]:
        if lam not in self._optima:
            truth, weights = finite_optimum(*self.finite, lam)
            self._optima[lam] = truth, Atoms(np.arange(float(len(weights)))[:, None], weights)
        return self._optima[lam]


class Finite(Symbols):
    probabilities: GivenMatrix
    costs: GivenMatrix

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.finite
        return self

    def load(self) -> tuple[Array, Array]:
        return vector_of(self.probabilities), matrix_of(self.costs)


class Grid(Symbols):
    """A scalar source on `size` evenly spaced values, under its own distortion."""

    source: SyntheticPart
    size: Annotated[int, Field(ge=2, le=MAX_LETTERS)]
    low: float
    high: float

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.source.dim > 1 or distortion_of(self.source).is_symbolic:
            raise InputError(f"{self.source.name} has no scalar density; name a source with one")
        return self

    def load(self) -> tuple[Array, Array]:
        x = np.linspace(self.low, self.high, self.size)[:, None]
        if not 0 < (p := np.exp(self.source.log_density(x))).sum() < np.inf:
            raise InputError(f"{self.source.name} has no mass between low and high; move them")
        return p / p.sum(), distortion_of(self.source).table(x, x)


def _check_shapes(p: Array, costs: Array) -> None:
    if p.ndim != 1 or not p.size:
        raise InputError(f"probabilities have the shape {p.shape}; give one list of numbers")
    if costs.ndim != 2 or len(costs) != len(p) or not costs.size:
        raise InputError(
            f"costs have the shape {costs.shape}, and there are {len(p)} probabilities; give a row "
            "of costs for each symbol, with a column for each reproduction"
        )
    if max(costs.shape) > MAX_LETTERS:
        raise InputError(
            f"costs have the shape {costs.shape}, over the limit of {MAX_LETTERS:,} rows or columns"
        )


def _check_values(p: Array, costs: Array) -> None:
    if len(wrong := np.flatnonzero(~(p >= 0))):
        raise InputError(f"probabilities[{wrong[0]}] is {p[wrong[0]]:g}; it must be at least 0")
    if not abs(p.sum() - 1) <= SUM_TOLERANCE:
        raise InputError(f"probabilities sum to {p.sum():.9g}, not to 1; divide them by their sum")
    if len(cells := np.argwhere(~(costs >= 0))):
        row, column = cells[0]
        raise InputError(
            f"costs[{row}][{column}] is {costs[row, column]:g}; a cost must be at least 0, and "
            "neither negative nor NaN"
        )
    if len(wrong := np.flatnonzero(np.isinf(costs).all(axis=1))):
        raise InputError(f"row {wrong[0]} of costs has no finite cost; give that symbol one")
