"""The best known curve on a dataset's page: its figures, its evidence, and how to cite it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...analysis.best_known import holder_of, is_same_entry, listed_points
from ...analysis.leaderboard import Results
from ...analysis.reported import Reported
from ...base.units import Unit, information
from ...identity.digests import digest_file
from ...interface import Source
from ...records.schema import Bound, Record
from .. import best_known, rate_charts
from ..blocks import Block, Cell, Command, Figure, Files, Heading, Link, Note, Table, number
from ..citation import bibtex
from ..lines import Line
from .evidence import linked
from .view import View


def best_known_section(
    view: View, page: str, source: Source, key: str, reported: list[Reported], files: Files
) -> Iterator[Block]:
    """The records, the solutions and the BibTeX entry that it links to are added to `files`."""
    curve = view.results.curve(source.name, key)
    holders = curve.holders
    bounds = view.results.bounds(source.name, key)
    units = rate_charts.source_units(source, view.unit)
    yield Heading("The best known curve", "best-known")
    yield from figures(page, source, holders, bounds, reported, view.unit)
    is_image = source.is_image
    table = best_known.points_table(
        f"{page}-best", holders, bounds, units, is_image=is_image, pixels=source.pixels
    )
    evidence = [_evidence(view, holder_of(each, holders), files) for each in listed_points(holders)]
    rows = [[*row, *links] for row, links in zip(table.rows, evidence, strict=True)]
    columns = ["record", "solution"]
    yield replace(table, header=[*table.header, *columns], rows=rows, only_links=columns)
    entry = bibtex(source, holders, view.options)
    address = f"tables/{page}.bib"
    files[address] = entry.encode()
    yield Heading("Citing this curve", "cite", level=3)
    yield Command(entry)
    yield Note(
        "Please cite the dataset and the solvers' papers too.", [Link("BibTeX file", address)]
    )
    if curve.former:
        yield Heading("Earlier holders", level=3)
        yield best_known.earlier_table(f"{page}-earlier", curve, units)


def figures(
    page: str,
    source: Source,
    holders: list[Record],
    bounds: list[Bound],
    reported: list[Reported],
    unit: Unit,
) -> Iterator[Figure]:
    """The rate against the error; and for images, the PSNR against the bits for each pixel."""

    def upper_lines(unit: Unit) -> list[Line]:
        units = rate_charts.source_units(source, unit)
        return [
            rate_charts.best_known_line(holders, units),
            *rate_charts.reported_lines(reported, units),
        ]

    units = rate_charts.source_units(source, unit)
    distortions = [point.score.distortion for point in listed_points(holders)]
    lines = [*upper_lines(unit), *rate_charts.lower_bound_lines(bounds, distortions, units)]
    caption = "R(D) is at or below the best known line, which joins the points by time-sharing."
    caption += f" {rate_charts.BARS}"
    yield Figure(f"{page}-best-curve", rate_charts.rate_chart(lines, units), caption)
    if source.is_image and not source.pixels:
        chart = rate_charts.psnr_chart(upper_lines("bits"), source.dim)
        caption = "The same curve as image codecs are compared. The PSNR is of the mean error."
        yield Figure(f"{page}-best-psnr", chart, caption)


def _evidence(view: View, holder: Record, files: Files) -> list[Cell]:
    record, solution = linked(view, holder, _stored_solution(view.results, holder), files)
    return [Cell("JSON", link=record), Cell("NPZ" if solution else "not here", link=solution)]


def _stored_solution(results: Results, holder: Record) -> Path | None:
    assert holder.solution
    for record in results.stored.files.values():
        path = record.solution_path if is_same_entry(record, holder) else None
        if path and digest_file(path) == holder.solution.sha256:
            return path
    return None


def bounds_table(results: Results, name: str, bounds: list[Bound], unit: Unit) -> Table:
    """Where a slope has a best known result, that is its upper bound."""
    curve = results.curve(bounds[0].source, bounds[0].source_key)
    best = {holder.lam: holder.score for holder in curve.holders}

    def cells(value: float, error: float) -> list[Cell]:
        return [number(information(value, unit), "#.6g"), number(information(error, unit), ".2g")]

    def upper(bound: Bound) -> list[Cell]:
        score = best.get(bound.lam)
        if score:
            return cells(score.objective, score.objective_se)
        return [number(None)] * 2 if best else cells(bound.upper, bound.upper_se)

    rows = [
        [
            number(bound.lam, "g"),
            *cells(bound.lower, bound.lower_se),
            *upper(bound),
            Cell(f"{bound.method}, {bound.lower_kind}"),
            number(bound.samples, ","),
        ]
        for bound in bounds
    ]
    header = ["λ", f"lower ({unit})", "±", f"upper ({unit})", "±", "lower bound", "rows"]
    caption = (
        "Bounds on the optimal objective, with standard errors. They may cross by chance. A lower "
        "bound from m rows says little above log m nats."
    )
    return Table(name, header, rows, caption)
