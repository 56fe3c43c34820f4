"""The textbook problem: symbols with probabilities, and the costs of reproducing them."""

import logging
from abc import abstractmethod
from functools import cached_property
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from rdbench.base.units import some
from rdbench.files.matrices import GivenWithLabels, Labelled
from rdbench.files.matrix_files import matrix_of, vector_of
from rdbench.interface import Array, Atoms, CostMatrix, DistortionName, InputError, Truth
from rdbench.numerics.distortions import distortion_of
from rdbench.numerics.finite import finite_optimum, is_resolved
from rdbench.numerics.potential import potential

from .common.synthetic import Synthetic, SyntheticPart

log = logging.getLogger("rdbench")

MAX_LETTERS = 2000  # and as many symbols. The time for the optimum grows as their cube.
SUM_TOLERANCE = 1e-6  # of the probabilities, which single precision does not keep at exactly 1
# A negative cost counts as 0 if it is within this share of the largest cost, or of 1 if that is
# less.
ROUNDING = 1e-12


class Symbols(Synthetic):
    """A row is one symbol, from 0 to a − 1, and a reproduction one from 0 to b − 1."""

    dim: ClassVar[int] = 1
    distortion: ClassVar[DistortionName] = "matrix"
    segment: ClassVar[float] = 0.0

    @abstractmethod
    def load(self) -> tuple[Array, Array]:
        """The probabilities and the costs."""

    @cached_property
    def finite(self) -> CostMatrix:
        p, costs = self.load()
        _check_shapes(p, costs)
        p = _from_counts(p)
        costs = _without_rounding(costs)
        _check_values(p, costs)
        return CostMatrix(p / p.sum(), costs)

    def draw(self, rng: Generator, count: int) -> Array:
        p = self.finite.probabilities
        return rng.choice(len(p), (count, 1), p=p).astype(np.float64)

    def log_density(self, x: Array) -> Array:
        return np.asarray(np.log(self.finite.probabilities[x[:, 0].astype(int)]))

    def quadrature(self, size: int) -> tuple[Array, Array]:
        symbols = np.flatnonzero(self.finite.probabilities)
        return symbols[:, None].astype(np.float64), self.finite.probabilities[symbols]

    def known(self, lam: float) -> Truth | None:
        truth = self._optimum(lam)[0]
        return truth if is_resolved(*self.finite, lam, truth) else None

    def why_unknown(self, lam: float) -> str:
        return (
            "the slope is so small beside the costs that double precision cannot certify the "
            "distortion; use a larger one, or ask `curve` for a mean cost"
        )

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
    probabilities: GivenWithLabels
    costs: GivenWithLabels

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.finite
        return self

    def load(self) -> tuple[Array, Array]:
        probabilities = vector_of(self.probabilities)
        costs = matrix_of(self.costs, probabilities.values.size)
        return _in_the_order_of(costs, probabilities), costs.values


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
        p = np.exp(self.source.log_density(x))
        if not 0 < p.sum() < np.inf:
            raise InputError(f"{self.source.name} has no mass between low and high; move them")
        return p / p.sum(), distortion_of(self.source).table(x, x)


def _in_the_order_of(costs: Labelled, probabilities: Labelled) -> Array:
    """The probabilities, matched by label. Labels that merely count stand for positions."""
    p: Array = probabilities.values
    given = probabilities.labels
    if given is None or p.ndim != 1 or costs.values.shape[:1] != p.shape:
        _check_for_missing(given, costs.labels)
        return p
    counting = [[str(i + start) for i in range(len(p))] for start in (0, 1)]
    if costs.labels is None:
        wanted = next((labels for labels in counting if set(labels) == set(given)), given)
    else:
        wanted = costs.labels
    if wanted == given or (set(wanted) != set(given) and (given in counting or wanted in counting)):
        return p
    _check_for_missing(given, wanted)
    if len(set(given)) < len(given):
        raise InputError("two probabilities have the same label; give each symbol its own")
    log.info("The probabilities were put in the order of the costs' rows: %s", some(wanted))
    return p[[given.index(label) for label in wanted]]


def _check_for_missing(given: list[str] | None, wanted: list[str] | None) -> None:
    if not given or not wanted:
        return
    odd = sorted(set(given) ^ set(wanted))
    if odd:
        raise InputError(
            f"the probabilities and the costs' rows differ in the labels {some(odd)}; give both "
            "the same labels, with a probability of 0 for a symbol that never occurs"
        )


def _from_counts(p: Array) -> Array:
    are_whole = np.isfinite(p).all() and p.min() >= 0 and (p % 1 == 0).all()
    if not are_whole or p.sum() <= 1:
        return p
    log.warning("The probabilities are counts, so they were normalised by their sum, %d", p.sum())
    return np.asarray(p / p.sum())


def _without_rounding(costs: Array) -> Array:
    scale = min(costs[np.isfinite(costs)].max(initial=0), 1)
    return np.where((costs < 0) & (costs >= -ROUNDING * scale), 0.0, costs)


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
    wrong = np.flatnonzero(~(p >= 0))
    if len(wrong):
        raise InputError(f"probabilities[{wrong[0]}] is {p[wrong[0]]:g}; it must be at least 0")
    if not abs(p.sum() - 1) <= SUM_TOLERANCE:
        raise InputError(f"probabilities sum to {p.sum():.9g}, not to 1; divide them by their sum")
    cells = np.argwhere(~(costs >= 0))
    if len(cells):
        row, column = cells[0]
        raise InputError(
            f"costs[{row}][{column}] is {costs[row, column]:g}, but a cost must be a number of at "
            "least 0; if some are negative, add a constant to all, which changes no rate"
        )
    wrong = np.flatnonzero(np.isinf(costs).all(axis=1))
    if len(wrong):
        raise InputError(f"row {wrong[0]} of costs has no finite cost; give that symbol one")
