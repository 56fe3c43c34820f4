"""Where the atoms start. With one seed, every method starts from the same training samples."""

import numpy as np

from rdbench.interface import Array, Problem

from .frame import Frame

JITTER = 0.01  # of the frame's reach: enough to part atoms that start together


def shuffle(problem: Problem) -> Array:
    return np.random.default_rng(problem.seed).permutation(len(problem.train))


def distinct_samples(problem: Problem, n: int) -> Array:
    """Up to n different training rows, so that a small alphabet is there whole."""
    order, count = shuffle(problem), n
    while True:
        rows = problem.train[order[:count]] + 0.0  # −0 becomes 0
        whole_rows = np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}")
        first = np.sort(np.unique(whole_rows, return_index=True)[1])
        if len(first) >= n or count >= len(order):
            return np.asarray(rows[first[:n]])
        count *= 8


def initial_points(problem: Problem, frame: Frame, n: int) -> Array:
    """n jittered training samples, or draws of the warm start, in the frame."""
    rng = np.random.default_rng([problem.seed, 2])
    if (start := problem.start) is None:
        points = frame.inward(problem.train, np.resize(shuffle(problem), n))
    else:
        centres = start._centres()
        weights = np.ones(len(centres.points)) if centres.weights is None else centres.weights
        ends = np.cumsum(weights) / np.sum(weights)
        points = frame.inward(centres.points, np.searchsorted(ends, (np.arange(n) + 0.5) / n))
    points += JITTER * frame.reach * rng.standard_normal(points.shape, np.float32)
    return points


def equal_weights(n: int) -> Array:
    return np.full(n, 1 / n, np.float32)
