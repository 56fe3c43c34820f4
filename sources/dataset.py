"""Sources that are a fixed set of rows."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PlainValidator, model_validator

from rdbench.interface import Array, Distortion, InputError, Source, Split

from .common.fields import LocalFile, part
from .io.reading import Reading, as_rows, read

LEAST_ROWS = 5
STRETCHES = 20  # of a held-out tail, taken as independent


class Dataset(Source):
    @abstractmethod
    def rows(self, split: Split) -> Array: ...

    def train(self, seed: int, samples: int | None) -> Array:
        """All the training rows, or the seed's choice of `samples` of them."""
        rows = self.rows("train")
        if samples is None or samples >= len(rows):
            return rows
        chosen = np.random.default_rng([seed, 1]).choice(len(rows), samples, replace=False)
        return rows[np.sort(chosen)]

    def test(self) -> Array:
        return self.rows("test")


class Table(Dataset):
    """Rows that are split here: a share `holdout` of them, from a fixed shuffle or the end."""

    holdout: Annotated[float, Field(gt=0, lt=1)] = 0.2
    split: Literal["shuffle", "tail"] = "shuffle"
    metric: Distortion = Field("squared", alias="distortion")

    @abstractmethod
    def load(self) -> tuple[Array, Array | None]:
        """The rows, and the held-out ones if these come apart."""

    @cached_property
    def _splits(self) -> dict[Split, Array]:
        train, test = self.load()
        if len(train) < LEAST_ROWS or (test is not None and len(test) < 2):
            raise InputError(
                f"{self.name} has too few rows; at least {LEAST_ROWS} are needed, a sample in each"
            )
        if test is None:
            count = min(max(round(self.holdout * len(train)), 2), len(train) - 1)
            ranks = np.arange(len(train))
            if self.split == "shuffle":  # by the one generator whose stream numpy never changes
                ranks = np.random.RandomState(0).permutation(ranks)
            held = ranks >= len(train) - count
            train, test = train[~held], train[held]
        if train.shape[1] != test.shape[1]:
            raise InputError(
                f"{self.name} has {train.shape[1]} columns to train on, but {test.shape[1]} held "
                "out; choose the same with `columns`"
            )
        train.flags.writeable = test.flags.writeable = False
        return {"train": train, "test": test}

    def rows(self, split: Split) -> Array:
        return self._splits[split]

    @property
    def dim(self) -> int:
        return int(self.test().shape[1])

    @property
    def distortion(self) -> Distortion:
        return self.metric

    def units(self) -> Array | None:
        count = len(self.test())
        return np.arange(count) * STRETCHES // count if self.split == "tail" else None


class File(Table, Reading):
    path: LocalFile
    test_path: LocalFile | None = None

    def load(self) -> tuple[Array, Array | None]:
        if self.test_path:
            train, test = read(self.path, self), read(self.test_path, self)
            if all(train.names + test.names) and train.names != test.names:
                raise InputError(
                    f"{self.path} and {self.test_path} differ in their columns or the order of "
                    "these; name them in `columns`"
                )
            return train.rows, test.rows
        if self.array is None and {"train", "test"} <= set(self.arrays(self.path)):
            parts = (self.model_copy(update={"array": name}) for name in ("train", "test"))
            train, test = (read(self.path, options) for options in parts)
            return train.rows, test.rows
        return read(self.path, self).rows, None


class InMemory(Table):
    data: Annotated[Any, PlainValidator(lambda value: as_rows(value, "the array").copy())]

    def load(self) -> tuple[Array, None]:
        return self.data, None


class Digits(Dataset):
    """The 8 × 8 digits that come with scikit-learn, scaled to [0, 1]."""

    @property
    def dim(self) -> int:
        return 64

    @property
    def image_side(self) -> int:
        return 8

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
        if max(self.columns) >= self.source.dim:
            raise InputError(f"{self.source.name} has columns 0 to {self.source.dim - 1} only")
        return self

    @property
    def dim(self) -> int:
        return len(self.columns)

    @property
    def distortion(self) -> Distortion:
        return self.source.distortion

    def rows(self, split: Split) -> Array:
        return self.source.sample(split)[:, self.columns]

    def units(self) -> Array | None:
        return self.source.units()
