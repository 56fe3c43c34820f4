"""Finding principal axes that hold nothing but noise, along which a fit could only overfit."""

import math

import numpy as np

from rdbench.interface import Array

# A total variance, in units of 1/λ. Overfitting less noise than this costs next to nothing.
NOISE_WORTH_DROPPING = 8.0
# Rows have structure if their squared length varies this many times more than a Gaussian's.
UNEVEN = 1.5
NOISE_PILOT_ATOMS = 64
NOISE_PILOT_ROWS = 36_000
NOISE_PILOT_STEPS = 6


def by_chance(dim: int, rows: int) -> float:
    """A principal variance that so many rows of unit noise seldom pass."""
    return (1 + 1.2 * math.sqrt(dim / rows)) ** 2


def axes_with_signal(x: Array, variances: Array, threshold: float) -> int:
    """How many of the leading axes to keep: all, or those with a variance above the `threshold`.

    A Gaussian gains nothing along an axis with a variance under 1, but other data may. So the rest
    go only if the rows' lengths there are Gaussian, and a pilot fit does better without them.
    """
    count = max(1, int((variances > threshold).sum()))
    is_uneven = (x[:, count:] ** 2).sum(axis=1).var() > UNEVEN * 2 * (variances[count:] ** 2).sum()
    if is_uneven or len(x) < NOISE_PILOT_STEPS * NOISE_PILOT_ATOMS:
        return len(variances)
    fresh, *batches = np.array_split(x, NOISE_PILOT_STEPS)
    points = batches[-1][:NOISE_PILOT_ATOMS]
    for rows in [*batches, np.vstack(batches)]:
        shares = _posterior(rows, points)[0]
        points = shares.T @ rows / (shares.sum(axis=0)[:, None] + 1e-9)
    narrow = points.copy()
    narrow[:, count:] = 0
    is_noise = _posterior(fresh, narrow)[1] < _posterior(fresh, points)[1]
    return count if is_noise else len(variances)


def _posterior(x: Array, points: Array) -> tuple[Array, float]:
    """Each atom's responsibility for each row; and the objective, up to a term of the rows'."""
    logits = x @ points.T - (points**2).sum(axis=1) / 2
    top = logits.max(axis=1, keepdims=True)
    terms = np.exp(np.maximum(logits - top, -40))
    total = terms.sum(axis=1, keepdims=True)
    return terms / total, -float((top + np.log(total)).mean(dtype=np.float64))
