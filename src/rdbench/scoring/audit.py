"""Holding a fast potential against the plain one, each time that a solution is scored."""

from collections.abc import Callable

import numpy as np

from ..interface import Array
from .plain import Potential

JUDGE_ROUNDING = 1e-7  # nats: the judge's precision, below which no difference is evidence
RELATIVE_ROUNDING = 1e-9  # of a large potential, which cannot be as precise as that
ERRORS_BEYOND_CHANCE = 5.0  # standard errors that chance does not explain
# The plain form can be a hundred times slower, so it checks one row in this many.
ROWS_PER_SAMPLE = 2000
LEAST_SAMPLE = 6


def audited(
    fast: Potential, plain: Callable[[Array], Potential], x: Array, lam: float, seed: int
) -> Potential:
    """The fast values if they pass the audit, or else the plain ones.

    Args:
        fast: φ and the distortion of each row.
        plain: computes the same for any rows, by the definition.
        x: the rows, m × d.
        lam: the slope λ.
        seed: chooses the rows that are compared. It comes from the solution's digest.
    """
    if _is_possible(fast, lam):
        rows = _sample(fast[0], seed)
        if _agree((fast[0][rows], fast[1][rows]), plain(x[rows])):
            return fast[0], np.maximum(fast[1], 0)
    return plain(x)


def _is_possible(potential: Potential, lam: float) -> bool:
    """Whether every row's distortion and rate are at least 0. The rate is a KL divergence."""
    phi, distortions = potential
    rates = phi - lam * distortions
    return bool(((lam * distortions >= -JUDGE_ROUNDING) & (rates >= -_tolerance(phi))).all())


def _sample(phi: Array, seed: int) -> Array:
    """Random rows, and the two whose values are the most extreme."""
    count = max(LEAST_SAMPLE, len(phi) // ROWS_PER_SAMPLE)
    random = np.random.default_rng(seed).integers(len(phi), size=count)
    return np.unique([*random, phi.argmin(), phi.argmax()])


def _agree(fast: Potential, plain: Potential) -> bool:
    """Distortions are compared by their ratio, since at a small slope they hardly affect φ."""
    phi_agrees = abs(fast[0] - plain[0]) <= _tolerance(fast[0])
    scale = np.maximum(plain[1], np.median(plain[1]))
    distortion_agrees = abs(fast[1] - plain[1]) <= JUDGE_ROUNDING * scale
    return bool((phi_agrees & distortion_agrees & np.isfinite(plain[0])).all())


def _tolerance(phi: Array) -> Array:
    return np.asarray(JUDGE_ROUNDING + RELATIVE_ROUNDING * abs(phi))
