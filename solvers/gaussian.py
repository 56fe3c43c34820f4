"""One Gaussian with the data's mean and covariance: the score for doing nothing."""

from collections.abc import Iterator

import numpy as np

from rdbench.interface import Mixture, Problem

from .common.frame import need

CHUNK = 1 << 22  # values that are centred at a time, so that the rows are never copied whole


def solve(problem: Problem) -> Iterator[Mixture]:
    """Reverse water-filling: along a principal axis of variance v, ν has max(v − 1/λ, 0)."""
    need(problem, "squared")
    x = problem.train
    mean = x.mean(axis=0)
    centred = (chunk - mean for chunk in np.array_split(x, 1 + x.size // CHUNK))
    variances, axes = np.linalg.eigh(sum(chunk.T @ chunk for chunk in centred) / len(x))
    kept = variances > 1 / problem.lam
    factor = axes[:, kept] * np.sqrt(variances[kept] - 1 / problem.lam)
    yield Mixture(mean[None], factor[None])
