"""Whether a log-density p is that of a sampler μ, in its shape and in its constant."""

import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array

CHECKED_VALUES = 2_000_000  # a sample of this many values is checked in about a second
LEAST_CHECKED_ROWS = 2000
MOST_CHECKED_ROWS = 50_000
SURE = 6.0  # standard errors. Right densities must pass, though hundreds of means are tested.
METROPOLIS_STEPS = (1, 1 / 4, 1 / 16, 1 / 64)  # from jumps between modes to moves within one
PRECISE = 0.02  # the constant counts as unchecked if its standard error is over this many nats
FITTED_ROWS = 5000

Draw = Callable[[Generator, int], Array]
LogDensity = Callable[[Array], Array]


class Mismatch(Exception):
    """The density is not the sampler's."""


def check_density(draw: Draw, log_density: LogDensity, dim: int) -> str | None:
    """Test that a density belongs to a sampler. Raises Mismatch with the cause if not.

    Args:
        draw: gives so many samples, count × dim, from a generator.
        log_density: gives one value for each row.
        dim: the values in a row.

    Returns:
        What could not be checked, if anything.
    """
    rng = np.random.default_rng([0, 0, 5])
    count = int(np.clip(CHECKED_VALUES / dim, LEAST_CHECKED_ROWS, MOST_CHECKED_ROWS))
    x = draw(rng, count)
    log_p = log_density(x)
    if not np.isfinite(log_p).all():
        raise Mismatch("log_density is not finite at a row that sample drew")
    steps = draw(rng, count) - draw(rng, count)
    drift = max(_drift(x, log_p, size * steps, log_density) for size in METROPOLIS_STEPS)
    if drift > SURE:
        raise Mismatch(
            f"log_density does not have the shape of the samples, by {drift:.0f} standard errors; "
            "check its parameters, such as a variance that is used as a deviation"
        )
    offset, error = _log_total(x, log_p, draw(rng, max(FITTED_ROWS, 4 * dim)), log_density)
    if error < 1 and abs(offset) > SURE * error:
        raise Mismatch(
            f"log_density is too {'high' if offset > 0 else 'low'} by {abs(offset):.3g} ± "
            f"{error:.1g} nats, so it does not integrate to 1; check its constant"
        )
    if error > PRECISE:
        how = f"only to within {SURE * error:.1g} nats" if error < 1 else "not at all"
        return f"the constant of log_density could be checked {how}; the answer takes it on trust"
    return None


def _drift(x: Array, log_p: Array, steps: Array, log_density: LogDensity) -> float:
    """How far one Markov step that keeps p moves the samples, in standard errors.

    Barker's rule accepts a symmetric proposal y with the chance p(y)/(p(x) + p(y)). If x is drawn
    from p, so is the result, whatever the support: then no function of x changes its mean. Those
    that we watch are bounded, so that heavy tails do no harm.
    """
    from scipy.special import expit

    middle, spread = _middle_and_spread(np.c_[x, log_p])

    def features(rows: Array, log_values: Array) -> Array:
        squashed = np.tanh((np.c_[rows, log_values] - middle) / (2 * spread))
        return np.hstack([squashed, squashed**2])

    before = features(x, log_p)
    changes = np.zeros_like(before)
    for y in (x + steps, x - steps):
        log_p_there = log_density(y)
        changes += expit(log_p_there - log_p)[:, None] * (features(y, log_p_there) - before)
    # The floor stands for moves that are too rare to have been seen.
    errors = changes.std(axis=0) / math.sqrt(len(x)) + 1 / len(x)
    return float((abs(changes.mean(axis=0)) / errors).max())


def _log_total(
    x: Array, log_p: Array, others: Array, log_density: LogDensity
) -> tuple[float, float]:
    """log ∫ p and its standard error, by bridge sampling.

    For a Gaussian mixture g that is fitted to `others`, c = log ∫ p is the value at which
    E_μ sigmoid(log g/p + c) = E_g sigmoid(log p/g − c). Each is the overlap of the two.
    """
    from scipy.optimize import brentq
    from scipy.special import expit

    log_g, drawn = _fitted_mixture(others, len(x))
    at_samples = log_g(x) - log_p
    at_drawn = log_density(drawn) - log_g(drawn)

    def overlaps(c: float) -> tuple[Array, Array]:
        return expit(at_samples + c), expit(at_drawn - c)

    def imbalance(c: float) -> float:
        of_samples, of_drawn = overlaps(c)
        return float(of_samples.mean() - of_drawn.mean())

    reach = abs(at_samples).max() + max(at_drawn.max(), 0) + 50
    offset = brentq(imbalance, -reach, reach, maxiter=1000)
    of_samples, of_drawn = overlaps(offset)
    if of_samples.sum() < 20:  # too few rows for their spread to be a standard error
        return offset, math.inf
    slope = (of_samples * (1 - of_samples)).mean() + (of_drawn * (1 - of_drawn)).mean()
    return offset, math.sqrt((of_samples.var() + of_drawn.var()) / len(x)) / slope


def _fitted_mixture(x: Array, count: int) -> tuple[LogDensity, Array]:
    """The log-density of a Gaussian mixture that is fitted to x, and `count` draws of it."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    middle, spread = _middle_and_spread(x)
    components = 8 if x.shape[1] <= 16 else 1
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model = GaussianMixture(components, max_iter=30, random_state=0).fit((x - middle) / spread)

    def log_g(rows: Array) -> Array:
        return np.asarray(model.score_samples((rows - middle) / spread) - np.log(spread).sum())

    return log_g, middle + spread * model.sample(count)[0]


def _middle_and_spread(x: Array) -> tuple[Array, Array]:
    low, middle, high = np.percentile(x, [16, 50, 84], axis=0)
    return middle, np.where(high > low, (high - low) / 2, 1.0)
