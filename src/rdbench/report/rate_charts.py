"""Charts of the rate against the distortion, and their lines: of solvers, the truth and papers."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..analysis.best_known import listed_points
from ..analysis.holders import with_points_between
from ..analysis.intervals import margin
from ..analysis.ranking import TaskEntry
from ..analysis.reported import Reported, by_paper
from ..analysis.series import Series
from ..base.units import Unit, Units
from ..curves.envelope import Point, Tangent, envelope, lower_rate
from ..interface import Source
from ..numerics.distortions import units_of
from ..records.schema import Bound, Record
from . import charts
from .charts import Colours, Row, Rows
from .lines import Line, LineChart, series_looks

BEST_KNOWN = "best known"
LOWER_BOUND = "lower bound (estimated)"
TRUTH = "truth"
INK = "currentColor"  # black on paper, and the text's colour on a page
GREY = "#a0a0a0"
REPORTED_COLOURS = ("#c77cb8", "#4aa88c", "#d9a441", "#6f9fd8", "#d9776b", "#9a9a55")
BARS = "A bar is the 95% interval of the point's objective, drawn as one of its rate."
STEPS = 12  # in which the line between two points is drawn
PEAK = 1.0  # of the built-in images


def source_units(source: Source, unit: Unit) -> Units:
    return units_of(unit, source.distortion, source.dim)


def rate_field(units: Units) -> str:
    return f"rate_{units.name}"


def distortion_field(units: Units) -> str:
    return "mse" if units.name == "bits" else "distortion"


def corners(holders: list[Record]) -> list[Point]:
    """Time-sharing attains the lower convex envelope of the points."""
    scores = [(record, record.score) for record in with_points_between(holders)]
    return envelope(
        [
            Point(r.lam, s.objective, s.objective_se, s.rate, s.distortion, s.objective, r.solver)
            for r, s in scores
        ]
    )


def entry_figures(entry: TaskEntry, units: Units) -> Row:
    """The means over its seeds. `margin` is half the 95% interval of its objective and its gap."""
    record = entry.first
    units = record.units(units.name)  # a figure may have several sources
    row = {"solver": record.solver, "lam": record.lam}
    row |= _point(entry.mean("rate"), entry.mean("distortion"), units)
    row |= _objective(entry.objective, margin(entry.records), units)
    if record.gap is not None:
        row[f"gap_{units.name}"] = units.information(entry.mean("gap"))
    return row | {
        "seeds": len(entry.records),
        "budget": str(record.budget),
        "source": record.source,
    }


def solver_lines(series: list[Series], units: Units, colours: Colours) -> list[Line]:
    found = []
    for each, look in zip(series, series_looks(series, colours), strict=True):
        points = [_with_bar(entry_figures(entry, units), units) for entry in each.entries]
        is_reserved = each.label in (BEST_KNOWN, LOWER_BOUND, TRUTH)
        label = f"{each.label} (a solver)" if is_reserved else each.label
        found.append(Line(label, look.colour, points, _chords(points, units), variant=look.variant))
    return found


def best_known_line(holders: list[Record], units: Units) -> Line:
    points = []
    for record in listed_points(holders):
        score = record.score
        row = {"solver": record.solver, "lam": record.lam}
        row |= _point(score.rate, score.distortion, units)
        row |= _objective(score.objective, margin([record]), units)
        points.append(_with_bar(row, units))
    hull = [_point(corner.rate, corner.distortion, units) for corner in corners(holders)]
    return Line(BEST_KNOWN, INK, points, _chords(hull, units), width=1)


def lower_bound_lines(bounds: list[Bound], distortions: list[float], units: Units) -> list[Line]:
    """The lower bound at these summed distortions, and between them. None if it is all 0."""
    tangents = [Tangent(bound.lam, bound.lower) for bound in bounds]

    def above_zero(places: list[float]) -> Rows:
        rates = [(lower_rate(tangents, place), place) for place in sorted(set(places))]
        return [_point(rate, place, units) for rate, place in rates if rate > 0]

    points = above_zero(distortions)
    if not points:
        return []
    grid = np.geomspace(max(min(distortions), 1e-12), max(*distortions, 1e-12), 60).tolist()
    return [Line(LOWER_BOUND, GREY, points, above_zero(grid), has_dots=False, variant=1, width=2)]


def truth_lines(
    source: Source, lams: list[float], reported: list[Reported], units: Units
) -> list[Line]:
    """At these slopes; and where there is a formula, around them and the reported points."""
    start = source.segment
    slopes = sorted(set(lams))
    covered = [*lams, *_slopes_between(reported)]
    if start is not None and covered and start <= 2 * max(covered):
        around = np.geomspace(max(start, min(covered) / 2), 2 * max(covered), 30).tolist()
        slopes = sorted({*slopes, *around})
    points = []
    for lam in slopes:
        truth = source.known(lam)
        if truth and truth.distortion:
            row = {"lam": lam} | _point(truth.rate, truth.distortion, units)
            points.append(row | {f"objective_{units.name}": units.information(truth.objective)})
    if not points:
        return []
    if start is None:
        return [Line(TRUTH, GREY, points, path=[], variant=5)]
    return [Line(TRUTH, GREY, points, has_dots=False, width=4)]


def reported_lines(reported: list[Reported], units: Units) -> Iterator[Line]:
    papers = by_paper(reported)
    methods = [same[0].curve.method for same in papers]
    for i, same in enumerate(papers):
        curve = same[0].curve
        name = curve.method if methods.count(curve.method) == 1 else f"{curve.method} [{i + 1}]"
        about = {"citation": curve.citation, "split": curve.split}
        points = [_point(point.rate, point.distortion, units) | about for point in same]
        colour = REPORTED_COLOURS[i % len(REPORTED_COLOURS)]
        yield Line(f"{name} (reported, not checked)", colour, points, path=[], variant=i + 2)


def rate_chart(lines: list[Line], units: Units) -> LineChart:
    rate = rate_field(units)
    distortion = distortion_field(units)
    places = [point[distortion] for line in lines for point in line.points]
    is_wide = 0 < charts.WIDE_RANGE * min(places) < max(places)
    x = charts.axis(distortion, units.distortion_name, charts.LOG if is_wide else charts.LINEAR)
    y = charts.axis(rate, f"rate ({units.name} per row)", {})
    tips = {"solver": "solver", "lam": "λ", rate: y["title"], distortion: x["title"]}
    tips |= {f"{name}_{units.name}": f"{name} ({units.name})" for name in ("objective", "gap")}
    return LineChart(lines, x, y, "bars", tips | {"citation": "from"})


def psnr_chart(lines_in_bits: list[Line], dim: int) -> LineChart:
    """The same lines, as image codecs are compared."""

    def converted(rows: Rows) -> Rows:
        return [
            {name: row[name] for name in ("solver", "lam") if name in row}
            | {"bits_per_pixel": row["rate_bits"] / dim, "psnr": psnr(row["mse"])}
            for row in rows
        ]

    lines = [
        replace(line, points=converted(line.points), path=converted(line.path or []))
        for line in lines_in_bits
    ]
    x = charts.axis("bits_per_pixel", "bits per pixel", {})
    return LineChart(lines, x, charts.axis("psnr", "PSNR (dB)", charts.LINEAR))


def psnr(mse: float) -> float:
    return 10 * math.log10(PEAK**2 / max(mse, 1e-12))


def _slopes_between(reported: list[Reported]) -> Iterator[float]:
    for low, high in pairwise(reported):
        if low.curve is high.curve and low.rate < high.rate and high.distortion < low.distortion:
            yield (high.rate - low.rate) / (low.distortion - high.distortion)


def _point(rate: float, distortion: float, units: Units) -> Row:
    return {
        distortion_field(units): units.distortion(distortion),
        rate_field(units): units.information(rate),
    }


def _objective(objective: float, half_interval: float, units: Units) -> Row:
    return {
        f"objective_{units.name}": units.information(objective),
        f"margin_{units.name}": units.information(half_interval),
    }


def _with_bar(row: Row, units: Units) -> Row:
    """The objective is rate + λ · distortion, so its interval is one of the rate at that place."""
    rate = row[rate_field(units)]
    half = row[f"margin_{units.name}"]
    return row | {"low": max(rate - half, 0.0), "high": rate + half}


def _chords(points: Rows, units: Units) -> Rows:
    """What time-sharing attains between the points. On a logarithmic axis, that is not straight."""
    x = distortion_field(units)
    y = rate_field(units)
    ordered = sorted(points, key=lambda point: point[x])
    path = []
    for first, second in pairwise(ordered):
        for share in np.linspace(0, 1, STEPS) ** 2:
            path.append({k: float(first[k] + share * (second[k] - first[k])) for k in (x, y)})
    return path
