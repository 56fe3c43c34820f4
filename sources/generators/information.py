"""Bounds on the information I that a row x = g(z) + ε holds about z, with ε from N(0, I).

A row's own information is i = φ*(x) − ‖ε‖²/2, and importance sampling estimates φ*. With fresh
draws, the estimate is too high on average. If z itself replaces one of the draws, it is too low
(Grosse, Ghahramani and Adams 2015; Sobolev and Vetrov 2019). That holds for any proposal.
"""

import math
from collections.abc import Iterator

import numpy as np

from rdbench.interface import Array

from .posterior import Function, Proposal, energies, linearise

BANK = 20_000  # draws of the prior, among which the search for a row's modes starts
BANK_VALUES = 1 << 25  # of their outputs, at most
MODE_STARTS = 12
PROPOSAL_DRAWS = 1024  # of the proposal, for a row
CHUNK_VALUES = 1 << 22  # outputs of g that are held at a time
MOST_CHUNK = 100  # rows
CONTROL_DRAWS = 10  # the mean of the control variate is taken from this many draws for each row


def row_bounds(g: Function, z: Array, noise: Array, effort: int) -> Iterator[Array]:
    """A lower and an upper estimate of each row's information, rows × 2, some rows at a time.

    The `effort` multiplies the number of starts and of draws.
    """
    from scipy.special import logsumexp

    searches = effort * MODE_STARTS
    count = effort * PROPOSAL_DRAWS
    rng = np.random.default_rng([0, 0, 5])

    # A bank of draws from the prior, among which each row finds its starts.
    bank = rng.standard_normal((min(BANK, BANK_VALUES // noise.shape[1]), z.shape[1]))
    images = g(bank)
    centre = images.mean(axis=0)
    images -= centre
    offsets = np.vecdot(images, images) / 2

    values_per_row = searches * z.shape[1] * noise.shape[1]
    chunk = int(np.clip(CHUNK_VALUES // values_per_row, 1, MOST_CHUNK // effort**2))
    for start in range(0, len(z), chunk):
        true_z = z[start : start + chunk]
        true_noise = noise[start : start + chunk]
        x = g(true_z) + true_noise
        # The noise makes the starts a sample of the posterior, which spreads over its modes.
        costs = offsets - (x - centre) @ images.T - rng.gumbel(size=(len(x), len(bank)))
        starts = bank[np.argpartition(costs, searches, axis=1)[:, :searches]]
        proposal = Proposal.around_modes(g, x, starts).refined(g, x, rng)
        draws = np.hstack([true_z[:, None], proposal.draw(rng, count)])
        log_weights = -_energies_in_parts(g, x, draws) - proposal.log_density(draws)
        # The true latent is the first draw. With it the estimate is low, and without it high.
        with_truth = log_weights[:, :-1]
        without_truth = log_weights[:, 1:]
        log_sums = logsumexp([with_truth, without_truth], axis=2)
        yield (math.log(count) - log_sums - np.vecdot(true_noise, true_noise) / 2).T


def _energies_in_parts(g: Function, x: Array, draws: Array) -> Array:
    parts = np.array_split(draws, math.ceil(x.size * draws.shape[1] / CHUNK_VALUES), axis=1)
    return np.hstack([energies(g, x, part) for part in parts])


def mean_information(g: Function, z: Array, noise: Array, bounds: Array) -> tuple[float, float]:
    """The mean of the lower estimates, and the larger standard error of the two means.

    The information of g's tangent at z is nearly that of g, and its mean is cheap to find. So it
    is a control variate, which takes out most of the variance.
    """
    tangent = _tangent_information(g, z, noise)
    others = np.random.default_rng([0, 0, 6]).standard_normal((CONTROL_DRAWS * len(z), z.shape[1]))
    expected = _expected_tangent_information(g, others, noise.shape[1])
    slope = float(np.cov(tangent, bounds[:, 0])[0, 1] / max(tangent.var(ddof=1), 1e-12))
    corrected = bounds - slope * (tangent - expected.mean())[:, None]
    variance = corrected.var(axis=0).max() / len(z) + slope**2 * expected.var() / len(expected)
    return float(corrected[:, 0].mean()), math.sqrt(variance)


def _tangent_information(g: Function, z: Array, noise: Array) -> Array:
    """(log det H + ‖z‖² − bᵀ H⁻¹ b)/2, with H = I + JᵀJ and b = Jᵀε − z."""
    found = []
    for rows in _chunks(len(z), z.shape[1] * noise.shape[1]):
        _, slopes, precisions = linearise(g, z[rows])
        b = slopes @ noise[rows, :, None] - z[rows, :, None]
        explained = (b.mT @ np.linalg.solve(precisions, b))[:, 0, 0]
        found.append(np.linalg.slogdet(precisions)[1] + np.vecdot(z[rows], z[rows]) - explained)
    return np.asarray(np.concatenate(found) / 2)


def _expected_tangent_information(g: Function, z: Array, dim: int) -> Array:
    """Its mean over ε, with ‖z‖² replaced by its own mean: (log det H + tr H⁻¹ − zᵀ H⁻¹ z)/2."""
    found = []
    for rows in _chunks(len(z), z.shape[1] * max(dim, z.shape[1])):
        covariances = np.linalg.inv(linearise(g, z[rows])[2])
        length = (z[rows, None] @ covariances @ z[rows, :, None])[:, 0, 0]
        found.append(np.linalg.trace(covariances) - np.linalg.slogdet(covariances)[1] - length)
    return np.asarray(np.concatenate(found) / 2)


def _chunks(count: int, values_per_row: int) -> Iterator[slice]:
    step = max(1, CHUNK_VALUES // 8 // values_per_row)
    return (slice(start, start + step) for start in range(0, count, step))
