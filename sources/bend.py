"""A smooth distortion of a source that keeps volumes, and so keeps its entropy."""

from functools import cached_property
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, NonNegativeInt, model_validator

from rdbench.interface import Array, InputError

from .common.high_rate import Entropy
from .common.synthetic import Synthetic, SyntheticPart
from .transforms import random_rotation

MAX_BEND_LAYERS = 64


class Bend(Synthetic):
    """Each layer adds a · cos of the first ⌊d/2⌋ coordinates to the last ⌊d/2⌋, and rotates.

    A layer's Jacobian is 1 and its inverse is explicit, so the density carries over.
    """

    has_density: ClassVar[bool] = True
    source: SyntheticPart
    layers: Annotated[int, Field(ge=1, le=MAX_BEND_LAYERS)] = 3
    amplitude: float = 1.5
    seed: NonNegativeInt = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.source.has_density:
            raise InputError(
                f"{self.source.name} has no density in all its dimensions under squared "
                "distortion; only such a source can be bent"
            )
        return self

    @property
    def dim(self) -> int:
        return self.source.dim

    def entropy(self) -> Entropy:
        return self.source.entropy()

    def draw(self, rng: Generator, count: int) -> Array:
        x = self.source.draw(rng, count)
        for rotation in self._rotations:
            x = self._sheared(x, self.amplitude) @ rotation
        return x

    def log_density(self, x: Array) -> Array:
        for rotation in reversed(self._rotations):
            x = self._sheared(x @ rotation.T, -self.amplitude)
        return self.source.log_density(x)

    def portrait(self, x: Array) -> tuple[Array, str]:
        pair = [0, -(self.dim // 2)]
        return (x @ self._rotations[-1].T)[:, pair], "in a plane that the last layer bends"

    @cached_property
    def _rotations(self) -> list[Array]:
        rng = np.random.default_rng(self.seed)
        return [random_rotation(rng, self.dim) for _ in range(self.layers)]

    def _sheared(self, x: Array, amplitude: float) -> Array:
        half = self.dim // 2
        sheared = x.copy()
        sheared[:, self.dim - half :] += amplitude * np.cos(x[:, :half])
        return sheared
