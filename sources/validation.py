"""A stand-in for a dataset, on which to tune a solver without seeing the held-out rows."""

from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from rdbench.interface import Array, DistortionName, InputError, Source, Split

from .common.fields import part
from .dataset import Dataset

STRETCHES = 200  # of neighbouring rows, which may be near copies of each other
HELD_OUT = 10  # one stretch in so many


class Validation(Dataset):
    """The training rows of another dataset, of which a tenth is held out."""

    source: Annotated[Source, PlainValidator(part)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.source.is_dataset:
            raise InputError(
                f"{self.source.name} is synthetic, and draws new rows for each seed; "
                "use it as it is"
            )
        return self

    @property
    def dim(self) -> int:
        return self.source.dim

    @property
    def distortion(self) -> DistortionName:
        return self.source.distortion

    @property
    def may_be_a_signal(self) -> bool:
        return self.source.may_be_a_signal

    @property
    def shape(self) -> tuple[int, ...]:
        return self.source.shape

    @property
    def is_image(self) -> bool:
        return self.source.is_image

    @property
    def is_signal(self) -> bool:
        return self.source.is_signal

    @property
    def image_side(self) -> int | None:
        return self.source.image_side

    def rows(self, split: Split) -> Array:
        rows = self.source.sample("train")
        is_held_out: Array = self._stretches(len(rows)) % HELD_OUT == HELD_OUT // 2
        return rows[is_held_out] if split == "test" else rows[~is_held_out]

    def _stretches(self, rows: int) -> Array:
        """The number of each row's stretch."""
        if rows < 2 * HELD_OUT:
            raise InputError(
                f"{self.source.name} has {rows} training rows, and needs {2 * HELD_OUT} to hold "
                "a tenth of them out"
            )
        return np.arange(rows) * min(STRETCHES, rows) // rows
