"""A curve, with the codecs that it is held against."""

from dataclasses import dataclass, field, replace

from ..analysis.reported import Reported
from ..base.units import Unit, Units
from ..interface import Source
from ..numerics.distortions import units_of
from .codecs.points import CodecPoint
from .codecs.tables import Signal
from .envelope import Point, Tangent
from .held_out import HeldOut


@dataclass(frozen=True)
class Fit:
    """What there is to know of a curve that is estimated from rows."""

    gaussian_points: list[Point]
    """The curve of the best single Gaussian, if the error is squared."""
    slopes: list[float]
    """At which solvers ran."""
    rows: int
    was_contended: bool
    """Whether other processes took much of the solvers' time."""
    failing: list[str]
    """The solvers that have dropped a fit, because it was not finite."""
    tangents: list[Tangent] = field(default_factory=list)
    bound_rows: int = 0
    """From which the lower bound is. With none, there is no such bound."""
    has_memory: bool = False
    """Whether rows depend on their neighbours, although they are coded alone."""


@dataclass(frozen=True)
class Curve:
    held_out: HeldOut
    signal: Signal
    codecs: list[CodecPoint]
    failures: list[str]
    """What went wrong in running the codecs."""
    reported: list[Reported]
    points: list[Point] = field(default_factory=list)
    answer: Point | None = None
    fit: Fit | None = None
    """None if the curve is exact."""

    @property
    def source(self) -> Source:
        return self.held_out.source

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
        return codec.blocks is None and codec.mse > 1.02 * self.error_at_rate_zero


def distortion_of_mse(source: Source, mse: float) -> float:
    return mse / units_of("bits", source.distortion, source.dim).scale
