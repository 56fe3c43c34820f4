"""How many atoms a method should have, given the data, the rate and the device's speed."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rdbench.interface import Array

from ..common.covariance import Spectrum
from ..common.data import FRAME_ROWS, Data
from ..common.noise import by_chance
from ..common.pace import Pace, is_timed
from ..common.start import equal_weights
from ..common.tiles import Tiles
from .kernel import moments
from .tuning import (
    FREE_VARIANCE,
    FRESH_SHARE,
    LEAST_ATOMS,
    LEAST_TIMED_SHARE,
    LOSS_EXPONENT,
    MOST_TIMING_SHARE,
    PILOT_ROWS,
    PILOT_STEPS,
    TIMED_PASSES,
    TOLERATED_SAMPLING_ERROR,
    USUAL_ATOMS,
)

MOST_TILES = 1 << 20


def affordable(data: Data, meetings: float) -> int:
    """The most atoms that the time left allows, by the fastest of a few timed passes.

    Args:
        data: for its rows and its budget.
        meetings: how many rows each atom must be paired with, over all the steps.

    Returns:
        The number of atoms. Without a clock, it is `USUAL_ATOMS`.
    """
    if not is_timed(data.problem):
        return USUAL_ATOMS
    tiles = _pilot_tiles(data, data.fitting)
    pace = Pace(data.problem)
    points = data.fitting.take(range(USUAL_ATOMS), axis=0, mode="wrap")
    weights = equal_weights(USUAL_ATOMS)
    count = 1  # of tiles in a pass

    def passes() -> Iterator[int]:
        while True:
            moments(replace(tiles, count=count), points, weights).mass.block_until_ready()
            yield count * tiles.rows.shape[1] * USUAL_ATOMS

    most = 0.0
    timed = list[float]()
    for pairs in pace.timed(passes()):
        if pace.is_last() or count > MOST_TILES:
            break
        if pace.step > LEAST_TIMED_SHARE:
            most = max(most, pairs * pace.steps_left / meetings)
            timed.append(pace.step)
        elif pace.steps > 1:
            count *= 2
        # One long pass may be a stall. Two long ones mean that the budget is short.
        if len(timed) == TIMED_PASSES or len(timed) * min(timed[1:], default=0) > MOST_TIMING_SHARE:
            break
    return max(LEAST_ATOMS, _rounded(most))


def atoms_for(data: Data, most: int) -> int:
    """The n that balances the loss from too few atoms against overfitting, up to `most`.

    Each atom that moves in k dimensions adds k/2m nats of sampling error on m rows. The loss
    is about e^(R + 1)/n for a Gaussian of the same covariance, whose rate is R. Where that asks
    for many atoms, a pilot measures the real loss.

    Args:
        data: the m rows to fit.
        most: what the budget allows.
    """
    rows = len(data.fitting)
    if data.distortion.power != 2:
        return min(USUAL_ATOMS, most)
    variances = Spectrum.of(data.fitting[:FRAME_ROWS]).variances
    price = max((variances > FREE_VARIANCE).sum(), 1) / (2 * rows)
    rate = np.log(variances[variances > by_chance(len(variances), min(rows, FRAME_ROWS))]).sum() / 2
    n = max(
        math.sqrt(math.exp(min(rate, 50) + 1) / price),
        min(USUAL_ATOMS, TOLERATED_SAMPLING_ERROR / price),
    )
    if min(n, most, rows) > 1.5 * USUAL_ATOMS:
        n = max(
            USUAL_ATOMS,
            USUAL_ATOMS
            * (LOSS_EXPONENT * _loss(data) / (price * USUAL_ATOMS)) ** (1 / (1 + LOSS_EXPONENT)),
        )
    return max(LEAST_ATOMS, _rounded(min(n, most, rows)))


def for_passes(data: Data, passes: float, rows_per_atom: float = 150) -> tuple[Data, int]:
    """For a method that steps on all its rows: as many rows and atoms as allow so many passes."""
    if not is_timed(data.problem):
        return data, USUAL_ATOMS
    pairs = affordable(data, passes)
    rows = min(len(data.fitting), _rounded(math.sqrt(pairs * rows_per_atom)))
    return replace(data, fitting=data.fitting[:rows]), max(LEAST_ATOMS, _rounded(pairs / rows))


def _rounded(n: float) -> int:
    """To two digits, so that seeds mostly agree."""
    return int(float(f"{n:.2g}"))


def _pilot_tiles(data: Data, rows: Array) -> Tiles:
    """All have one shape, so the pilot and the timing compile once."""
    repeated = rows.take(np.arange(PILOT_ROWS), axis=0, mode="wrap")
    return Tiles.cut(repeated, USUAL_ATOMS, distortion=data.distortion)


def _loss(data: Data) -> float:
    """What the usual number of atoms lose, from EM on some rows and a look at others.

    Atoms are enough if the rows scatter around them with variances of at most 1. A Gaussian
    around each atom would gain Σ (v − 1 − log v)/2 over the larger ones: about half the loss.
    """
    split = min(PILOT_ROWS, round((1 - FRESH_SHARE) * len(data.fitting)))
    fitting = _pilot_tiles(data, data.fitting[:split])
    fresh = _pilot_tiles(data, data.fitting[split:])
    points = data.fitting[:USUAL_ATOMS]
    weights = equal_weights(USUAL_ATOMS)
    for _ in range(PILOT_STEPS):
        sums = moments(fitting, points, weights)
        points = points + np.asarray(sums.pull) / (np.asarray(sums.mass)[:, None] + 1e-20)
    _, mass, pull = map(np.asarray, moments(fresh, points, weights))
    explained = pull.T @ points + points.T @ pull + (mass * points.T) @ points
    x = np.asarray(fresh.rows)[:, :, :-1].reshape(-1, data.frame.dim)
    variances = np.maximum(np.linalg.eigvalsh(x.T @ x / PILOT_ROWS - explained), 1)
    return float((variances - 1 - np.log(variances)).sum())
