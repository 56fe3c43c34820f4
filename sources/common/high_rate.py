"""The optimum of any source with a density, at high rate.

With h the entropy of μ, Shannon's lower bound is S = h − (d/2) log(2π/λ), and taking ν = μ gives

    S ≤ F ≤ S + KL(μ ‖ μ ∗ N(0, I/λ))

For a smooth density, the width of this bracket falls as 1/λ².
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array

WIDEST_BRACKET = 0.02  # nats. A wider bracket would hide the differences between good solvers.
DRAW_PAIRS = 32  # with n pairs of draws around each row, the width is overstated by about 2/n of it
BRACKET_CHUNK_ROWS = 250  # one chunk is enough to see that a bracket is far too wide
LEAST_BRACKET_ROWS = 4000
MOST_BRACKET_ROWS = 20_000
ERRORS_IN_WIDTH = 3  # standard errors that are added to the width
CLIFF = 6.0  # after such a fall in the log-density, the source almost never has a row


@dataclass(frozen=True)
class Entropy:
    value: float
    error: float
    kind: Literal["exact", "monte-carlo", "bracket"] = "exact"


def log_volume(dim: int, lam: float) -> float:
    """(d/2) log(2π/λ), the logarithm of ∫ exp(−λρ(x, y)) dx."""
    return dim / 2 * math.log(2 * math.pi / lam)


def bracket_width(
    draw: Callable[[Generator, int], Array], log_density: Callable[[Array], Array], lam: float
) -> float:
    """KL(μ ‖ μ ∗ N(0, I/λ)) by Monte Carlo, erring upwards."""
    rng = np.random.default_rng([0, 0, 4])
    terms = np.empty(0)
    while True:
        terms = np.r_[terms, _divergences(draw(rng, BRACKET_CHUNK_ROWS), log_density, lam, rng)]
        mean = terms.mean()
        margin = ERRORS_IN_WIDTH * terms.std() / math.sqrt(len(terms))
        settled = len(terms) >= LEAST_BRACKET_ROWS and margin < mean / 4
        if settled or len(terms) >= MOST_BRACKET_ROWS or mean - margin > WIDEST_BRACKET:
            return float(mean + margin)


def _divergences(
    x: Array, log_density: Callable[[Array], Array], lam: float, rng: Generator
) -> Array:
    """A term for each row, whose mean is that of w = log μ(x) − log E μ(x + Z/√λ).

    The mean of exp(−w) is 1, less the mass that the noise carries to where μ has none. So adding
    expm1(−w) and that mass leaves the mean as it is, and takes away nearly all the variance.
    """
    count, dim = x.shape
    noise = rng.standard_normal((DRAW_PAIRS, count, dim)) / math.sqrt(lam)
    around = np.concatenate([x + noise, x - noise]).reshape(-1, dim)
    changes = log_density(around).reshape(2 * DRAW_PAIRS, count) - log_density(x)
    # A row all of whose draws fall off the density shows a hopeless bracket, not an infinite one.
    w = np.clip(math.log(2 * DRAW_PAIRS) - np.logaddexp.reduce(changes, axis=0), -CLIFF, 100)
    return np.asarray(w + np.expm1(-w) + (changes < -CLIFF).mean(axis=0))
