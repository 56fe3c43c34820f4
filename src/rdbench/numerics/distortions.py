"""Each distortion ρ, as the judge, the bounds and the curves use it. Solvers have their own."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..base.units import Unit, Units
from ..interface import Array, InputError, Invalid, Source, unknown

MAX_SHARPNESS = 1e8  # λ times the largest spread: past it single precision fails the solvers


class Distortion(ABC):
    name: str
    labels: tuple[str, str]
    """The names of its sum over a row, and of its mean for each value."""
    factor = 1.0
    """The sum is this times d times the mean."""
    is_quadratic = False
    """Then matrix products give distances, and neither a rotation nor a Gaussian needs a sum."""
    is_symbolic = False
    """Then values are symbols, which cannot be shifted or scaled."""

    @abstractmethod
    def table(self, x: Array, y: Array) -> Array:
        """ρ between each row of x and each of y, by direct subtraction."""

    @abstractmethod
    def paired(self, x: Array, y: Array) -> Array:
        """ρ between each row of x and the same row of y."""

    @abstractmethod
    def centres(self, weights: Array, x: Array) -> Array:
        """For each row of `weights`, k × m: the point with the least weighted ρ from the rows x."""

    def best_constant(self, x: Array) -> Array:
        return np.asarray(self.centres(np.ones((1, len(x))), x)[0])

    def width(self, lam: float) -> float:
        """The distance over which exp(−λρ) falls."""
        return 1 / lam

    # A textbook source with the data's spreads has a known curve, which serves to choose slopes.

    def spreads(self, x: Array, centre: Array) -> Array:
        """The spread of each independent coordinate of that source."""
        return np.array([self.table(x[:, [i]], centre[None, [i]]).mean() for i in range(len(x.T))])

    def slopes(self, spreads: Array) -> tuple[float, float]:
        """Where its rate leaves 0, and the steepest slope that can be fitted."""
        return 1 / float(spreads.max()), MAX_SHARPNESS / float(spreads.max())

    def water_filling(self, spreads: Array, lam: float) -> tuple[float, float]:
        """Its rate and its distortion."""
        errors = np.minimum(spreads, 1 / lam)
        return self.factor * np.log(spreads / errors).sum(), self.factor * errors.sum()


class Squared(Distortion):
    name = "squared"
    labels = ("½‖x−y‖²", "mean squared error")
    factor = 0.5
    is_quadratic = True

    def table(self, x: Array, y: Array) -> Array:
        return _distances(x, y, "sqeuclidean") / 2

    def paired(self, x: Array, y: Array) -> Array:
        return np.asarray(((x - y) ** 2).sum(axis=-1) / 2)

    def centres(self, weights: Array, x: Array) -> Array:
        return np.asarray(weights @ x / weights.sum(axis=1, keepdims=True))

    def best_constant(self, x: Array) -> Array:
        varies = (x != x[0]).any(axis=0)  # a constant column's mean would be rounded
        return np.asarray(np.where(varies, x.mean(axis=0), x[0]))

    def width(self, lam: float) -> float:
        return 1 / math.sqrt(lam)


class Absolute(Distortion):
    name = "absolute"
    labels = ("Σ|x−y|", "mean absolute error")

    def table(self, x: Array, y: Array) -> Array:
        return _distances(x, y, "cityblock")

    def paired(self, x: Array, y: Array) -> Array:
        return np.asarray(abs(x - y).sum(axis=-1))

    def centres(self, weights: Array, x: Array) -> Array:
        """Medians."""
        half = weights.sum(axis=1, keepdims=True) / 2
        tallies = (_tally(weights, c) for c in x.T)
        return np.column_stack([v[(m.cumsum(axis=1) >= half).argmax(axis=1)] for v, m in tallies])


class Hamming(Distortion):
    name = "hamming"
    labels = ("Hamming distance", "symbol error rate")
    is_symbolic = True

    def table(self, x: Array, y: Array) -> Array:
        return np.asarray(_distances(x, y, "hamming") * x.shape[1])

    def paired(self, x: Array, y: Array) -> Array:
        return np.asarray((x != y).sum(axis=-1))

    def centres(self, weights: Array, x: Array) -> Array:
        """Modes."""
        tallies = (_tally(weights, column) for column in x.T)
        return np.column_stack([values[masses.argmax(axis=1)] for values, masses in tallies])

    def slopes(self, spreads: Array) -> tuple[float, float]:
        return max(0.2, math.log(max(1 - spreads.max(), 1e-9) / spreads.max())), 40.0

    def water_filling(self, spreads: Array, lam: float) -> tuple[float, float]:
        chances = np.minimum(spreads, [[0.5], [1 / (1 + math.exp(lam))]])
        entropies = -(chances * np.log(chances) + (1 - chances) * np.log1p(-chances)).sum(axis=1)
        return entropies[0] - entropies[1], chances[1].sum()


class Matrix(Distortion):
    """A table of costs. It is the only one that is not symmetric, or that can be infinite."""

    name = "matrix"
    labels = ("mean cost", "mean cost")
    is_symbolic = True

    def __init__(self, costs: Array) -> None:
        self.costs = costs

    def table(self, x: Array, y: Array) -> Array:
        return np.asarray(self.costs[x.astype(int), self._letters(y)])

    def paired(self, x: Array, y: Array) -> Array:
        return np.asarray(self.costs[x[:, 0].astype(int), self._letters(y)])

    def centres(self, weights: Array, x: Array) -> Array:
        symbols, masses = _tally(weights, x[:, 0])
        totals = masses @ np.minimum(self.costs[symbols.astype(int)], 1e100)
        return np.asarray(totals.argmin(axis=1)[:, None], np.float64)

    def _letters(self, y: Array) -> Array:
        count = self.costs.shape[1]
        wrong = y[~np.isin(y, np.arange(count))]
        if len(wrong):
            raise Invalid(
                f"{wrong[0]:g} is not a reproduction; those are the integers 0 to {count - 1}"
            )
        return y[:, 0].astype(int)


SQUARED = Squared()
DISTORTIONS = {each.name: each for each in (SQUARED, Absolute(), Hamming(), Matrix(np.empty(0)))}


def distortion_of(source: Source) -> Distortion:
    if source.distortion not in DISTORTIONS:
        raise unknown("distortion", source.distortion, DISTORTIONS)
    return Matrix(source.finite.costs) if source.finite else DISTORTIONS[source.distortion]


def need_squared(source: Source, action: str) -> None:
    if not distortion_of(source).is_quadratic:
        raise InputError(
            f"{source.name} has {source.distortion} distortion; only squared can be {action}"
        )


def units_of(unit: Unit, name: str, dim: int) -> Units:
    """A record of a later release may name a distortion that this one lacks."""
    known = DISTORTIONS.get(name)
    summed, mean = known.labels if known else (name, name)
    if unit == "nats":
        return Units(unit, summed, 1.0)
    return Units(unit, mean, 1 / (dim * (known.factor if known else 1)))


def _distances(x: Array, y: Array, metric: str) -> Array:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(x, y, metric))


def _tally(weights: Array, column: Array) -> tuple[Array, Array]:
    """The column's values in order, and the weight of each."""
    order = np.argsort(column)
    values, firsts = np.unique(column[order], return_index=True)
    return values, np.add.reduceat(weights[:, order], firsts, axis=1)
