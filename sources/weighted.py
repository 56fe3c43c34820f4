"""Any source under a weight matrix. A Gaussian stays a Gaussian, so its answer stays exact."""

from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from rdbench.interface import Array, InputError, Source, Truth
from rdbench.numerics.distortions import need_squared

from .common.fields import part
from .common.weighting import Weighting
from .gaussian import Gaussian


class Weighted(Source, Weighting):
    source: Annotated[Source, PlainValidator(part)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.is_weighted:
            raise InputError("it has neither weight nor queries; add one of them")
        need_squared(self.source, "weighted")
        if self.source.default_samples:  # a dataset is not loaded for this
            _ = self._root
        return self

    @cached_property
    def _root(self) -> Array:
        return self.root(self.dim)

    @property
    def dim(self) -> int:
        return self.source.dim

    @property
    def default_samples(self) -> int | None:
        return self.source.default_samples

    @property
    def is_gaussian(self) -> bool:
        return self.source.is_gaussian

    @property
    def segment(self) -> float | None:
        return 0.0 if self.is_gaussian else None

    def train(self, seed: int, samples: int | None) -> Array:
        return np.asarray(self.source.train(seed, samples) @ self._root)

    def test(self) -> Array:
        return np.asarray(self.source.test() @ self._root)

    def spare(self, seed: int, samples: int | None, most: int) -> tuple[int | None, Array]:
        samples, rows = self.source.spare(seed, samples, most)
        return samples, rows @ self._root

    @property
    def may_be_a_signal(self) -> bool:
        return self.source.may_be_a_signal

    @property
    def shape(self) -> tuple[int, ...]:
        return self.source.shape

    def untransformed(self) -> Source:
        _ = self._root  # so that a faulty weight is refused
        return self.source.untransformed()

    def transformed(self, rows: Array) -> Array:
        return np.asarray(self.source.transformed(rows) @ self._root)

    def units(self) -> Array | None:
        return self.source.units()

    def weight_spectrum(self) -> tuple[Array, Array]:
        return self.spectrum(self.dim)

    def moments(self) -> tuple[Array, Array]:
        mean, factor = self.source.moments()
        return mean @ self._root, factor @ self._root

    def known(self, lam: float) -> Truth | None:
        return self._principal[0].known(lam) if self.is_gaussian else None

    def optimal_potential(self, x: Array, lam: float) -> Array:
        gaussian, mean, axes = self._principal
        return gaussian.optimal_potential((x - mean) @ axes, lam)

    @cached_property
    def _principal(self) -> tuple[Gaussian, Array, Array]:
        """The same Gaussian on its principal axes, with its mean and those axes."""
        mean, factor = self.moments()
        _, deviations, axes = np.linalg.svd(factor)
        return Gaussian(variances=(deviations**2).tolist()), mean, axes.T
