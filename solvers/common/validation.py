"""Keeping back training rows, by which a solver chooses among its own fits."""

import numpy as np

from rdbench.interface import Array, Problem

SHARE = 1 / 20  # of the rows: few enough that the fit hardly misses them
LEAST_ROWS = 500  # to tell two fits apart; but never more than a fifth of the rows
MOST_ROWS = 20_000  # more would only cost time
STRETCHES = 200


def keep_back(problem: Problem) -> tuple[Array, Array]:
    """The indices of the rows to fit, shuffled, and of those that are kept back.

    Whole stretches are kept back, for neighbouring rows may be near copies.
    """
    rows, rng = len(problem.train), np.random.default_rng(problem.seed)
    kept = int(np.clip(rows * SHARE, min(rows / 5, LEAST_ROWS), MOST_ROWS))
    stretch = np.arange(rows) // max(1, kept // STRETCHES)
    order = np.argsort(rng.permutation(stretch[-1] + 1)[stretch], kind="stable")
    return rng.permutation(order[kept:]), order[: max(kept, 1)]
