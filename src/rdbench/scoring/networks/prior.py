"""The density of an autoencoder's prior: a flow that takes u = z to N(0, I), or to a mixture.

Like every density of z here, it lacks its power of 2π.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from ...interface import Array, Invalid, Mixture
from ...numerics.potential import weights_or_equal
from ..mixture import CheckedMixture
from .graph import Network

MAX_LOG_SCALE = 50.0
MAX_CONDITION = 1e8  # of a matrix, whose log-determinant is then right to 1e-8
MAX_ROUNDING = 1e-6  # against the noise of z, and against N(0, I) at the prior's end
EPSILON = np.finfo(np.float64).eps
TINY = 1e-300
# The last bits of a number can carry a message that no density pays for. So a network gets its
# input with noise of this many times the rounding error.
BLUR = 1000
MIXTURE_VALUES = 1 << 18  # Gaussians × rows × k, at a time


def check_parameters(network: Network, centre: Array, log_scale: Array) -> None:
    """Refuse a mean, a shift or a log-scale that is out of range."""
    if not np.isfinite(centre).all() or not abs(log_scale).max() <= MAX_LOG_SCALE:
        raise network.fault(
            f"gives NaN, an infinite value, or a log-scale beyond ±{MAX_LOG_SCALE:g}"
        )


def in_order(stages: Array) -> list[Array]:
    """The coordinates of each stage."""
    return [np.flatnonzero(stages == stage) for stage in np.unique(stages)]


def rounding_error(operands: Array, rng: Generator) -> Array:
    """A random error that is as large as rounding can make."""
    return np.asarray((EPSILON * operands + TINY) * rng.uniform(-1, 1, operands.shape))


class Affine:
    """u ← shift + u · exp(log-scale). It is triangular, since a stage sees only those before it."""

    OUTPUTS = ("a shift", "a log-scale")

    def __init__(self, network: Network, stages: Array, rng: Generator) -> None:
        network.expect(*self.OUTPUTS)
        self.network = network
        self.stages = stages
        self.levels = np.unique(stages)
        self.first = self._outputs(np.zeros((1, len(stages))))  # the lowest stage sees nothing
        self.masks_itself = False
        if len(self.levels) > 2:  # with two, masking costs nothing
            u = rng.standard_normal((16, len(stages)))
            self.masks_itself = np.allclose(self._outputs(u), self._masked(u), atol=1e-3)

    @property
    def calls_for_a_guess(self) -> int:
        return 1 if self.masks_itself else len(self.levels) - 1

    def guess(self, u: Array) -> tuple[Array, Array]:
        """The new u and the log-determinant, trusting the network's own masks if it has any."""
        shift, log_scale = self._outputs(u) if self.masks_itself else self._masked(u)
        check_parameters(self.network, shift, log_scale)
        return shift + u * np.exp(log_scale), log_scale.sum(axis=1)

    def exact(self, u: Array, error: Array, rng: Generator) -> tuple[Array, Array, Array]:
        """The new u, its rounding error, and the log-determinant."""
        shift, log_scale = self._masked(u + BLUR * error)
        check_parameters(self.network, shift, log_scale)
        scale = np.exp(log_scale)
        error = error * scale + rounding_error(abs(u * scale) + abs(shift), rng)
        return shift + u * scale, error, log_scale.sum(axis=1)

    def inverse(self, after: Array) -> Array:
        u = np.zeros_like(after)
        for columns in in_order(self.stages):
            shift, log_scale = (each[:, columns] for each in self._outputs(u))
            u[:, columns] = (after[:, columns] - shift) * np.exp(-log_scale)
        return u

    def _outputs(self, u: Array) -> list[Array]:
        named = zip(self.network(u), self.OUTPUTS, strict=True)
        return [self.network.flat(each, what, *u.shape).astype(np.float64) for each, what in named]

    def _masked(self, u: Array) -> list[Array]:
        kept = [np.repeat(each, len(u), axis=0) for each in self.first]
        for level in self.levels[1:]:
            outputs = self._outputs(np.where(self.stages < level, u, 0))
            for buffer, output in zip(kept, outputs, strict=True):
                np.copyto(buffer, output, where=self.stages == level)
        return kept


class Linear:
    """u ← u M."""

    calls_for_a_guess = 0

    def __init__(self, name: str, matrix: Array) -> None:
        values = np.linalg.svd(matrix, compute_uv=False)
        if not 0 < values[0] <= MAX_CONDITION * values[-1]:
            raise Invalid(f"the {name} is singular, or has a condition over {MAX_CONDITION:g}")
        self.matrix = matrix
        self.log_det = np.log(values).sum()

    def guess(self, u: Array) -> tuple[Array, Array]:
        return u @ self.matrix, self.log_det

    def exact(self, u: Array, error: Array, rng: Generator) -> tuple[Array, Array, Array]:
        error = error @ self.matrix + rounding_error(abs(u) @ abs(self.matrix), rng)
        return u @ self.matrix, error, self.log_det

    def inverse(self, after: Array) -> Array:
        return np.linalg.solve(self.matrix.T, after.T).T


