"""A user's own data: a file, a folder, an array or a DataFrame."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from rdbench.base.escaping import printable
from rdbench.base.number_types import to_numpy
from rdbench.base.units import some
from rdbench.files.formats import array_names
from rdbench.files.images import ENDINGS
from rdbench.files.options import SAMPLE_VALUES, Reading, Scale
from rdbench.files.reading import log, read
from rdbench.files.rows import Rows, some_of
from rdbench.interface import Array, DistortionName, InputError, Layout, Source, Split
from rdbench.numerics.distortions import distortion_of, need_squared

from .common import splits
from .common.fields import LocalFile
from .common.weighting import Weighting
from .dataset import SPARED, Dataset

LEAST_ROWS = 5
SURVEY_VALUES = 1 << 20
DOMINANT = 0.99  # of the variance


@dataclass(frozen=True)
class Splits:
    """The rows in their own units."""

    train: Array
    test: Array
    units: Array | None
    shape: tuple[int, ...]
    is_image: bool
    layout: Layout | None


class OwnData(Dataset, Reading, Weighting):
    holdout: Annotated[float, Field(gt=0, lt=1)] = 0.2
    split: splits.Way = "shuffle"
    """A key leaves out this default, which stored records had. New ones have `stretches`."""
    metric: Literal["squared", "absolute", "hamming"] = Field("squared", alias="distortion")
    scale: Scale = "none"

    @model_validator(mode="before")
    @classmethod
    def _with_a_split(cls, entry: Any, info: ValidationInfo) -> Any:
        if isinstance(entry, dict) and info.context and not entry.get("test_path"):
            return {"split": info.context.default_split, **entry}
        return entry

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_weighted:
            need_squared(self, "weighted")
        return self

    @abstractmethod
    def load(self) -> tuple[Rows, Rows | None]:
        """The rows, and the held-out ones if these come apart."""

    @cached_property
    def _splits(self) -> Splits:
        every, apart = self.load()
        train = every.rows
        if len(train) < LEAST_ROWS or (apart and len(apart.rows) < 2):
            raise InputError(
                f"{self.name} has too few rows: its shape is {train.shape}. At least {LEAST_ROWS} "
                "samples are needed, along the first axis; or cut it with the option `tile`"
            )
        self._warn_of_mixed_units(every)
        if apart:
            self._check_columns(every, apart)
            test, units, layout = apart.rows, apart.groups, apart.layout
        else:
            is_held, units = splits.split(len(train), self.holdout, self.split, every.groups)
            layout = every.layout and some_of(every.layout, is_held)
            train, test = train.compress(~is_held, 0), train.compress(is_held, 0)
        train.flags.writeable = test.flags.writeable = False
        return Splits(train, test, units, every.shape, every.is_image, layout)

    def _check_columns(self, train: Rows, test: Rows) -> None:
        widths = [each.rows.shape[1] for each in (train, test)]
        if widths[0] != widths[1]:
            raise InputError(
                f"{self.name} has {widths[0]} columns to train on, but {widths[1]} held out; "
                "choose the same with `columns`"
            )
        has_names = train.names and test.names and all(train.names + test.names)
        is_masked_alike = train.headers or np.array_equal(train.positions, test.positions)
        if (has_names and train.names != test.names) or not is_masked_alike:
            raise InputError(
                f"the training and the held-out rows of {self.name} differ in their columns or the "
                "order of these; name them in `columns`"
            )

    def _warn_of_mixed_units(self, every: Rows) -> None:
        if self._is_transformed or distortion_of(self).is_symbolic or len(every.shape) > 1:
            return
        with np.errstate(all="ignore"):
            variances = every.rows[:: max(1, every.rows.size // SURVEY_VALUES)].var(axis=0)
            share = variances.max() / variances.sum()
        if np.count_nonzero(variances) > 1 and share > DOMINANT:
            log.warning(
                "%s: %s has %.4g%% of the variance, so the others hardly count. If their units "
                "differ, set the option `scale` to standard, or choose the `columns`.",
                *(printable(self.name), every.column(int(variances.argmax())), 100 * share),
            )

    @property
    def _is_transformed(self) -> bool:
        return self.scale != "none" or self.is_weighted

    def rows(self, split: Split) -> Array:
        if self._is_transformed:
            return self._transformed[split]
        return self._splits.train if split == "train" else self._splits.test

    @cached_property
    def _transformed(self) -> dict[Split, Array]:
        train, test = map(self.transformed, (self._splits.train, self._splits.test))
        train.flags.writeable = test.flags.writeable = False
        return {"train": train, "test": test}

    def transformed(self, rows: Array) -> Array:
        if self.scale == "standard":
            mean, deviation = self._standard
            rows = (rows - mean) / deviation
        elif self.scale != "none":
            if len(self.scale) not in (1, self.dim):
                raise InputError(
                    f"{self.name} has {self.dim} columns in use, and `scale` has "
                    f"{len(self.scale)} factors; give one for each"
                )
            rows = rows * self.scale
        return rows @ self.root(self.dim) if self.is_weighted else rows

    @cached_property
    def _standard(self) -> tuple[Array, Array]:
        """Only the training rows decide it. A constant column stays constant."""
        train = self._splits.train
        varies = (train != train[0]).any(axis=0)
        return train.mean(axis=0), np.where(varies, train.std(axis=0), 1)

    def untransformed(self) -> Source:
        if not self._is_transformed:
            return self
        self.transformed(self._splits.test[:1])  # so that a faulty scale or weight is refused
        return self.model_copy(update={"scale": "none", "weight": None, "queries": None})

    def chosen(self, seed: int, samples: int) -> Array:
        """Stretches are spared for as long as possible, so that validation rows have no twins."""
        count = len(self._splits.train)
        if self.split != "stretches":
            return super().chosen(seed, samples)
        is_spared = splits.stretches(count, min(math.ceil(SPARED * count), count - samples))
        return np.sort(
            np.random.default_rng([seed, 1]).choice(
                np.flatnonzero(~is_spared), samples, replace=False
            )
        )

    @property
    def dim(self) -> int:
        return math.prod(self.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._splits.shape

    @property
    def is_image(self) -> bool:
        return self._splits.is_image and not self._is_transformed

    @property
    def is_signal(self) -> bool:
        is_auto = self.tile == "auto" or (self._splits.is_image and self.tile is None)
        return is_auto or super().is_signal

    @property
    def may_be_a_signal(self) -> bool:
        return self.tile is not None

    @property
    def distortion(self) -> DistortionName:
        return self.metric

    def units(self) -> Array | None:
        return self._splits.units

    def layout(self) -> Layout:
        return self._splits.layout or super().layout()

    def weight_spectrum(self) -> tuple[Array, Array] | None:
        return self.spectrum(self.dim) if self.is_weighted else None


class File(OwnData):
    path: LocalFile
    test_path: LocalFile | None = None

    def load(self) -> tuple[Rows, Rows | None]:
        if self.test_path:
            train = read(self.path, self)
            same = {"tile": list(train.shape)} if self.tile == "auto" or train.is_image else {}
            return train, read(self.test_path, self.model_copy(update=same))
        names = array_names(self.path) if self.array is None else []
        if "train" in names and "test" in names:
            others = some([name for name in names if name not in ("train", "test")])
            report = f"{self.path.name}: reading its arrays train and test"
            log.info("%s", printable(f"{report}, and not {others}" if others else report))
            train = read(self.path, self.model_copy(update={"array": "train"}))
            same = {"tile": list(train.shape)} if self.tile == "auto" else {}
            return train, read(self.path, self.model_copy(update={"array": "test", **same}))
        return read(self.path, self), None

    @property
    def may_be_a_signal(self) -> bool:
        return self.tile is not None or self.path.is_dir() or self.path.suffix.lower() in ENDINGS

    def abridged(self) -> Source:
        return self if "_splits" in vars(self) else Excerpt.model_construct(**dict(self))


class Excerpt(File):
    """A file, of which no more is read than a curve has use for."""

    @property
    def most_values(self) -> int:
        return super().most_values if self.transpose else SAMPLE_VALUES


def _held(value: Any) -> Array | bytes:
    """A copy, so that the caller cannot change it."""
    if hasattr(value, "itertuples"):
        from rdbench.files.tables.typed import frame_bytes

        return frame_bytes(value)
    try:
        array = to_numpy(value)
    except ValueError:
        raise InputError("the array has rows of different lengths") from None
    return np.array(array, np.float64 if array.dtype.kind in "biuf" else None, order="C")


class InMemory(OwnData):
    data: Annotated[Any, PlainValidator(_held)]

    @model_validator(mode="after")
    def _check_data(self) -> Self:
        _ = self._read
        return self

    @cached_property
    def _read(self) -> Rows:
        return read(self.data, self)

    def load(self) -> tuple[Rows, None]:
        rows = self._read
        del self.__dict__["_read"]  # the splits hold the rows from now on
        return rows, None

    @property
    def most_values(self) -> int:
        return 1 << 62
