"""The simplest code there is, as a check on the solvers: round each value, and count."""

import numpy as np

from ..interface import Array

MOST_ROUNDED_VALUES = 1 << 19  # at most, of the training rows and of the held-out ones
LEAST_ROUNDED_ROWS = 2000


def rounding_point(train: Array, test: Array, step: float) -> tuple[float, float]:
    """The rate and the distortion, on held-out rows, of rounding to steps around the median.

    Each column has its own code, from the training rows' counts. A value that they lack costs an
    escape, and then twice its logarithm.
    """
    most = max(MOST_ROUNDED_VALUES // train.shape[1], LEAST_ROUNDED_ROWS)
    train, test = (rows[:: 1 + len(rows) // most] for rows in (train, test))
    centre = np.median(train, axis=0)
    known, coded = (np.round((rows - centre) / step) for rows in (train, test))
    rate = 0.0
    for seen, own in zip(known.T, coded.T, strict=True):
        symbols, counts = np.unique(seen, return_counts=True)
        places = np.minimum(np.searchsorted(symbols, own), len(symbols) - 1)
        weights = np.where(symbols[places] == own, counts[places], 0.25 / (1 + abs(own)) ** 2)
        rate -= float(np.log(weights / (len(seen) + 1)).mean())
    return rate, float(((test - centre - step * coded) ** 2).sum(axis=1).mean() / 2)
