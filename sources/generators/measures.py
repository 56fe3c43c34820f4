"""The distribution of g(z) for z from N(0, I), as the measure of a Gaussian convolution."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field, PositiveInt

from rdbench.interface import Array, InputError

from ..common.fields import Function
from ..common.high_rate import Entropy
from ..convolution.measure import Measure
from . import digits
from .answers import WIDEST_GENERATOR_BRACKET, Answer, answer_for
from .function import GeneratorFunction

MAX_LATENT = 64
LEAST_HELD_OUT_ROWS = 500
MOST_HELD_OUT_ROWS = 100_000


class Generated(Measure):
    """Its density is estimated row by row, and only on its own held-out rows."""

    has_density: ClassVar[bool] = False

    @property
    @abstractmethod
    def generator(self) -> GeneratorFunction: ...

    @property
    @abstractmethod
    def held_out_count(self) -> int: ...

    @property
    def dim(self) -> int:
        return self.generator.dim

    def draw(self, rng: Generator, count: int) -> Array:
        return self.generator(rng.standard_normal((count, self.generator.latent)))

    def held_out(self, variance: float) -> Array:
        return self._held_out_outputs + math.sqrt(variance) * self._held_out_draws()[1]

    def log_density(self, x: Array, variance: float) -> Array:
        """The log density of held-out rows only, which are told apart by their first value."""
        noise = self._held_out_draws()[1]
        first_values = self._held_out_outputs[:, 0] + math.sqrt(variance) * noise[:, 0]
        potentials = self._answer(variance).by_row + np.vecdot(noise, noise) / 2
        by_first_value = dict(zip(first_values.tolist(), potentials.tolist(), strict=True))
        found = np.array([by_first_value.get(value, math.nan) for value in x[:, 0].tolist()])
        if np.isnan(found).any():
            raise InputError(f"the density of {self.generator.name} is known only on held-out rows")
        return np.asarray(-found - self.dim / 2 * math.log(2 * math.pi * variance))

    def entropy(self, variance: float) -> Entropy:
        answer = self._answer(variance)
        noise = self.dim / 2 * (math.log(2 * math.pi * variance) + 1)
        return Entropy(noise + answer.information, answer.error, "bracket")

    def why_unknown(self, variance: float) -> str | None:
        answer = self._answer(variance)
        if not answer.is_too_wide:
            return None
        return (
            f"its bracket, of about {answer.width:.2g} nats, is too wide to rank by (the limit is "
            f"{WIDEST_GENERATOR_BRACKET}); more noise, a smaller latent or a smoother generator "
            "would narrow it"
        )

    def _held_out_draws(self) -> tuple[Array, Array]:
        """The latents and the unit noise of the held-out rows."""
        rng = np.random.default_rng([0, 0, 1])
        z = rng.standard_normal((self.held_out_count, self.generator.latent))
        return z, rng.standard_normal((self.held_out_count, self.dim))

    @cached_property
    def _held_out_outputs(self) -> Array:
        return self.generator(self._held_out_draws()[0])

    def _answer(self, variance: float) -> Answer:
        def in_noise_units(z: Array) -> Array:
            outputs = self.generator(z)
            outputs /= math.sqrt(variance)
            return outputs

        if variance not in self._answers:
            draws = self._held_out_draws()
            self._answers[variance] = answer_for(in_noise_units, *draws, self.generator.name)
        return self._answers[variance]

    @cached_property
    def _answers(self) -> dict[float, Answer]:
        return {}


class OwnGenerator(Generated):
    """`run` maps m × `latent` arrays to m × d. `side` makes its rows square images."""

    kind: Literal["generator"]
    run: Function
    latent: Annotated[int, Field(ge=1, le=MAX_LATENT)]
    rows: Annotated[int, Field(ge=LEAST_HELD_OUT_ROWS, le=MOST_HELD_OUT_ROWS)] = 4000
    side: PositiveInt | None = None

    @cached_property
    def generator(self) -> GeneratorFunction:
        name = f"generator {self.run.path.name}:{self.run.function}"
        try:
            function = self.run.load()
        except Exception as error:
            raise InputError(f"{name} cannot be loaded: {type(error).__name__}: {error}") from None
        generator = GeneratorFunction(function, self.latent, name)
        if self.side and self.side**2 != generator.dim:
            raise InputError(
                f"{name} gives {generator.dim} values, which are no image of side {self.side}"
            )
        return generator

    @property
    def held_out_count(self) -> int:
        return self.rows

    @property
    def image_side(self) -> int | None:
        return self.side


class DigitsGenerator(Generated):
    kind: Literal["digits-decoder"]

    @cached_property
    def generator(self) -> GeneratorFunction:
        return GeneratorFunction(digits.decode, digits.LATENT, "the decoder of digits")

    @property
    def held_out_count(self) -> int:
        return 20_000

    @property
    def image_side(self) -> int:
        return digits.SIDE
