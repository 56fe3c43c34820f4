"""A best known curve and what papers report, as tables for the terminal, the site and the docs."""

import math

from ..analysis.best_known import Curve, listed_points
from ..analysis.reported import Reported
from ..base.units import Units
from ..curves.envelope import Tangent, lower_rate, time_sharing
from ..records.schema import Bound, Record
from .blocks import Cell, Table, number, solver_cell
from .rate_charts import corners, psnr

SPLITS = {"train": "training rows", "test": "held-out rows", "unknown": "rows that are not stated"}


def points_table(
    name: str,
    holders: list[Record],
    bounds: list[Bound],
    units: Units,
    *,
    is_image: bool,
    pixels: int | None = None,
) -> Table:
    tangents = [Tangent(bound.lam, bound.lower) for bound in bounds]
    rows = []
    for record in listed_points(holders):
        score = record.score
        rate = units.information(score.rate)
        lower = units.information(lower_rate(tangents, score.distortion))
        mse = record.units("bits").distortion(score.distortion)
        rows.append(
            [
                number(record.lam, "g"),
                number(rate, "z.3f"),
                number(rate / record.dim, "z#.3g"),
                number(units.distortion(score.distortion), "#.4g"),
                number(record.psnr or (psnr(mse) if is_image else None), ".2f"),
                number(
                    record.units("bits").information(score.rate) / pixels if pixels else None, ".4f"
                ),
                number(lower or None, ".3f"),
                _objective(record, units),
                number(units.information(score.objective_se), ".2g"),
                *_holder(record),
            ]
        )
    unit = units.name
    header = ["λ", f"rate ({unit})", f"{unit} per value", units.distortion_name, "PSNR (dB)", "bpp"]
    header += [
        f"lower bound ({unit})",
        f"objective ({unit})",
        "±",
        "solver",
        "by",
        "budget",
        "since",
    ]
    caption = (
        "The holder of each point, with any hardware and any time. A later run takes a point only "
        "with a stored solution and by more than the noise, so a task's page can show a lower "
        "objective. ± is a standard error. The lower bound is on the rate at the same distortion, "
        "and may cross by chance."
    )
    return Table(name, header, rows, caption).without_empty_columns()


def earlier_table(name: str, curve: Curve, units: Units) -> Table:
    rows = [
        [number(record.lam, "g"), _objective(record, units), *_holder(record), _date(successor)]
        for record, successor in sorted(curve.former, key=lambda pair: pair[0].lam)
    ]
    header = ["λ", f"objective ({units.name})", "solver", "by", "budget", "from", "until"]
    caption = "A record takes a point only by a gain that matters, and that is beyond the noise."
    return Table(name, header, rows, caption).without_empty_columns()


def reported_table(
    name: str,
    points: list[Reported],
    holders: list[Record],
    units: Units,
    pixels: int | None = None,
) -> Table:
    """The points of one method in one paper."""
    hull = corners(holders)
    is_by_psnr = bool(pixels) and all(point.psnr for point in points)
    rows = []
    for point in points:
        known = [units.information(rate) for _, rate in time_sharing(hull, [point.distortion])]
        if is_by_psnr and pixels:  # a mean PSNR says nothing exact of the mean error
            rows.append(
                [number(point.rate / math.log(2) / pixels, ".4f"), number(point.psnr, ".2f")]
            )
            continue
        rows.append(
            [
                number(units.distortion(point.distortion), "#.4g"),
                number(units.information(point.rate), ".3f"),
                number(known[0] if known else None, ".3f"),
            ]
        )
    header = [units.distortion_name, f"reported rate ({units.name})"]
    header.append(f"best known rate ({units.name})")
    if is_by_psnr:
        header = ["bpp", "mean PSNR (dB)"]
        holders = []
    curve = points[0].curve
    kind = "upper bounds" if curve.upper_bound else "estimates, not bounds"
    caption = f"These are {kind}, measured on {SPLITS[curve.split]}."
    caption += " The judge has not checked them."
    if holders:
        caption += " The best known rate is at the same distortion, on held-out rows."
    return Table(name, header, rows, caption).without_empty_columns()


def _objective(record: Record, units: Units) -> Cell:
    return number(units.information(record.score.objective), "#.6g")


def _holder(record: Record) -> list[Cell]:
    solver = solver_cell(record.solver, record)
    authors = Cell(record.by or ("link" if record.link else ""), link=record.link)
    return [solver, authors, Cell(str(record.budget)), _date(record)]


def _date(record: Record) -> Cell:
    return Cell(record.created.date().isoformat())
