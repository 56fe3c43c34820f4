"""What papers report, in rdbench's units. A reported point never holds a place."""

from dataclasses import dataclass
from typing import Any

from ..base.grouping import grouped
from ..interface import Source
from ..numerics.bd_rate import BdRate, bd_rate
from ..numerics.distortions import units_of
from ..registry.lookup import Registry
from ..registry.reported import ReportedCurve


@dataclass(frozen=True)
class Reported:
    """One point, in nats and the summed distortion."""

    curve: ReportedCurve
    rate: float
    distortion: float
    psnr: float | None = None

    def summary(self, source: Source) -> dict[str, Any]:
        units = units_of("bits", source.distortion, source.dim)
        return self.curve.model_dump(exclude={"points"}) | {
            "rate": self.rate,
            "distortion": self.distortion,
            "bits": units.information(self.rate),
            "mse": units.distortion(self.distortion),
            **per_value(source, units.information(self.rate), self.psnr),
        }


def per_value(source: Source, bits: float, psnr: float | None) -> dict[str, float | None]:
    """The columns that do not depend on the size of a tile."""
    whole = {"bpp": bits / source.pixels, "psnr": psnr} if source.pixels else {}
    return {"bits_per_value": bits / source.dim, **whole}


def bd_rates(points: list[tuple[float, float]], reported: list[Reported]) -> dict[str, BdRate]:
    """Of a curve's rates in nats and mean PSNRs, against each paper that overlaps with it."""
    found = {}
    for paper in by_paper(reported):
        theirs = [(each.rate, each.psnr) for each in paper if each.psnr is not None]
        if difference := bd_rate(points, theirs):
            found[paper[0].curve.method] = difference
    return found


def by_paper(points: list[Reported]) -> list[list[Reported]]:
    return grouped(points, lambda point: id(point.curve))


def reported_points(source: Source, registry: Registry) -> list[Reported]:
    """Paper by paper, by rising rate."""
    found = []
    for curve in registry.reported(source):
        own = [
            Reported(curve, p.rate_in_nats(source), p.summed_distortion(source), p.psnr)
            for p in curve.points
        ]
        found += sorted(own, key=lambda point: point.rate)
    return found
