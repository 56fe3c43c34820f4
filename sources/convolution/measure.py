"""What a Gaussian convolution needs to know of the measure α that it blurs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array, InputError, Spec

from ..common.high_rate import Entropy
from ..common.synthetic import gauss_legendre


class Measure(Spec, ABC):
    has_density: ClassVar[bool] = True
    """Whether `log_density` takes any rows, and not only the `held_out` ones."""

    @property
    @abstractmethod
    def dim(self) -> int: ...

    @property
    def interval(self) -> tuple[float, float]:
        """The least and the greatest first coordinate."""
        return -math.inf, math.inf

    @property
    def image_side(self) -> int | None:
        return None

    @property
    def is_signal(self) -> bool:
        return False

    @abstractmethod
    def draw(self, rng: Generator, count: int) -> Array: ...

    @abstractmethod
    def log_density(self, x: Array, variance: float) -> Array:
        """The log density of α ∗ N(0, variance · I)."""

    @abstractmethod
    def entropy(self, variance: float) -> Entropy:
        """The entropy of α ∗ N(0, variance · I). Defined unless `why_unknown` gives a reason."""

    def why_unknown(self, variance: float) -> str | None:
        return None

    def held_out(self, variance: float) -> Array | None:
        """The source's held-out rows, if the measure must know how they were made."""
        return None


def normalised(weights: Array | None, count: int, of: str) -> Array:
    """Weights that sum to 1, for `count` things that are called `of`. None means equal ones."""
    weights = np.ones(count) if weights is None else weights
    if weights.shape != (count,):
        raise InputError(f"{weights.size} weights for {count} {of}; give one for each")
    if not (weights.min() >= 0 and 0 < weights.sum() < math.inf):
        raise InputError("weights must be finite, not negative, and not all 0")
    return np.asarray(weights / weights.sum())


def integrate(function: Callable[[Array], Array], low: float, high: float) -> tuple[float, float]:
    """The integral of a smooth function, and its change on half the nodes."""
    rules = (gauss_legendre(low, high, size) for size in (2048, 1024))
    fine, coarse = (float(function(nodes) @ weights) for nodes, weights in rules)
    return fine, abs(fine - coarse)
