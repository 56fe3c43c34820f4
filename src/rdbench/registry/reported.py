"""The points that papers report for a source. The judge has not checked them."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from ..interface import InputError, Source, Spec
from ..numerics.distortions import units_of
from .entries import Several, WebAddress


class ReportedPoint(Spec):
    """Its keys have the names and the units of the columns of `best`."""

    rate: NonNegativeFloat | None = None
    bits: NonNegativeFloat | None = None
    distortion: NonNegativeFloat | None = None
    mse: NonNegativeFloat | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.rate is None) == (self.bits is None):
            raise InputError("give either rate, in nats, or bits")
        if (self.distortion is None) == (self.mse is None):
            raise InputError("give either distortion, summed as in a record, or mse")
        return self

    def rate_in_nats(self) -> float:
        if self.rate is not None:
            return self.rate
        assert self.bits is not None
        return self.bits * math.log(2)

    def summed_distortion(self, source: Source) -> float:
        if self.distortion is not None:
            return self.distortion
        assert self.mse is not None
        return self.mse / units_of("bits", source.distortion, source.dim).scale


class ReportedCurve(Spec):
    method: Annotated[str, Field(min_length=1)]
    citation: Annotated[str, Field(min_length=1)]
    link: WebAddress | None = None
    split: Literal["train", "test", "unknown"]
    """The rows on which the authors measured."""
    upper_bound: bool
    """Whether the points bound R(D) of those rows from above, or only estimate it."""
    points: Several[ReportedPoint]
