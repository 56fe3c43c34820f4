"""An autoencoder's networks, with the noise that the judge draws for them.

Networks give only parameters. The draws of z and their densities are made here, in float64.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from ...interface import Array, Autoencoder
from ...numerics.rows import over_tiles
from .graph import Network
from .prior import BLUR, EPSILON, MAX_ROUNDING, Prior, in_order, parameters

ROWS = 1024  # in a call

T = TypeVar("T")


@dataclass(frozen=True)
class Noise:
    """All that is random in the scores of some rows."""

    normal: Array
    """Makes the draws of z: draws × rows × k."""
    gumbel: Array
    """Chooses one draw of each row: draws × rows."""
    blur: Array
    """Hides the last bits of z: rows × k, from −1 to 1."""

    def of_rows(self, rows: slice) -> "Noise":
        return Noise(self.normal[:, rows], self.gumbel[:, rows], self.blur[rows])


class Model:
    def __init__(
        self, solution: Autoencoder, x: Array, seed: list[int], alive: Callable[[], None]
    ) -> None:
        """The `seed` holds the solution's digest, so no network can be made to suit its noise."""
        self.x, self.seed = x, seed
        self.is_hierarchical = solution.stages is not None
        inputs = 2 if self.is_hierarchical else 1
        self.encoder = Network(
            "encoder", solution.encoder, inputs, ["a mean", "a log-scale"], alive
        )
        self.decoder = Network("decoder", solution.decoder, 1, ["reproductions"], alive)
        self.stages: Sequence[Array | slice]
        if self.is_hierarchical:
            self.latent, self.stages = len(solution.stages), in_order(solution.stages)
        else:
            self.latent, self.stages = self.encoder(x[:2], width=None)[0].shape[1], [slice(None)]
        self.prior = Prior(solution.prior, self.latent, np.random.default_rng(seed), alive)

    def over_rows(self, function: Callable[[Array, Generator], T]) -> tuple[list[T], Array]:
        """Call `function` on tiles of shuffled rows, so that a row's neighbours say nothing of it.

        Returns:
            The tiles' results, and the indices that put their rows back in order.
        """
        order = np.random.default_rng([*self.seed, 0]).permutation(len(self.x))

        def tile(places: Array) -> T:
            rows = places.astype(int)
            return function(self.x[rows], np.random.default_rng([*self.seed, 1, rows[0]]))

        return over_tiles(tile, order, ROWS), np.argsort(order)

    def noise(self, rows: int, draws: int, rng: Generator) -> Noise:
        """Stored scores depend on this stream, in which each call of a network skips a number."""

        def skip(calls: int) -> None:
            for _ in range(calls):
                rng.integers(rows)

        normal = np.empty((draws, rows, self.latent))
        for draw in range(draws):
            for columns in self.stages:
                if self.is_hierarchical or draw == 0:
                    skip(1)
                normal[draw][:, columns] = rng.standard_normal(normal[draw][:, columns].shape)
        skip(draws * (1 + sum(layer.calls_for_a_guess for layer in self.prior.layers)))
        gumbel = rng.gumbel(size=(draws, rows))
        return Noise(normal, gumbel, rng.uniform(-1, 1, (rows, self.latent)))

    def encode(self, x: Array, noise: Noise) -> tuple[Array, Array]:
        """The draws z, draws × rows × k, and their log q(z | x), draws × rows."""
        log_q = -np.einsum("jmk,jmk->jm", noise.normal, noise.normal) / 2
        if not self.is_hierarchical:
            z, log_scales = self._draw([x], slice(None), noise.normal, noise.blur)
            return z, log_q - log_scales
        z = np.zeros_like(noise.normal)
        for draw, normal in enumerate(noise.normal):
            for columns in self.stages:
                z[draw][:, columns], log_scales = self._draw(
                    [x, z[draw]], columns, normal, noise.blur
                )
                log_q[draw] -= log_scales
        return z, log_q

    def _draw(
        self, inputs: list[Array], columns: Array | slice, normal: Array, blur: Array
    ) -> tuple[Array, Array]:
        """Some columns of z, and the sum of their log-scales."""
        outputs = self.encoder(*inputs, width=self.latent)
        mean, log_scale = parameters(self.encoder, outputs, columns)
        scale = np.exp(log_scale)
        if (EPSILON * abs(mean) > MAX_ROUNDING * scale).any():
            raise self.encoder.fault("gives a scale so far below its mean that rounding loses it")
        z = scale * normal[..., columns]
        z += mean
        z += BLUR * EPSILON * (abs(mean) + scale) * blur[:, columns]
        return z, log_scale.sum(axis=1)

    def decode(self, z: Array) -> Array:
        (y,) = self.decoder(z, width=self.x.shape[1])
        if not np.isfinite(y).all():
            raise self.decoder.fault("gives NaN or an infinite value")
        return y
