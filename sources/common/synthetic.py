"""Sources that are drawn from a formula."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import PlainValidator, ValidationInfo

from rdbench.interface import Array, InputError, Source, Truth

from .fields import part
from .high_rate import ERRORS_IN_WIDTH, WIDEST_BRACKET, Entropy, bracket_width, log_volume

SAMPLES = 100_000
SIGNAL_VALUES = 1 << 21  # in the rows of a signal, to train on and again to hold out
LEAST_SIGNALS = 32
SIGNAL_LENGTH = 256  # values, from which a row with memory counts as a signal
MAX_DRAWN_VALUES = 1 << 29  # in one sample: 4 GiB


class Synthetic(Source):
    @property
    def default_samples(self) -> int:
        return max(SIGNAL_VALUES // self.dim, LEAST_SIGNALS) if self.is_signal else SAMPLES

    @abstractmethod
    def draw(self, rng: Generator, count: int) -> Array: ...

    def log_density(self, x: Array) -> Array:
        """On the coordinates that vary; the log of the probability, for a discrete source."""
        raise NotImplementedError

    @property
    def has_density(self) -> bool:
        """Whether it has one in all its dimensions, under squared distortion."""
        return False

    def entropy(self) -> Entropy:
        """Defined if it has a density."""
        raise NotImplementedError

    def known(self, lam: float) -> Truth | None:
        """Where a family knows no better: the bracket at high rate, by its lower end."""
        if not self.has_density:
            return None
        width = self.looseness(lam)
        if width > WIDEST_BRACKET:
            return None
        entropy = self.entropy()
        objective = entropy.value - log_volume(self.dim, lam)
        error = width + entropy.error * (ERRORS_IN_WIDTH if entropy.kind == "monte-carlo" else 1)
        return Truth("bracket", objective, objective - self.dim / 2, self.dim / (2 * lam), error)

    def looseness(self, lam: float) -> float:
        """The width of the bracket at high rate, or 0 where the answer does not rest on it."""
        if self.has_density and lam not in self._widths:
            self._widths[lam] = bracket_width(self.draw, self.log_density, lam)
        return self._widths.get(lam, 0.0)

    @cached_property
    def _widths(self) -> dict[float, float]:
        return {}

    def why_unknown(self, lam: float) -> str:
        width = self.looseness(lam)
        if width <= WIDEST_BRACKET:
            return super().why_unknown(lam)
        remedy = "it narrows as lam grows" if self.segment is None else super().why_unknown(lam)
        return (
            f"its bracket there, of about {width:.2g} nats, is too wide to rank by "
            f"(the limit is {WIDEST_BRACKET}); {remedy}"
        )

    def deconvolves(self, lam: float) -> bool:
        return self.has_density and self.looseness(lam) <= WIDEST_BRACKET

    def optimal_potential(self, x: Array, lam: float) -> Array:
        return -self.log_density(x) - log_volume(self.dim, lam)

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        """Draws of ν*, wherever the truth is known. At high rate it is all but the source."""
        return self.draw(rng, count)

    @property
    def noise(self) -> float:
        """The variance of the Gaussian noise that the source is defined with, if any."""
        return 0.0

    def train(self, seed: int, samples: int | None) -> Array:
        if (samples or self.default_samples) * self.dim > MAX_DRAWN_VALUES:
            raise InputError(
                f"{samples:,} samples of {self.name} are over the limit of 4 GiB; "
                f"ask for at most {MAX_DRAWN_VALUES // self.dim:,}"
            )
        # Streams apart from each other, and from a solver's own default_rng(seed).
        return self.draw(np.random.default_rng([seed, 1]), samples or self.default_samples)

    def spare(self, seed: int, samples: int | None, most: int) -> tuple[int | None, Array]:
        return samples, self.draw(np.random.default_rng([seed, 4]), most)

    def test(self) -> Array:
        return self.draw(np.random.default_rng([0, 0, 1]), self.default_samples)


def _synthetic(value: Any, info: ValidationInfo) -> Synthetic:
    source = part(value, info)
    if not isinstance(source, Synthetic):
        raise InputError(f"{source.name} is a dataset; only a synthetic source fits here")
    if not source.has_potential_anywhere:
        raise InputError(
            f"{source.name} has a generator, so it cannot be part of another source; "
            "make the change in the generator's function"
        )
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
