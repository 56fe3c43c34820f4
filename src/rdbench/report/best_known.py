"""A best known curve as tables and figures, for the terminal, the site and the docs."""

import math

import numpy as np

from ..analysis.best_known import Curve
from ..base.units import Unit, information
from ..curves.envelope import Point, Tangent, envelope, lower_rate, time_sharing
from ..records.schema import Bound, Record
from . import charts
from .blocks import Cell, Figure, Table, number
from .charts import Chart, Rows

UPPER = "best known upper bound"
LOWER = "lower bound (estimated)"
COLOURS = {UPPER: "#3f90da", LOWER: "#009e73"}
FROM_ZERO = {"scale": {"zero": True}}
PEAK = 1.0  # of the built-in images


def corners(holders: list[Record]) -> list[Point]:
    """Time-sharing attains the lower convex envelope of the points."""
    scores = [(record, record.score) for record in holders]
    return envelope(
        [
            Point(r.lam, s.objective, s.objective_se, s.rate, s.distortion, s.objective, r.solver)
            for r, s in scores
        ]
    )


def points_table(
    name: str, holders: list[Record], bounds: list[Bound], unit: Unit, *, is_image: bool
) -> Table:
    units = holders[0].units("bits")
    rows = []
    for record in holders:
        score = record.score
        bits = units.information(score.rate)
        error = units.distortion(score.distortion)
        lower = units.information(lower_rate(_tangents(bounds), score.distortion))
        psnr = [number(_psnr(error), ".2f")] if is_image else []
        rows.append(
            [
                number(record.lam, "g"),
                number(bits, "z.3f"),
                number(bits / record.dim, "z#.3g"),
                number(error, "#.4g"),
                *psnr,
                number(lower or None, ".3f"),
                _objective(record, unit),
                number(information(score.objective_se, unit), ".2g"),
                *_holder(record),
            ]
        )
    header = ["λ", "bits", "bits per value", units.distortion_name]
    if is_image:
        header.append("PSNR (dB)")
    header += ["lower bound (bits)", f"objective ({unit})", "±", "solver", "by", "budget", "since"]
    caption = (
        "The lowest checked objective at each slope, with any hardware and any time. Bits are for "
        "each row, and ± is a standard error. The lower bound is at the same distortion, and "
        "may cross by chance."
    )
    return Table(name, header, rows, caption)


def earlier_table(name: str, curve: Curve, unit: Unit) -> Table:
    rows = [
        [number(record.lam, "g"), _objective(record, unit), *_holder(record), _date(successor)]
        for record, successor in sorted(curve.former, key=lambda pair: pair[0].lam)
    ]
    header = ["λ", f"objective ({unit})", "solver", "by", "budget", "from", "until"]
    caption = "A record takes a point only by a gain that matters, and that is beyond the noise."
    return Table(name, header, rows, caption)


def figures(
    name: str, holders: list[Record], bounds: list[Bound], *, is_image: bool
) -> list[Figure]:
    """The rate against the error; and for images, the PSNR against the bits for each pixel."""
    units = holders[0].units("bits")
    dim = holders[0].dim

    def row(line: str, rate: float, distortion: float) -> dict[str, float | str]:
        bits = units.information(rate)
        error = max(units.distortion(distortion), 1e-12)
        of_images = {"bits_per_pixel": bits / dim, "psnr": _psnr(error)} if is_image else {}
        return {"line": line, "bits": bits, "mse": error, **of_images}

    errors = [max(record.score.distortion, 1e-12) for record in holders]
    grid = np.geomspace(min(errors), max(errors), 60).tolist()
    lines = [row(UPPER, rate, d) for d, rate in time_sharing(corners(holders), grid)]
    for distortion in grid:
        rate = lower_rate(_tangents(bounds), distortion)
        if rate:
            lines.append(row(LOWER, rate, distortion))
    points = [
        row(UPPER, r.score.rate, r.score.distortion) | {"lam": r.lam, "solver": r.solver}
        for r in holders
    ]
    x, y = (
        charts.axis("mse", units.distortion_name, FROM_ZERO),
        charts.axis("bits", "bits per row", {}),
    )
    caption = "R(D) is at or below the upper line, which joins the points by time-sharing."
    found = [Figure(name, _chart(lines, points, x, y), caption)]
    if is_image:
        x = charts.axis("bits_per_pixel", "bits per pixel", FROM_ZERO)
        y = charts.axis("psnr", "PSNR (dB)", charts.LINEAR)
        upper = [each for each in lines if each["line"] == UPPER]
        caption = "The same curve as image codecs are compared. The PSNR is of the mean error."
        found.append(Figure(f"{name}-psnr", _chart(upper, points, x, y), caption))
    return found


def _chart(lines: Rows, points: Rows, x: Chart, y: Chart) -> Chart:
    names = list(dict.fromkeys(row["line"] for row in lines))
    scale = {"domain": names, "range": [COLOURS[name] for name in names]}
    colour = {"field": "line", "scale": scale, "legend": charts.LEGEND | {"columns": 1}}
    dot = {"type": "circle", "size": 50, "opacity": 1, "tooltip": {"content": "data"}}
    return {
        "layer": [
            {"data": {"values": lines}, "mark": "line"},
            {"data": {"values": points}, "mark": dot},
        ],
        "encoding": {"x": x, "y": y, "color": colour},
    }


def _tangents(bounds: list[Bound]) -> list[Tangent]:
    return [Tangent(bound.lam, bound.lower) for bound in bounds]


def _psnr(mse: float) -> float:
    return 10 * math.log10(PEAK**2 / max(mse, 1e-12))


def _objective(record: Record, unit: Unit) -> Cell:
    return number(information(record.objective, unit), "#.6g")


def _holder(record: Record) -> list[Cell]:
    solver = Cell(record.solver, url=record.link)
    return [solver, Cell(record.by or ""), Cell(str(record.budget)), _date(record)]


def _date(record: Record) -> Cell:
    return Cell(record.created.date().isoformat())
