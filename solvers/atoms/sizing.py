"""How many atoms a method should have, given the data, the rate and the budget."""

import math

import numpy as np

from rdbench.interface import Array, Problem

from ..common.frame import SURVEY, Frame
from ..common.start import equal_weights, shuffle
from ..common.tiles import Tiles
from .kernel import moments

USUAL = 1000  # atoms, which any budget gets unless the data call for fewer
LEAST = 20
TOLERATED = 0.1  # nats of sampling error by the formula: spare atoms often merge, and add less
PAIRS_PER_SECOND = 1e9  # of rows and atoms in few dimensions, on two ordinary cores
DIMENSIONS = 25  # that double the cost of a pair
FREE = 0.5  # a variance, in units of 1/λ, below which atoms are held together along an axis
PILOT_ROWS, PILOT_STEPS = 16_000, 6
FALL = 0.6  # the power of n with which the loss from too few atoms falls, at a few nats of rate


def affordable(problem: Problem, meetings: float) -> int:
    """The most atoms that can each meet so many rows within the budget, or rows so many atoms."""
    pairs = (problem.seconds or 0) * PAIRS_PER_SECOND / (1 + problem.train.shape[1] / DIMENSIONS)
    return max(USUAL, int(pairs / meetings))


def atoms_for(problem: Problem, most: int) -> int:
    """The n, up to `most`, that balances the loss from too few atoms against overfitting.

    Each atom that moves in k dimensions adds k/2m nats of sampling error on m rows. The loss
    is about e^(R + 1)/n for a Gaussian of the same covariance, whose rate is R. Where that asks
    for many atoms, a pilot measures the real loss.
    """
    if problem.distortion != "squared":
        return USUAL
    frame = Frame.of(problem).principal(problem)
    price = max((frame.variances > FREE).sum(), 1) / (2 * len(problem.train))
    by_chance = (1 + math.sqrt(frame.dim / min(len(problem.train), SURVEY))) ** 2  # of unit noise
    rate = np.log(frame.variances[frame.variances > by_chance]).sum() / 2
    n = max(math.sqrt(math.exp(min(rate, 50) + 1) / price), min(USUAL, TOLERATED / price))
    if min(n, most, len(problem.train)) > 1.5 * USUAL:
        rows = frame.inward(problem.train, np.resize(shuffle(problem), 2 * PILOT_ROWS))
        n = max(USUAL, USUAL * (FALL * _loss(rows) / (price * USUAL)) ** (1 / (1 + FALL)))
    n = min(n, most, len(problem.train))
    return max(LEAST, int(float(f"{n:.2g}")))  # round, so that seeds mostly agree


def _loss(rows: Array) -> float:
    """What the usual number of atoms lose, from EM on half the rows and a look at the others.

    Atoms are enough if the rows scatter around them with variances of at most 1. A Gaussian
    around each atom would gain Σ (v − 1 − log v)/2 over the larger ones: about half the loss.
    """
    fitting, fresh = np.split(rows, 2)
    data, points, weights = Tiles.cut(fitting, USUAL), fitting[:USUAL], equal_weights(USUAL)
    for _ in range(PILOT_STEPS):
        sums = moments(data, points, weights)
        points = points + np.asarray(sums.pull) / (np.asarray(sums.mass)[:, None] + 1e-20)
    _, mass, pull = map(np.asarray, moments(Tiles.cut(fresh, USUAL), points, weights))
    explained = pull.T @ points + points.T @ pull + (mass * points.T) @ points
    variances = np.maximum(np.linalg.eigvalsh(fresh.T @ fresh / len(fresh) - explained), 1)
    return float((variances - 1 - np.log(variances)).sum())