class StandardNormal:
    def draw(self, rng: Generator, count: int, latent: int) -> Array:
        return rng.standard_normal((count, latent))

    def log_density(self, u: Array, error: Array | None = None) -> Array:
        """If the rounding `error` of u is given, it must be too small to matter."""
        if error is not None:
            _check_rounding(abs(error), abs(u))
        return np.asarray(-(u**2).sum(axis=1) / 2)


class MixtureDensity:
    """Each Gaussian's density comes from a direct subtraction of its mean, with no shortcut."""

    def __init__(self, mixture: Mixture, latent: int, alive: Callable[[], None]) -> None:
        if mixture.means.shape[1] != latent:
            size = mixture.means.shape[1]
            raise Invalid(f"the prior's mixture is for {size} coordinates, and z has {latent}")
        weights = weights_or_equal(mixture.weights, len(mixture.means))
        places = np.flatnonzero(weights)
        axes, deviations, _ = np.linalg.svd(mixture.factors[places], full_matrices=False)
        for place, spread in zip(places, deviations, strict=True):
            if len(spread) < latent or not 0 < spread[0] <= MAX_CONDITION * spread[-1]:
                raise Invalid(
                    f"Gaussian {place} of the prior's mixture has no density: its factor must have "
                    f"rank {latent}, and a condition of at most {MAX_CONDITION:g}"
                )
        self.means = mixture.means[places]
        self.mixture = CheckedMixture(mixture.means, mixture.factors, weights / weights.sum())
        self.alive = alive
        self.whitening = axes / deviations[:, None]
        self.narrowest = deviations[:, -1]
        self.log_peaks = np.log(weights[places] / weights.sum()) - np.log(deviations).sum(axis=1)

    def draw(self, rng: Generator, count: int, latent: int) -> Array:
        return self.mixture.draw(rng, count)

    def log_density(self, u: Array, error: Array | None = None) -> Array:
        total = np.full(len(u), -np.inf)
        step = max(1, MIXTURE_VALUES // u.size)
        for start in range(0, len(self.means), step):
            some = slice(start, start + step)
            white = (u - self.means[some, None]) @ self.whitening[some]
            squares = np.einsum("nmk,nmk->nm", white, white)
            squares[np.isnan(squares)] = np.inf  # a mean has diverged, and overflowed
            if error is not None:
                errors = abs(error).sum(axis=1) / self.narrowest[some, None]
                _check_rounding(errors, np.sqrt(squares))
            logs = self.log_peaks[some, None] - squares / 2
            total = np.logaddexp(total, np.logaddexp.reduce(logs, axis=0))
            self.alive()
        return total


def _check_rounding(errors: Array, distances: Array) -> None:
    """Both are in units of the deviation of the Gaussian that the flow ends in."""
    if not (errors <= MAX_ROUNDING * (1 + distances)).all():
        raise Invalid("the prior's shifts or scales are so large that rounding changes its density")


class Prior:
    def __init__(
        self, parts: Sequence[Any], latent: int, rng: Generator, alive: Callable[[], None]
    ) -> None:
        """Each part is a matrix, or an ONNX model with its stages. The last may be a `Mixture`."""
        self.layers: list[Affine | Linear] = []
        self.end: StandardNormal | MixtureDensity = StandardNormal()
        for i, part in enumerate(parts):
            if isinstance(part, Mixture):
                self.end = MixtureDensity(part, latent, alive)
                continue
            name = f"prior's layer {i}"
            size = len(part[1] if isinstance(part, tuple) else part)
            if size != latent:
                raise Invalid(f"the {name} is for {size} coordinates, and z has {latent}")
            if isinstance(part, tuple):
                self.layers.append(Affine(Network(name, part[0], 1, alive), part[1], rng))
            else:
                self.layers.append(Linear(name, part))
            alive()

    def draw(self, rng: Generator, count: int, latent: int) -> Array:
        z = self.end.draw(rng, count, latent)
        for layer in reversed(self.layers):
            z = layer.inverse(z)
        return z

    def guess(self, u: Array) -> Array:
        """log p(z), if the networks are honest. It only serves to choose among draws."""
        log_det = np.zeros(len(u))
        for layer in self.layers:
            u, layer_log_det = layer.guess(u)
            log_det += layer_log_det
        return np.asarray(log_det + self.end.log_density(u))

    def log_density(self, u: Array, rng: Generator) -> Array:
        """log p(z), whatever the networks do. A sample of the rounding error goes along."""
        log_det = np.zeros(len(u))
        error = rounding_error(abs(u), rng)
        for layer in self.layers:
            u, error, layer_log_det = layer.exact(u, error, rng)
            log_det += layer_log_det
        return np.asarray(log_det + self.end.log_density(u, error))
