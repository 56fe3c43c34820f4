"""The density of an autoencoder's prior: a flow that takes u = z to N(0, I).

Like every density of z here, it lacks its power of 2π.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from ...interface import Array, Invalid
from .graph import Network

MAX_LOG_SCALE = 50.0
MAX_CONDITION = 1e8  # of a matrix, whose log-determinant is then right to 1e-8
MAX_ROUNDING = 1e-6  # against the noise of z, and against N(0, I) at the prior's end
EPSILON, TINY = np.finfo(np.float64).eps, 1e-300
# The last bits of a number can carry a message that no density pays for. So a network gets its
# input with noise of this many times the rounding error.
BLUR = 1000


def parameters(
    network: Network, outputs: Sequence[Array], columns: Array | slice = slice(None)
) -> tuple[Array, Array]:
    """A mean or a shift, and a log-scale, in float64."""
    centre, log_scale = (each[:, columns].astype(np.float64) for each in outputs)
    if not np.isfinite(centre).all() or not abs(log_scale).max() <= MAX_LOG_SCALE:
        raise network.fault(
            f"gives NaN, an infinite value, or a log-scale beyond ±{MAX_LOG_SCALE:g}"
        )
    return centre, log_scale


def in_order(stages: Array) -> list[Array]:
    """The coordinates of each stage."""
    return [np.flatnonzero(stages == stage) for stage in np.unique(stages)]


def rounding_error(operands: Array, rng: Generator) -> Array:
    """A random error that is as large as rounding can make."""
    return np.asarray((EPSILON * operands + TINY) * rng.uniform(-1, 1, operands.shape))


class Affine:
    """u ← shift + u · exp(log-scale). It is triangular, since a stage sees only those before it."""

    def __init__(self, network: Network, stages: Array, rng: Generator) -> None:
        self.network, self.stages = network, in_order(stages)
        self.masks_itself = False
        if len(self.stages) > 2:  # with two, masking costs nothing
            u = rng.standard_normal((16, len(stages)))
            unmasked = network(u, width=len(stages))
            self.masks_itself = np.allclose(unmasked, self._masked(u), atol=1e-3)

    @property
    def calls_for_a_guess(self) -> int:
        return 1 if self.masks_itself else len(self.stages) - 1

    def guess(self, u: Array) -> tuple[Array, Array]:
        """The new u and the log-determinant, trusting the network's own masks if it has any."""
        outputs = self.network(u, width=u.shape[1]) if self.masks_itself else self._masked(u)
        shift, log_scale = parameters(self.network, outputs)
        return shift + u * np.exp(log_scale), log_scale.sum(axis=1)

    def exact(self, u: Array, error: Array, rng: Generator) -> tuple[Array, Array, Array]:
        """The new u, its rounding error, and the log-determinant."""
        shift, log_scale = parameters(self.network, self._masked(u + BLUR * error))
        scale = np.exp(log_scale)
        error = error * scale + rounding_error(abs(u * scale) + abs(shift), rng)
        return shift + u * scale, error, log_scale.sum(axis=1)

    def _masked(self, u: Array) -> list[Array]:
        seen, kept = np.zeros_like(u), [np.empty_like(u), np.empty_like(u)]
        for stage, columns in enumerate(self.stages):
            outputs = self.network(seen if stage else seen[:1], width=u.shape[1])
            for own, output in zip(kept, outputs, strict=True):
                own[:, columns] = output[:, columns]
            seen[:, columns] = u[:, columns]
        return kept


class Linear:
    """u ← u M."""

    calls_for_a_guess = 0

    def __init__(self, name: str, matrix: Array) -> None:
        values = np.linalg.svd(matrix, compute_uv=False)
        if not 0 < values[0] <= MAX_CONDITION * values[-1]:
            raise Invalid(f"the {name} is singular, or has a condition over {MAX_CONDITION:g}")
        self.matrix, self.log_det = matrix, np.log(values).sum()

    def guess(self, u: Array) -> tuple[Array, Array]:
        return u @ self.matrix, self.log_det

    def exact(self, u: Array, error: Array, rng: Generator) -> tuple[Array, Array, Array]:
        error = error @ self.matrix + rounding_error(abs(u) @ abs(self.matrix), rng)
        return u @ self.matrix, error, self.log_det


class Prior:
    def __init__(
        self, layers: Sequence[Any], latent: int, rng: Generator, alive: Callable[[], None]
    ) -> None:
        """Each of the `layers` is a matrix, or an ONNX model with its stages."""
        self.layers: list[Affine | Linear] = []
        for i, layer in enumerate(layers):
            name = f"prior's layer {i}"
            size = len(layer[1] if isinstance(layer, tuple) else layer)
            if size != latent:
                raise Invalid(f"the {name} is for {size} coordinates, and z has {latent}")
            if isinstance(layer, tuple):
                network = Network(name, layer[0], 1, ["a shift", "a log-scale"], alive)
                self.layers.append(Affine(network, layer[1], rng))
            else:
                self.layers.append(Linear(name, layer))

    def guess(self, u: Array) -> Array:
        """log p(z), if the networks are honest. It only serves to choose among draws."""
        log_det = np.zeros(len(u))
        for layer in self.layers:
            u, own_log_det = layer.guess(u)
            log_det += own_log_det
        return np.asarray(log_det - (u**2).sum(axis=1) / 2)

    def log_density(self, u: Array, rng: Generator) -> Array:
        """log p(z), whatever the networks do. A sample of the rounding error goes along."""
        log_det, error = np.zeros(len(u)), rounding_error(abs(u), rng)
        for layer in self.layers:
            u, error, own_log_det = layer.exact(u, error, rng)
            log_det += own_log_det
        if not (abs(error) <= MAX_ROUNDING * (1 + abs(u))).all():
            raise Invalid(
                "the prior's shifts or scales are so large that rounding changes its density"
            )
        return np.asarray(log_det - (u**2).sum(axis=1) / 2)
