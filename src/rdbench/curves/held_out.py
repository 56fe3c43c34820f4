"""The held-out rows, in blocks that are taken as independent. Solutions and codecs share them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..interface import Array, Source
from ..numerics.distortions import Distortion, distortion_of
from ..scoring.estimators import BLOCKS
from ..scoring.score import standard_error
from .envelope import Point

SCORED_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class HeldOut:
    source: Source

    @cached_property
    def every(self) -> Array:
        return self.source.test()

    @cached_property
    def stride(self) -> int:
        return math.ceil(len(self.every) / SCORED_ROWS)

    @property
    def rows(self) -> Array:
        """Those on which solutions are scored."""
        return self.every[:: self.stride]

    @cached_property
    def distortion(self) -> Distortion:
        return distortion_of(self.source)

    @cached_property
    def labels(self) -> Array:
        """The block of each of `every` row. Units that the scored rows miss join a neighbour."""
        units = self.source.units()
        if units is None:
            count = len(self.every)
            units = np.arange(count) * min(BLOCKS, count) // count
        scored = np.unique(units[:: self.stride])
        return np.searchsorted(scored, units).clip(max=len(scored) - 1)

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.labels)

    def blocks(self, rates: Array, distortions: Array) -> Array:
        """2 × blocks, from the values of `every` row or of the scored `rows`."""
        labels = self.labels[:: 1 if len(rates) == len(self.every) else self.stride]
        return np.array([np.bincount(labels, each) for each in (rates, distortions)]) / np.bincount(
            labels
        )

    def error(self, means: Array) -> float:
        """The standard error of a figure that has these means in the blocks."""
        size = abs(means).max() or 1.0  # so that no square overflows
        return float(size * standard_error(means / size, self.sizes))

    def psnr(self, blocks: Array) -> float | None:
        errors = blocks[1] * 2 / self.source.dim
        has_one = self.source.pixels and self.distortion.is_quadratic and errors.min() > 0
        return float(-10 * np.log10(errors).mean()) if has_one else None

    def point(self, solver: str, lam: float, rates: Array, distortions: Array) -> Point:
        """From the figures of each scored row."""
        blocks = self.blocks(rates, distortions)
        rate = max(float(rates.mean()), 0.0)  # it is a divergence, so only noise takes it below
        distortion = float(distortions.mean())
        objective = rate + lam * distortion
        error = self.error(blocks[0] + lam * blocks[1])
        figures = objective, error, rate, distortion, objective
        return Point(lam, *figures, solver, psnr=self.psnr(blocks), blocks=blocks)
