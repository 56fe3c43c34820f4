"""The latents that could have made a row x = g(z) + N(0, I), with z from N(0, I).

The posterior is exp(−energy), up to a factor. Its modes are found by Gauss–Newton steps, and the
proposal for importance sampling puts a Student's t around each. Only the row is used for that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array

DIFFERENCE = 1e-3  # the step of a finite difference: large enough for a function in float32
MOST_STEPS = 20
STEP_SIZES = (1.0, 0.4, 0.1)
SETTLED = 0.02  # nats: a step that gains less ends the search
SAME_MODE = 1.0  # in squared posterior deviations
DEGREES = 8  # of Student's t
PRIOR_SHARE = 0.05  # of the proposal. It limits the harm of a mode that was missed.
TEMPERATURE = 1.5  # of the modes' weights, which are rough
PILOT_DRAWS = 256
TANGENTS = 16  # the parts that a pilot adds to the proposal
TANGENT_SHARE = 0.7  # of the proposal
PULL = 0.5  # such a part moves this share of the way to the mode of its tangent's posterior

Function = Callable[[Array], Array]


def energies(g: Function, x: Array, z: Array) -> Array:
    """(‖x − g(z)‖² + ‖z‖²)/2, rows × draws, for z of rows × draws × latent."""
    residuals = g(z)
    residuals -= x[:, None]
    return np.asarray((np.vecdot(residuals, residuals) + np.vecdot(z, z)) / 2)


def linearise(g: Function, z: Array) -> tuple[Array, Array, Array]:
    """At each z: g(z), the transposed Jacobian Jᵀ, and the posterior's precision I + JᵀJ."""
    identity = np.eye(z.shape[1])
    values = g(z)
    slopes = g(z[:, None] + DIFFERENCE * identity)
    slopes -= values[:, None]
    slopes /= DIFFERENCE
    return values, slopes, identity + slopes @ slopes.mT


@dataclass(frozen=True)
class Proposal:
    """For each row, a mixture of the prior and of Student's t distributions.

    Attributes:
        modes: rows × modes × latent.
        roots: rows × modes × latent × latent. With L one of them, L Lᵀ is a mode's precision.
        weights: rows × modes. They sum to 1 − `PRIOR_SHARE`.
    """

    modes: Array
    roots: Array
    weights: Array

    @classmethod
    def around_modes(cls, g: Function, x: Array, starts: Array) -> "Proposal":
        """`starts` is rows × modes × latent. Those that reach the same mode are merged."""
        from scipy.special import softmax

        modes, heights, roots = _descend(g, x, starts)
        log_evidence = -heights - _log_determinants(roots)
        weights = (1 - PRIOR_SHARE) * softmax(log_evidence / TEMPERATURE, axis=1)
        kept = np.argsort(-weights, axis=1)[:, : np.isfinite(heights).sum(axis=1).max()]
        rows = np.arange(len(x))[:, None]
        return cls(modes[rows, kept], roots[rows, kept], weights[rows, kept])

    def refined(self, g: Function, x: Array, rng: Generator) -> "Proposal":
        """With more parts, which follow a curved posterior away from its modes.

        Each is the posterior of g's tangent, at a point that is resampled from a pilot.
        """
        pilot = self.draw(rng, PILOT_DRAWS)
        log_weights = -energies(g, x, pilot) - self.log_density(pilot)
        order = np.argsort(-log_weights - rng.gumbel(size=log_weights.shape), axis=1)
        points = np.take_along_axis(pilot, order[:, :TANGENTS, None], axis=1)
        flat = points.reshape(-1, points.shape[2])
        steps, precisions = _newton_steps(g, x.repeat(TANGENTS, axis=0), flat)
        centres = (flat + PULL * steps).reshape(points.shape)
        roots = np.linalg.cholesky(precisions).reshape(*points.shape, -1)
        weights = np.full(points.shape[:2], TANGENT_SHARE * (1 - PRIOR_SHARE) / TANGENTS)
        return Proposal(
            np.hstack([self.modes, centres]),
            np.hstack([self.roots, roots]),
            np.hstack([(1 - TANGENT_SHARE) * self.weights, weights]),
        )

    def draw(self, rng: Generator, count: int) -> Array:
        """Independent draws, rows × count × latent."""
        rows, modes, latent = self.modes.shape
        z = rng.standard_normal((rows, count, latent))
        spread = np.sqrt(DEGREES / rng.chisquare(DEGREES, (rows, count, 1)))
        ends = self.weights.cumsum(axis=1)[:, None]
        chosen = (rng.random((rows, count, 1)) >= ends).sum(axis=2)  # `modes` stands for the prior
        noise = spread * z
        for mode in range(modes):
            around = self.modes[:, mode, None] + noise @ np.linalg.inv(self.roots[:, mode])
            z = np.where((chosen == mode)[..., None], around, z)
        return z

    def log_density(self, z: Array) -> Array:
        """Without the factor (2π)^(−latent/2), which the energy lacks too."""
        from scipy.special import logsumexp

        _, modes, latent = self.modes.shape
        power = (DEGREES + latent) / 2
        constant = (
            math.lgamma(power) - math.lgamma(DEGREES / 2) - latent / 2 * math.log(DEGREES / 2)
        )
        with np.errstate(divide="ignore"):
            peaks = constant + np.log(self.weights) + _log_determinants(self.roots)
        terms = [math.log(PRIOR_SHARE) - np.vecdot(z, z) / 2]
        for mode in range(modes):
            u = (z - self.modes[:, mode, None]) @ self.roots[:, mode]
            terms.append(peaks[:, mode, None] - power * np.log1p(np.vecdot(u, u) / DEGREES))
        return np.asarray(logsumexp(terms, axis=0))


