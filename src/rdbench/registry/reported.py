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
    bpp: NonNegativeFloat | None = None
    psnr: float | None = None
    """The mean over whole images. Without an `mse` it stands in for that, and flatters it."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if [self.rate, self.bits, self.bpp].count(None) != 2:
            raise InputError("give either rate, in nats, or bits, or bpp")
        errors = [self.distortion, self.mse].count(None)
        if errors == 0 or (errors == 2 and self.psnr is None):
            raise InputError("give either distortion, summed as in a record, or mse, or psnr")
        return self

    def rate_in_nats(self, source: Source) -> float:
        if self.bpp is not None and not source.pixels:
            raise InputError(f"{source.name} has no whole images; give bits in the place of bpp")
        bits = (self.bits or 0) + (self.bpp or 0) * (source.pixels or 0)
        return bits * math.log(2) if self.rate is None else self.rate

    def summed_distortion(self, source: Source) -> float:
        if self.distortion is not None:
            return self.distortion
        mse = self.mse if self.psnr is None or self.mse is not None else 10 ** (-self.psnr / 10)
        assert mse is not None
        return mse / units_of("bits", source.distortion, source.dim).scale


class ReportedCurve(Spec):
    method: Annotated[str, Field(min_length=1)]
    citation: Annotated[str, Field(min_length=1)]
    link: WebAddress | None = None
    split: Literal["train", "test", "unknown"]
    """The rows on which the authors measured."""
    upper_bound: bool
    """Whether the points bound R(D) of those rows from above, or only estimate it."""
    points: Several[ReportedPoint]
