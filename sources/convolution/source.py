"""Gaussian convolutions μ = α ∗ N(0, σ²I), of any measure α.

For λ ≥ 1/σ² the optimum is α ∗ N(0, (σ² − 1/λ) I), and F = h(μ) − (d/2) log(2π/λ) (Yang,
Eckstein, Nutz and Mandt 2023). So a measure needs to know only the entropy h.
"""

import math
from functools import cached_property
from operator import attrgetter
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field, PositiveFloat

from rdbench.interface import Array, Truth

from ..common.bracket import Bracket, Bracketed
from ..common.high_rate import Entropy, log_volume
from ..generators.measures import DigitsGenerator, OwnGenerator
from .atoms import DatasetAtoms, Drawn, SampledAtoms, WeightedAtoms
from .chain import MarkovChain
from .mixture import GaussianMixture
from .shapes import Box, Sphere

NOISE_VALUES = 1 << 22  # that are drawn at a time

AnyAtoms = WeightedAtoms | SampledAtoms | DatasetAtoms
AnyMeasure = (
    AnyAtoms | Sphere | Box | GaussianMixture | MarkovChain | OwnGenerator | DigitsGenerator
)


class GaussianConvolution(Bracketed):
    noise_var: PositiveFloat
    measure: Annotated[AnyMeasure, Field(discriminator="kind")]

    has_density = property(attrgetter("measure.has_density"))
    has_potential_anywhere = property(attrgetter("measure.has_density"))
    image_side = property(attrgetter("measure.image_side"))
    is_signal = property(attrgetter("measure.is_signal"))

    @property
    def dim(self) -> int:
        return self.measure.dim

    @property
    def noise(self) -> float:
        return self.noise_var

    @property
    def segment(self) -> float:
        return 1 / self.noise_var

    @property
    def extent(self) -> tuple[float, float, float]:
        (low, high) = self.measure.interval
        sigma = math.sqrt(self.noise_var)
        return low - 8 * sigma, high + 8 * sigma, sigma

    def draw(self, rng: Generator, count: int) -> Array:
        return self._blurred(rng, count, self.noise_var)

    def test(self) -> Array:
        held_out = self.measure.held_out(self.noise_var)
        return super().test() if held_out is None else held_out

    def log_density(self, x: Array) -> Array:
        return self.measure.log_density(x, self.noise_var)

    def entropy(self) -> Entropy:
        return self._entropy

    def portrait(self, x: Array) -> tuple[Array, str]:
        if isinstance(self.measure, DatasetAtoms):
            return self.measure.source.portrait(x)
        return super().portrait(x)

    def looseness(self, lam: float) -> float:
        return 0.0 if self._on_segment(lam) else super().looseness(lam)

    def _bracket(self, lam: float) -> Bracket | None:
        return None if self._on_segment(lam) else super()._bracket(lam)

    def _on_segment(self, lam: float) -> bool:
        return lam * self.noise_var >= 1 - 1e-11

    def known(self, lam: float) -> Truth | None:
        if not self._on_segment(lam):
            return super().known(lam)
        if self.measure.why_unknown(self.noise_var):
            return None
        entropy = self._entropy
        objective = entropy.value - log_volume(self.dim, lam)
        rate = objective - self.dim / 2
        distortion = self.dim / (2 * lam)
        return Truth(entropy.kind, objective, rate, distortion, entropy.error)

    def why_unknown(self, lam: float) -> str:
        if self._on_segment(lam) and (reason := self.measure.why_unknown(self.noise_var)):
            return reason
        return super().why_unknown(lam)

    def caveats(self, lam: float) -> list[str]:
        if not isinstance(self.measure, Drawn):
            return []
        truth = self.known(min(lam, self.segment))
        caveat = self.measure.caveat(truth.rate) if truth else None
        return [caveat] if caveat else []

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        if not self._on_segment(lam):
            return super().draw_optimum(rng, count, lam)
        return self._blurred(rng, count, max(self.noise_var - 1 / lam, 0))

    @cached_property
    def _entropy(self) -> Entropy:
        return self.measure.entropy(self.noise_var)

    def _blurred(self, rng: Generator, count: int, variance: float) -> Array:
        x = np.require(self.measure.draw(rng, count), float, "W")
        for part in np.array_split(x, 1 + x.size // NOISE_VALUES):
            part += math.sqrt(variance) * rng.standard_normal(part.shape)
        return x