def _descend(g: Function, x: Array, starts: Array) -> tuple[Array, Array, Array]:
    """The modes, their energies and their roots. A mode that is a copy has infinite energy."""
    z = starts.copy()
    heights = energies(g, x, z)
    roots = np.zeros((*z.shape, z.shape[2]))
    is_moving = np.ones(heights.shape, bool)
    for _ in range(MOST_STEPS):
        moving = np.nonzero(is_moving)
        rows = moving[0]
        if not len(rows):
            break
        steps, precisions = _newton_steps(g, x[rows], z[moving])
        roots[moving] = np.linalg.cholesky(precisions)
        trials = z[moving][:, None] + steps[:, None] * np.array(STEP_SIZES)[:, None]
        trial_heights = energies(g, x[rows], trials)
        gains = heights[moving] - trial_heights.min(axis=1)
        best = trials[np.arange(len(rows)), trial_heights.argmin(axis=1)]
        z[moving] = np.where(gains[:, None] > 0, best, z[moving])
        heights[moving] -= gains.clip(min=0)
        is_moving[moving] = gains > SETTLED
        heights[_are_copies(z, heights, roots)] = np.inf
        is_moving &= np.isfinite(heights)
    return z, heights, roots


def _newton_steps(g: Function, x: Array, z: Array) -> tuple[Array, Array]:
    """From each z to the mode of the tangent's posterior; and that posterior's precision."""
    values, slopes, precisions = linearise(g, z)
    downhill = slopes @ (x - values)[..., None] - z[..., None]
    return np.linalg.solve(precisions, downhill)[..., 0], precisions


def _are_copies(z: Array, heights: Array, roots: Array) -> Array:
    """For each point, whether it is close to a lower one of the same row."""
    apart = (z[:, None] - z[:, :, None]) @ roots  # from the point of axis 1, in its deviations
    ranks = heights.argsort(axis=1).argsort(axis=1)
    is_lower = ranks[:, :, None] < ranks[:, None]
    return np.asarray(((np.vecdot(apart, apart) < SAME_MODE) & is_lower).any(axis=1))


def _log_determinants(roots: Array) -> Array:
    return np.asarray(np.log(np.linalg.diagonal(roots)).sum(axis=-1))
