"""What papers report, in rdbench's units. A reported point never holds a place."""

from dataclasses import dataclass
from typing import Any

from ..base.grouping import grouped
from ..interface import Source
from ..numerics.distortions import units_of
from ..registry.lookup import Registry
from ..registry.reported import ReportedCurve


@dataclass(frozen=True)
class Reported:
    """One point, in nats and the summed distortion."""

    curve: ReportedCurve
    rate: float
    distortion: float

    def summary(self, source: Source) -> dict[str, Any]:
        units = units_of("bits", source.distortion, source.dim)
        return self.curve.model_dump(exclude={"points"}) | {
            "rate": self.rate,
            "distortion": self.distortion,
            "bits": units.information(self.rate),
            "mse": units.distortion(self.distortion),
        }


def by_paper(points: list[Reported]) -> list[list[Reported]]:
    return grouped(points, lambda point: id(point.curve))


def reported_points(source: Source, registry: Registry) -> list[Reported]:
    """Paper by paper, by rising rate."""
    found = []
    for curve in registry.reported(source):
        own = [Reported(curve, p.rate_in_nats(), p.summed_distortion(source)) for p in curve.points]
        found += sorted(own, key=lambda point: point.rate)
    return found
