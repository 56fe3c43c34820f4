"""Judging a network's lower bound (Yang and Mandt 2022) on held-out rows.

The network only supplies log v. Any v gives a bound, so it needs no trust.
"""

import math

import numpy as np

from ..interface import Array, InputError, Source
from ..numerics.distortions import distortion_of
from ..numerics.peaks import Landscape
from ..scoring.score import standard_error

LEAST_BATCHES = 10
MOST_BATCHES = 25
MOST_ROWS = 2000  # in a batch
STARTS = 400


def batch_size(held_out: int) -> int:
    if held_out < 2 * LEAST_BATCHES:
        raise InputError(
            f"the neural bound needs 20 held-out rows, not {held_out}; use --method dual"
        )
    return min(MOST_ROWS, held_out // LEAST_BATCHES)


def neural_bound(source: Source, lam: float, test: Array, log_v: Array) -> tuple[float, float]:
    """E log v − log E C_k, with its standard error. C_k is sup c on a batch of k rows."""
    if not np.isfinite(log_v).all():
        raise InputError("the network diverged; try another --seed, or --method dual")
    size = batch_size(len(test))
    count = min(MOST_BATCHES, len(test) // size)
    batches = np.random.default_rng(0).permutation(len(test))[: count * size].reshape(count, size)
    logs = np.array([_log_sup(test[rows], log_v[rows], lam, source) for rows in batches])
    sups = np.exp(logs - logs.max())
    units = source.units()
    labels = np.arange(len(test))
    if units is not None:
        _, labels = np.unique(units, return_inverse=True)
    sizes = np.bincount(labels)
    errors = (
        standard_error(np.bincount(labels, log_v) / sizes, sizes),
        standard_error(sups / sups.mean(), np.ones(count)),
    )
    return float(log_v.mean() - logs.max() - math.log(sups.mean())), math.hypot(*errors)


def _log_sup(x: Array, log_v: Array, lam: float, source: Source) -> float:
    x = x - x.mean(axis=0)
    landscape = Landscape(x, log_v - math.log(len(x)), lam, distortion_of(source))
    values, onward = landscape.climb(x)
    best = np.argsort(-np.maximum(values, landscape.log_c(onward)))[:STARTS]
    return float(landscape.peaks(onward[best], 60)[1][0])
