"""Sources that are drawn from a formula."""

import math
from abc import abstractmethod
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import PlainValidator, ValidationInfo

from rdbench.interface import Array, InputError, Source

from .fields import part

SAMPLES = 100_000
MAX_VALUES = 1 << 29  # in one sample: 4 GiB


class Synthetic(Source):
    @abstractmethod
    def draw(self, rng: Generator, count: int) -> Array: ...

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """On the coordinates that vary; the log of the probability, for a discrete source."""

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        """Draws of ν*. Defined wherever the truth is known."""
        raise NotImplementedError

    @property
    def noise(self) -> float:
        """The variance of the Gaussian noise that the source is defined with, if any."""
        return 0.0

    @property
    def default_samples(self) -> int:
        return SAMPLES

    def train(self, seed: int, samples: int | None) -> Array:
        if (samples or SAMPLES) * self.dim > MAX_VALUES:
            raise InputError(
                f"{samples:,} samples of {self.name} are over the limit of 4 GiB; "
                f"ask for at most {MAX_VALUES // self.dim:,}"
            )
        # Streams apart from each other, and from a solver's own default_rng(seed).
        return self.draw(np.random.default_rng([seed, 1]), samples or SAMPLES)

    def test(self) -> Array:
        return self.draw(np.random.default_rng([0, 0, 1]), SAMPLES)


def _synthetic(value: Any, info: ValidationInfo) -> Synthetic:
    if not isinstance(source := part(value, info), Synthetic):
        raise InputError(f"{source.name} is a dataset; only a synthetic source fits here")
    return source


SyntheticPart = Annotated[Synthetic, PlainValidator(_synthetic)]


def gauss_legendre(low: float, high: float, size: int) -> tuple[Array, Array]:
    """About `size` nodes with their weights, in an even number of equal panels of eight."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    panels = 2 * math.ceil(size / 16)
    width = (high - low) / panels
    starts = low + width * np.arange(panels)
    return (starts[:, None] + width * (nodes + 1) / 2).ravel(), np.tile(weights * width / 2, panels)


def density_rule(source: Synthetic, low: float, high: float, size: int) -> tuple[Array, Array]:
    """Rows and weights that stand in for a scalar source whose mass lies in [low, high]."""
    nodes, weights = gauss_legendre(low, high, size)
    weights = weights * np.exp(source.log_density(nodes[:, None]))
    return nodes[:, None], weights / max(weights.sum(), 1e-300)
