"""An autoencoder's networks, with the noise that the judge draws for them.

Networks give only parameters. The draws of z and their densities are made here, in float64.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from ...interface import WIDE_ROW, Array, Autoencoder, Invalid, Mixture
from ...numerics.rows import over_tiles
from . import shapes
from .graph import Network
from .prior import BLUR, EPSILON, MAX_ROUNDING, Prior, check_parameters, in_order
from .spreads import DEFAULT, SPREADS

ROWS = 1024  # in a call
WIDE_VALUES = 1 << 20  # in a call, if rows are wide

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


class LoadedAutoencoder:
    def __init__(
        self,
        solution: Autoencoder,
        x: Array,
        seed: list[int],
        alive: Callable[[], None],
        shape: shapes.Shape = (),
    ) -> None:
        """The `seed` holds the solution's digest, so no network can be made to suit its noise."""
        self.x = x
        self.rows_in_a_call = ROWS if x.shape[1] < WIDE_ROW else max(WIDE_VALUES // x.shape[1], 2)
        self.seed = seed
        self.is_hierarchical = solution.stages is not None
        inputs = 2 if self.is_hierarchical else 1
        self.spread = solution.spread or DEFAULT
        self.encoder = Network("encoder", solution.encoder, inputs, alive, shape)
        self.decoder = Network("decoder", solution.decoder, 1, alive)
        self.decoder.expect("reproductions")
        self.stages: Sequence[Array | slice] = [slice(None)]
        trial = [x[np.arange(2) % len(x)]]
        if self.is_hierarchical:
            self.stages = in_order(solution.stages)
            trial.append(np.zeros((2, len(solution.stages))))
        self.halved_axis = self._axis_of_halves(trial)
        self.latent = self._outputs(trial)[0].size // 2
        self._mean_and_spread(trial)
        if self.is_hierarchical and self.latent != len(solution.stages):
            count = len(solution.stages)
            raise self.encoder.fault(f"gives {self.latent} coordinates, and has {count} stages")
        if not self.latent or shapes.filled(self.decoder.row_shape, self.latent) is None:
            taken = shapes.text(self.decoder.row_shape)
            raise Invalid(
                f"the encoder gives z {self.latent} coordinates, but the decoder takes {taken}"
            )
        assert not isinstance(solution.prior, Mixture)  # a checked one is a list
        self.prior = Prior(solution.prior, self.latent, np.random.default_rng(seed), alive)

    def _axis_of_halves(self, trial: list[Array]) -> int | None:
        """If the encoder has one output: the axis that has the mean first, and then the spread."""
        wanted = "a mean", SPREADS[self.spread].noun
        if self.encoder.output_count != 1:
            self.encoder.expect(*wanted)
            return None
        shape = self.encoder(*trial)[0].shape[1:]
        taken = self.decoder.row_shape
        halves = shapes.halvings(shape)
        fitting = [axis for axis, half in halves.items() if list(half) == taken]
        if not fitting:
            fitting = list(halves)
        takes_all_of_it = None not in taken and shapes.filled(taken, math.prod(shape)) is not None
        if takes_all_of_it or not fitting:
            self.encoder.expect(*wanted)
        if len(fitting) > 1:
            raise self.encoder.fault(
                f"gives one tensor of shape {shapes.text(shape)}, which can be halved in two ways; "
                "return the mean and the spread apart"
            )
        return 1 + fitting[0]

    def _mean_and_spread(self, inputs: list[Array]) -> list[Array]:
        """Each as rows × k."""
        named = zip(self._outputs(inputs), ("a mean", SPREADS[self.spread].noun), strict=True)
        return [self.encoder.flat(each, what, len(inputs[0]), self.latent) for each, what in named]

    def _outputs(self, inputs: list[Array]) -> list[Array]:
        outputs = self.encoder(*inputs)
        if self.halved_axis is None:
            return outputs
        try:
            return np.split(outputs[0], 2, axis=self.halved_axis)
        except (ValueError, IndexError):
            raise self.encoder.fault("gives outputs whose shape depends on the rows") from None

    def over_rows(self, function: Callable[[Array, Generator], T]) -> tuple[list[T], Array]:
        """Call `function` on tiles of shuffled rows, so that a row's neighbours say nothing of it.

        Returns:
            The tiles' results, and the indices that put their rows back in order.
        """
        order = np.random.default_rng([*self.seed, 0]).permutation(len(self.x))

        def tile(places: Array) -> T:
            rows = places.astype(int)
            return function(self.x[rows], np.random.default_rng([*self.seed, 1, rows[0]]))

        return over_tiles(tile, order, self.rows_in_a_call), np.argsort(order)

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
        spread = SPREADS[self.spread]
        mean, values = (each[:, columns].astype(float) for each in self._mean_and_spread(inputs))
        log_scale = spread.to_log_scale(values)
        if (np.isfinite(values) & ~np.isfinite(log_scale)).any():
            raise self.encoder.fault(f"gives {spread.noun} that is not above 0; check `spread`")
        check_parameters(self.encoder, mean, log_scale)
        scale = np.exp(log_scale)
        if (EPSILON * abs(mean) > MAX_ROUNDING * scale).any():
            raise self.encoder.fault("gives a scale so far below its mean that rounding loses it")
        z = scale * normal[..., columns]
        z += mean
        z += BLUR * EPSILON * (abs(mean) + scale) * blur[:, columns]
        return z, log_scale.sum(axis=1)

    def decode(self, z: Array) -> Array:
        y = self.decoder.flat(self.decoder(z)[0], "reproductions", len(z), self.x.shape[1])
        if not np.isfinite(y).all():
            raise self.decoder.fault("gives NaN or an infinite value")
        return y


def prior_reproductions(
    solution: Autoencoder, count: int, seed: int, alive: Callable[[], None], shape: shapes.Shape
) -> Array:
    """The decoder's outputs for draws of the prior. The `shape` may be left to the encoder."""
    if not math.prod(shape):
        inputs = 1 if solution.stages is None else 2
        declared = Network("encoder", solution.encoder, inputs, alive).row_shape
        if None in declared:
            raise Invalid("the encoder takes rows of any size; give their shape")
        shape = tuple(length or 0 for length in declared)
    model = LoadedAutoencoder(solution, np.zeros((2, math.prod(shape))), [seed], alive, shape)

    def of_tile(places: Array) -> Array:
        rng = np.random.default_rng([seed, int(places[0])])
        return model.decode(model.prior.draw(rng, len(places), model.latent))

    return np.concatenate(over_tiles(of_tile, np.arange(count), model.rows_in_a_call))
