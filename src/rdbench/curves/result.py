"""A curve, and how far above it a codec's points lie."""

import math
from dataclasses import dataclass, replace

from ..base.units import Unit, Units
from ..interface import Source
from ..numerics.distortions import units_of
from .codecs import CodecPoint, Signal
from .envelope import Point, Tangent, Target, interpolate
from .gaussians import GaussianEstimates
from .scale import Scale


@dataclass(frozen=True)
class Fit:
    """What there is to know of a curve that is estimated from rows."""

    scale: Scale
    gaussians: GaussianEstimates | None
    gaussian_points: list[Point]
    """The curve of the best single Gaussian. It is exact at the points of codecs."""
    tangents: list[Tangent]
    slopes: int
    """At how many the solvers ran."""
    rows: int
    bound_rows: int
    unmodelled: tuple[Point, float] | None
    """A point that plain rounding beats by an amount that matters, and that amount."""


@dataclass(frozen=True)
class Curve:
    source: Source
    signal: Signal
    codecs: list[CodecPoint]
    points: list[Point]
    answer: Point | None
    fit: Fit | None = None
    """None if the curve is exact."""

    @property
    def result(self) -> list[Point]:
        return [self.answer] if self.answer else self.points

    @property
    def is_weighted(self) -> bool:
        return self.source.weight_spectrum() is not None

    def units(self, unit: Unit) -> Units:
        units = units_of(unit, self.source.distortion, self.source.dim)
        if self.is_weighted:
            return replace(units, distortion_name=f"weighted {units.distortion_name}")
        return units

    @property
    def error_at_rate_zero(self) -> float:
        return self.signal.variance or self.points[0].distortion / distortion_of_mse(self.source, 1)

    def is_worse_than_nothing(self, codec: CodecPoint) -> bool:
        """By more than other rows would explain. Its error is then likely in other units."""
        return codec.mse > 1.02 * self.error_at_rate_zero

    def excess_bits(self, codec: CodecPoint) -> float | None:
        """What the codec could save at its error, at least. None beyond the curve's end."""
        distortion = distortion_of_mse(self.source, codec.mse)
        if distortion >= self.points[0].distortion:
            return codec.bits - self.points[0].rate / math.log(2)
        point = interpolate(self.points, "distortion", distortion)
        return None if point is None else codec.bits - point.rate / math.log(2)

    def excess_db(self, codec: CodecPoint) -> float | None:
        """By how much its error could be lower at its rate, at least."""
        return self._decibels_above(self.points, codec)

    def gaussian_excess_db(self, codec: CodecPoint) -> float | None:
        """The same, by the best single Gaussian alone."""
        return self._decibels_above(self.fit.gaussian_points, codec) if self.fit else None

    def _decibels_above(self, hull: list[Point], codec: CodecPoint) -> float | None:
        """Beyond the hull's end, coding the rest as Gaussian noise gains 6 dB a bit and a value."""
        rate = codec.bits * math.log(2)
        last = hull[-1]
        point = interpolate(hull, "rate", rate) or last
        if not (self.signal.variance and codec.mse and point.distortion):
            return None
        nats = math.log(distortion_of_mse(self.source, codec.mse) / point.distortion)
        return 10 / math.log(10) * (nats + 2 * max(rate - last.rate, 0) / self.source.dim)


def distortion_of_mse(source: Source, mse: float) -> float:
    return mse / units_of("bits", source.distortion, source.dim).scale


def targets_of(source: Source, codecs: list[CodecPoint]) -> list[Target]:
    """Where the curve must be tight: at each codec's error, and at its rate."""
    errors = [Target("distortion", distortion_of_mse(source, codec.mse)) for codec in codecs]
    rates = [Target("rate", codec.bits * math.log(2)) for codec in codecs if codec.mse]
    return errors + rates
