"""Sources that are a fixed set of rows."""

import math
from abc import abstractmethod
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PlainValidator, model_validator

from rdbench.interface import Array, DistortionName, InputError, Source, Split

from .common.fields import part

SPARED = 0.1  # at most this share of the training rows is used for validation


class Dataset(Source):
    @abstractmethod
    def rows(self, split: Split) -> Array: ...

    def train(self, seed: int, samples: int | None) -> Array:
        """All the training rows, or the seed's choice of `samples` of them."""
        rows = self.rows("train")
        if samples is None or samples >= len(rows):
            return rows
        return rows[self.chosen(seed, samples)]

    def chosen(self, seed: int, samples: int) -> Array:
        """The places of so many training rows, in order."""
        count = len(self.rows("train"))
        return np.sort(np.random.default_rng([seed, 1]).choice(count, samples, replace=False))

    def spare(self, seed: int, samples: int | None, most: int) -> tuple[int, Array]:
        rows = self.rows("train")
        samples = min(samples or len(rows), len(rows) - min(math.ceil(SPARED * len(rows)), most))
        others = np.setdiff1d(np.arange(len(rows)), self.chosen(seed, samples))
        return samples, rows[others[:: math.ceil(len(others) / most)]]

    def test(self) -> Array:
        return self.rows("test")


class Digits(Dataset):
    """The 8 × 8 digits that come with scikit-learn, scaled to [0, 1]."""

    dim: ClassVar[int] = 64
    image_side: ClassVar[int] = 8

    def rows(self, split: Split) -> Array:
        from sklearn.datasets import load_digits

        rows: Array = np.random.RandomState(0).permutation(load_digits().data / 16)
        return rows[:1437] if split == "train" else rows[1437:]


class Marginal(Dataset):
    """Some columns of another source, counted from 0."""

    source: Annotated[Source, PlainValidator(part)]
    columns: Annotated[list[NonNegativeInt], Field(min_length=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.source.finite:
            raise InputError(f"{self.source.name} has only one column; use it as it is")
        if max(self.columns) >= self.source.dim:
            raise InputError(f"{self.source.name} has columns 0 to {self.source.dim - 1} only")
        return self

    @property
    def dim(self) -> int:
        return len(self.columns)

    @property
    def distortion(self) -> DistortionName:
        return self.source.distortion

    may_be_a_signal: ClassVar[bool] = False

    def rows(self, split: Split) -> Array:
        return self.source.sample(split)[:, self.columns]

    def units(self) -> Array | None:
        return self.source.units()
