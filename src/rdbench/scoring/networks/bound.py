"""The bound on φ that an autoencoder gives, whatever its networks do. See docs/networks.md.

For z drawn from q(· | x), let log w = log p(z) − log q(z | x) − λρ(x, g(z)). Of K draws, choose
draw J with any probabilities s. Then φ(x) ≤ E[−log w_J + log(K s_J)]. Networks give only
parameters: the noise and the densities are made here, in float64. Both lack the same power of 2π.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from ...interface import Array, Invalid
from ...numerics.distortions import Distortion
from ...numerics.rows import over_tiles
from .graph import Network

if TYPE_CHECKING:
    from ..autoencoder import CheckedAutoencoder

ROWS = 1024  # in a call
MAX_LOG_SCALE = 50.0
MAX_CONDITION = 1e8  # of a matrix, whose log-determinant is then right to 1e-8
MAX_ROUNDING = 1e-6  # against the noise of z, and against N(0, I) at the prior's end
EPSILON, TINY = np.finfo(np.float64).eps, 1e-300


def parameters(
    network: Network, outputs: list[Array], columns: Array | slice = slice(None)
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


class Affine:
    """u ← shift + u · exp(log-scale). It is triangular, since a stage sees only those before it."""

    def __init__(self, network: Network, stages: Array, rng: Generator) -> None:
        self.network, self.stages = network, in_order(stages)
        self.masks_itself = False
        if len(self.stages) > 2:  # with two, masking costs nothing
            u = rng.standard_normal((16, len(stages)))
            plain = network(rng, u, width=len(stages))
            self.masks_itself = np.allclose(plain, self._masked(u, rng), atol=1e-3)

    def parameters(self, u: Array, rng: Generator, *, exact: bool) -> tuple[Array, Array]:
        if not exact and self.masks_itself:
            return parameters(self.network, self.network(rng, u, width=u.shape[1]))
        return parameters(self.network, self._masked(u, rng))

    def _masked(self, u: Array, rng: Generator) -> list[Array]:
        seen, kept = np.zeros_like(u), [np.empty_like(u), np.empty_like(u)]
        for stage, columns in enumerate(self.stages):
            outputs = self.network(rng, seen if stage else seen[:1], width=u.shape[1])
            for own, output in zip(kept, outputs, strict=True):
                own[:, columns] = output[:, columns]
            seen[:, columns] = u[:, columns]
        return kept


class Linear:
    """u ← u M."""

    def __init__(self, name: str, matrix: Array) -> None:
        values = np.linalg.svd(matrix, compute_uv=False)
        if not 0 < values[0] <= MAX_CONDITION * values[-1]:
            raise Invalid(f"the {name} is singular, or has a condition over {MAX_CONDITION:g}")
        self.matrix, self.log_det = matrix, np.log(values).sum()


class Model:
    def __init__(
        self, solution: "CheckedAutoencoder", x: Array, seed: int, alive: Callable[[], None]
    ) -> None:
        """Its noise is seeded by the solution's digest, so no network can be made to suit it."""
        self.x, self.seed = x, [int(solution.digest, 16), seed]
        self.unit = float(x[:: 1 + len(x) // 1000].std(axis=0).max())
        rng, stages = np.random.default_rng(self.seed), solution.stages
        self.stages = None if stages is None else in_order(stages)
        inputs, outputs = 1 + (stages is not None), ["a mean", "a log-scale"]
        self.encoder = Network("encoder", solution.encoder, inputs, outputs, alive)
        self.decoder = Network("decoder", solution.decoder, 1, ["reproductions"], alive)
        self.latent = (
            self.encoder(rng, x[:2], width=None)[0].shape[1] if stages is None else len(stages)
        )
        self.layers: list[Affine | Linear] = []
        for i, layer in enumerate(solution.prior):
            name, sized = f"prior's layer {i}", layer[1] if isinstance(layer, tuple) else layer
            if len(sized) != self.latent:
                raise Invalid(
                    f"the {name} is for {len(sized)} coordinates, and z has {self.latent}"
                )
            if isinstance(layer, tuple):
                network = Network(name, layer[0], 1, ["a shift", "a log-scale"], alive)
                self.layers.append(Affine(network, layer[1], rng))
            else:
                self.layers.append(Linear(name, layer))

    def over_rows(self, function: Callable[[Array, Generator], Array]) -> Array:
        """In a random order, so that a row's place and its neighbours say nothing about it."""
        order = np.random.default_rng([*self.seed, 0]).permutation(len(self.x))

        def tile(places: Array) -> Array:
            rows = places.astype(int)
            return function(self.x[rows], np.random.default_rng([*self.seed, 1, rows[0]]))

        return np.concatenate(over_tiles(tile, order, ROWS))[np.argsort(order)]

    def bound(
        self, x: Array, rng: Generator, lam: float, distortion: Distortion, draws: int
    ) -> Array:
        """For each row, the bound and the distortion. Each call sees only one draw of a row."""
        z, log_q = map(np.array, zip(*self.encode(x, rng, draws), strict=True))
        costs = np.array([distortion.paired(x, self.decode(each, rng)) for each in z])
        # Any s will do, so it may come from passes that trust the networks' own masks.
        guesses = np.array([self.log_prior(each, rng, exact=False) for each in z])
        guesses -= log_q + lam * costs
        guesses -= guesses.max(axis=0)  # so that s sums to 1, however large they are
        log_s = guesses - np.logaddexp.reduce(guesses, axis=0)
        chosen = (log_s + rng.gumbel(size=log_s.shape)).argmax(axis=0), np.arange(len(x))
        log_w = self.log_prior(z[chosen], rng, exact=True) - log_q[chosen] - lam * costs[chosen]
        bounds = np.log(draws) + log_s[chosen] - log_w
        return np.column_stack([bounds, (np.exp(log_s) * costs).sum(axis=0)])

    def channel(self, x: Array, rng: Generator) -> Array:
        """For each row, the rate of one draw, and then its reproduction."""
        ((z, log_q),) = self.encode(x, rng, 1)
        return np.column_stack([log_q - self.log_prior(z, rng, exact=True), self.decode(z, rng)])

    def encode(self, x: Array, rng: Generator, draws: int) -> list[tuple[Array, Array]]:
        given = None if self.stages else self.encoder(rng, x, width=self.latent)
        return [self._draw(x, rng, given) for _ in range(draws)]

    def _draw(self, x: Array, rng: Generator, given: list[Array] | None) -> tuple[Array, Array]:
        """z and log q(z | x). `given` is the encoder's output, unless it has stages."""
        z, log_q = np.zeros((len(x), self.latent)), np.zeros(len(x))
        stages: Sequence[Array | slice] = self.stages or [np.s_[:]]
        for columns in stages:
            outputs = given or self.encoder(rng, x, z, width=self.latent)
            mean, log_scale = parameters(self.encoder, outputs, columns)
            scale, noise = np.exp(log_scale), rng.standard_normal(mean.shape)
            if (EPSILON * abs(mean) > MAX_ROUNDING * scale).any():
                raise self.encoder.fault(
                    "gives a scale so far below its mean that rounding loses it"
                )
            z[:, columns] = mean + scale * noise
            log_q -= (log_scale + noise**2 / 2).sum(axis=1)
        return z, log_q

    def decode(self, z: Array, rng: Generator) -> Array:
        (y,) = self.decoder(rng, z, width=self.x.shape[1], unit=self.unit)
        if not np.isfinite(y).all():
            raise self.decoder.fault("gives NaN or an infinite value")
        return y

    def log_prior(self, u: Array, rng: Generator, *, exact: bool) -> Array:
        """If `exact`, a random error as large as each step's rounding is carried to the end."""

        def rounding(operands: Array) -> Array:
            return (EPSILON * operands + TINY) * rng.uniform(-1, 1, operands.shape)

        log_det, error = np.zeros(len(u)), rounding(abs(u)) if exact else 0 * u[:1]
        for layer in self.layers:
            if isinstance(layer, Linear):
                if exact:
                    error = error @ layer.matrix + rounding(abs(u) @ abs(layer.matrix))
                u, log_det = u @ layer.matrix, log_det + layer.log_det
            else:
                shift, log_scale = layer.parameters(u, rng, exact=exact)
                scaled = u * (scale := np.exp(log_scale))
                if exact:
                    error = error * scale + rounding(abs(scaled) + abs(shift))
                u, log_det = shift + scaled, log_det + log_scale.sum(axis=1)
        if exact and not (abs(error) <= MAX_ROUNDING * (1 + abs(u))).all():
            raise Invalid(
                "the prior's shifts or scales are so large that rounding changes its density"
            )
        return np.asarray(log_det - (u**2).sum(axis=1) / 2)
