"""Whole images as the field shows them: the mean PSNR against bits for each pixel."""

import math

from ..analysis.best_known import listed_points
from ..analysis.reported import Reported, by_paper
from ..analysis.series import Series
from ..numerics.bd_rate import bd_rate
from ..records.schema import Record
from . import charts
from .blocks import Cell, Table, number
from .charts import Colours
from .lines import Line, LineChart, series_looks
from .rate_charts import BEST_KNOWN, INK, REPORTED_COLOURS

REPORTED = " (reported)"
SHOWN = (26.0, 44.0)  # dB, of reported points. Those beyond would squeeze the usual range.


def image_lines(
    pixels: int, holders: list[Record], series: list[Series], colours: Colours
) -> list[Line]:
    """Those of checked results."""

    def point(lam: float, rate: float, psnr: float) -> charts.Row:
        return {"lam": lam, "bpp": rate / math.log(2) / pixels, "psnr": psnr}

    known = listed_points(holders)
    points = [point(each.lam, each.score.rate, each.psnr) for each in known if each.psnr]
    lines = [Line(BEST_KNOWN, INK, points, width=2.5)]
    for each, look in zip(series, series_looks(series, colours), strict=True):
        entries = [entry for entry in each.entries if all(run.psnr for run in entry.records)]
        points = [point(e.first.lam, e.mean("rate"), e.mean("psnr")) for e in entries]
        lines.append(Line(each.label, look.colour, points, variant=look.variant))
    return [line for line in lines if line.points]


def paper_lines(pixels: int, reported: list[Reported]) -> list[Line]:
    lines = []
    for i, paper in enumerate(by_paper(reported)):
        points = [
            {"bpp": each.rate / math.log(2) / pixels, "psnr": each.psnr}
            for each in paper
            if each.psnr and SHOWN[0] <= each.psnr <= SHOWN[1]
        ]
        label = paper[0].curve.method + REPORTED
        colour = REPORTED_COLOURS[i % len(REPORTED_COLOURS)]
        lines.append(Line(label, colour, points, variant=i + 1, width=1.2))
    return [line for line in lines if line.points]


def image_chart(lines: list[Line]) -> LineChart:
    x = charts.axis("bpp", "bits per pixel", {})
    return LineChart(lines, x, charts.axis("psnr", "mean PSNR (dB)", charts.LINEAR))


def bd_table(name: str, lines: list[Line], papers: list[Line]) -> Table:
    """A row for each line and each paper, and a column for each paper."""

    def points(line: Line) -> list[tuple[float, float]]:
        return [(each["bpp"], each["psnr"]) for each in line.points]

    def cell(line: Line, paper: Line) -> Cell:
        found = None if line is paper else bd_rate(points(line), points(paper))
        return number(100 * found.share if found else None, "+.1f")

    rows = [
        [Cell(line.label), *(cell(line, paper) for paper in papers)]
        for line in [*lines, *papers]
        if line.points[1:]
    ]
    header = ["curve", *(f"{each.label.removesuffix(REPORTED)} (%)" for each in papers)]
    caption = (
        "BD-rates: the mean difference in rate from each column's method at equal PSNR, over the "
        "range that both have in the figure. Below 0, the curve needs fewer bits."
    )
    return Table(name, header, rows, caption)
