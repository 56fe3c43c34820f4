"""What a Gaussian convolution needs to know of the measure α that it blurs."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from numpy.random import Generator

from rdbench.interface import Array, Spec

from ..common.high_rate import Entropy
from ..common.synthetic import gauss_legendre


class Measure(Spec, ABC):
    @property
    @abstractmethod
    def dim(self) -> int: ...

    @property
    @abstractmethod
    def interval(self) -> tuple[float, float]:
        """The least and the greatest first coordinate."""

    @abstractmethod
    def draw(self, rng: Generator, count: int) -> Array: ...

    @abstractmethod
    def log_density(self, x: Array, variance: float) -> Array:
        """Of α ∗ N(0, variance · I)."""

    @abstractmethod
    def entropy(self, variance: float) -> Entropy:
        """Of α ∗ N(0, variance · I)."""


def integrate(function: Callable[[Array], Array], low: float, high: float) -> tuple[float, float]:
    """The integral of a smooth function, and its change on half the nodes."""
    rules = (gauss_legendre(low, high, size) for size in (2048, 1024))
    fine, coarse = (float(function(nodes) @ weights) for nodes, weights in rules)
    return fine, abs(fine - coarse)
