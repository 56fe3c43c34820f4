"""The sequential channel. docs/signals.md says why its score is a true bound.

Each row goes through the network alone, so this is the plain definition, and needs no audit.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ...interface import Array, Invalid
from ...numerics.rows import over_tiles
from ..contract import MAX_REACH, chosen
from .stages import staged

MAX_COMPONENTS = 64
ROWS_AT_A_TIME = 1 << 16  # values


def rates_and_outcomes(
    model: bytes, x: Array, lam: float, seed: list[int], alive: Callable[[], None], is_whole: bool
) -> Array:
    """For each row, the rate of one reproduction; then that `is_whole`, or only its distortion."""
    network = staged(model)

    def of_row(place: int) -> Array:
        rng = np.random.default_rng([*seed, place])
        rates = []

        def draw(*arrays: Array) -> Array:
            y, rate = best_channel(*arrays, rng=rng)
            rates.append(rate)
            alive()
            return y

        y = network.reproduce(x[place], lam, draw)
        alive()
        return np.append(math.fsum(rates), y if is_whole else ((x[place] - y) ** 2).sum() / 2)

    return _by_rows(of_row, *x.shape)


def prior_reproductions(
    model: bytes, count: int, lam: float, seed: int, alive: Callable[[], None]
) -> Array:
    """Each value is drawn from its own mixture, with no row to follow."""
    network = staged(model)
    no_row = np.zeros(network.inputs[0][2])

    def of_row(place: int) -> Array:
        rng = np.random.default_rng([seed, place])

        def draw(u: Array, *mixture: Array) -> Array:
            _, logits, means, variances = _flat(np.zeros_like(u), *mixture)
            picks = chosen(logits, rng), np.arange(u.size)
            alive()
            return rng.normal(means[picks], np.sqrt(variances[picks]))

        return network.reproduce(no_row, lam, draw)

    return _by_rows(of_row, count, no_row.size)


def _by_rows(of_row: Callable[[int], Array], count: int, dim: int) -> Array:
    def of_rows(places: Array) -> list[Array]:
        return [of_row(int(place)) for place in places]

    first = of_row(0)  # which loads the stages
    others = over_tiles(of_rows, np.arange(1, count), math.ceil(ROWS_AT_A_TIME / dim))
    return np.array([first, *(row for tile in others for row in tile)])


def best_channel(*arrays: Array, rng: Generator) -> tuple[Array, float]:
    """A draw y for the values u, and log q(y | u) − log ν(y), whose mean is the rate.

    Args:
        arrays: u; and the logits, means and variances of each value's mixture ν.
        rng: gives all the noise.
    """
    u, logits, means, variances = _flat(*arrays)
    log_weights = _normalised(logits)
    log_spreads = np.log1p(variances)
    log_shares = _normalised(log_weights - ((u - means) ** 2 / (1 + variances) + log_spreads) / 2)
    picks = (np.exp(log_shares[:-1]).cumsum(axis=0) < rng.random(len(u))).sum(axis=0)
    picked = picks, np.arange(len(u))
    mean, variance = means[picked], variances[picked]
    noise = rng.standard_normal(len(u))
    # z is standard normal under ν. In these terms no large numbers cancel, and v may be 0.
    z = np.sqrt(variance) * (u - mean) / (1 + variance) + noise / np.sqrt(1 + variance)
    rates = log_shares[picked] - log_weights[picked] + (log_spreads[picked] + z**2 - noise**2) / 2
    # Single precision hides the last bits of y, which the rate does not pay for.
    y = (mean + np.sqrt(variance) * z).astype(np.float32)
    return y.reshape(arrays[0].shape), float(rates.sum())


def _normalised(logs: Array) -> Array:
    logs = logs - logs.max(axis=0)
    return np.asarray(logs - np.log(np.exp(logs).sum(axis=0)))


def _flat(u: Array, *mixture: Array) -> list[Array]:
    """Checked and in float64: u as n values, and the others as components × n."""
    count = max(len(each) if each.ndim else 0 for each in mixture)
    shape = (count, *u.shape)
    fits = all(
        each.ndim == len(shape) and all(a in (1, b) for a, b in zip(each.shape, shape, strict=True))
        for each in mixture
    )
    if not (fits and 0 < count <= MAX_COMPONENTS):
        raise Invalid(
            f"the predictor gives mixtures of the shapes {[each.shape for each in mixture]} for "
            f"values of the shape {u.shape}; put 1 to {MAX_COMPONENTS} components on a first axis"
        )
    logits, means, variances = mixture
    if not (np.isfinite(logits).all() and variances.min(initial=0) >= 0):
        raise Invalid(
            "the predictor gives a logit that is not finite, or a variance below 0 or NaN"
        )
    if not all(abs(each).max(initial=0) <= MAX_REACH for each in (u, means, np.sqrt(variances))):
        raise Invalid(
            f"the predictor gives NaN, or a value, a mean or a deviation over {MAX_REACH:g}, at "
            "which rounding would spoil the score; subtract the mean, or use a smaller lam"
        )
    flat = (
        np.broadcast_to(each, shape).astype(np.float64, order="C").reshape(count, -1)
        for each in mixture
    )
    return [u.astype(np.float64).ravel(), *flat]
