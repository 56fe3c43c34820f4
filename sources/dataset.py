"""Sources that are a fixed set of rows."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PlainValidator, model_validator

from rdbench.base.escaping import printable
from rdbench.files.columns import some
from rdbench.files.formats import array_names
from rdbench.files.options import SAMPLE_VALUES, Reading, Scale
from rdbench.files.reading import Rows, as_rows, log, read
from rdbench.files.suspects import dominant_column
from rdbench.interface import Array, DistortionName, InputError, Source, Split
from rdbench.numerics.distortions import distortion_of, need_squared

from .common.fields import LocalFile, part
from .common.weighting import Weighting

LEAST_DATASET_ROWS = 5
TAIL_STRETCHES = 20  # a held-out tail is cut into this many stretches, taken as independent
SPARED = 0.1  # at most this share of the training rows is used for validation


def _chosen(seed: int, samples: int, rows: int) -> Array:
    return np.sort(np.random.default_rng([seed, 1]).choice(rows, samples, replace=False))


class Dataset(Source):
    @abstractmethod
    def rows(self, split: Split) -> Array: ...

    def train(self, seed: int, samples: int | None) -> Array:
        """All the training rows, or the seed's choice of `samples` of them."""
        rows = self.rows("train")
        if samples is None or samples >= len(rows):
            return rows
        return rows[_chosen(seed, samples, len(rows))]

    def spare(self, seed: int, samples: int | None, most: int) -> tuple[int, Array]:
        rows = self.rows("train")
        samples = min(samples or len(rows), len(rows) - min(math.ceil(SPARED * len(rows)), most))
        others = np.setdiff1d(np.arange(len(rows)), _chosen(seed, samples, len(rows)))
        return samples, rows[others[:: math.ceil(len(others) / most)]]

    def test(self) -> Array:
        return self.rows("test")


class SplitRows(Dataset):
    """Rows that are split here: a share `holdout` of them, from a fixed shuffle or the end."""

    holdout: Annotated[float, Field(gt=0, lt=1)] = 0.2
    split: Literal["shuffle", "tail"] = "shuffle"
    metric: Literal["squared", "absolute", "hamming"] = Field("squared", alias="distortion")

    @abstractmethod
    def load(self) -> tuple[Array, Array | None]:
        """The rows, and the held-out ones if these come apart."""

    def scaled(self, train: Array, test: Array) -> tuple[Array, Array]:
        return train, test

    @cached_property
    def _splits(self) -> dict[Split, Array]:
        train, test = self.load()
        if len(train) < LEAST_DATASET_ROWS or (test is not None and len(test) < 2):
            raise InputError(
                f"{self.name} has too few rows: its shape is {train.shape}. "
                f"At least {LEAST_DATASET_ROWS} samples are needed, along the first axis"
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
        train, test = self.scaled(train, test)
        train.flags.writeable = test.flags.writeable = False
        return {"train": train, "test": test}

    def rows(self, split: Split) -> Array:
        return self._splits[split]

    @property
    def dim(self) -> int:
        return int(self.test().shape[1])

    @property
    def distortion(self) -> DistortionName:
        return self.metric

    def units(self) -> Array | None:
        count = len(self.test())
        return np.arange(count) * TAIL_STRETCHES // count if self.split == "tail" else None


class File(SplitRows, Reading, Weighting):
    path: LocalFile
    test_path: LocalFile | None = None
    scale: Scale = "none"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_weighted:
            need_squared(self, "weighted")
        return self

    def load(self) -> tuple[Array, Array | None]:
        train, test = self._read()
        if test and all(train.names + test.names) and train.names != test.names:
            raise InputError(
                f"{self.path} and {self.test_path or 'its test'} differ in their columns or the "
                "order of these; name them in `columns`"
            )
        is_plain = self.scale == "none" and not (
            self.is_weighted or distortion_of(self).is_symbolic
        )
        found = dominant_column(train.rows) if is_plain else None
        if found:
            log.warning(
                "%s: %s has %.4g%% of the variance, so the others hardly count. If their units "
                "differ, set the option `scale` to standard, or choose the `columns`.",
                *(printable(self.path.name), train.columns[found[0]], 100 * found[1]),
            )
        return train.rows, test.rows if test else None

    def _read(self) -> tuple[Rows, Rows | None]:
        if self.test_path:
            return read(self.path, self), read(self.test_path, self)
        names = array_names(self.path) if self.array is None else []
        if "train" in names and "test" in names:
            others = some([name for name in names if name not in ("train", "test")])
            report = f"{self.path.name}: reading its arrays train and test"
            log.info("%s", printable(f"{report}, and not {others}" if others else report))
            train, test = (self.model_copy(update={"array": name}) for name in ("train", "test"))
            return read(self.path, train), read(self.path, test)
        return read(self.path, self), None

    def scaled(self, train: Array, test: Array) -> tuple[Array, Array]:
        train, test = self._by_column(train, test)
        if not self.is_weighted:
            return train, test
        root = self.root(train.shape[1])
        return train @ root, test @ root

    def _by_column(self, train: Array, test: Array) -> tuple[Array, Array]:
        """Only the training rows decide what `standard` does. A constant column stays constant."""
        if self.scale == "none":
            return train, test
        if self.scale == "standard":
            varies = (train != train[0]).any(axis=0)
            mean = train.mean(axis=0)
            deviation = np.where(varies, train.std(axis=0), 1)
            return (train - mean) / deviation, (test - mean) / deviation
        if len(self.scale) not in (1, train.shape[1]):
            raise InputError(
                f"{self.name} has {train.shape[1]} columns in use, and `scale` has "
                f"{len(self.scale)} factors; give one for each"
            )
        return train * self.scale, test * self.scale

    def weight_spectrum(self) -> tuple[Array, Array] | None:
        return self.spectrum(self.dim) if self.is_weighted else None

    def abridged(self) -> Source:
        return self if "_splits" in vars(self) else Excerpt.model_construct(**dict(self))


class Excerpt(File):
    """A file, of which no more is read than a curve has use for."""

    @property
    def most_values(self) -> int:
        return super().most_values if self.transpose else SAMPLE_VALUES


class InMemory(SplitRows):
    data: Annotated[Any, PlainValidator(lambda value: as_rows(value, "the array").copy())]

    def load(self) -> tuple[Array, None]:
        return self.data, None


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

    def rows(self, split: Split) -> Array:
        return self.source.sample(split)[:, self.columns]

    def units(self) -> Array | None:
        return self.source.units()
