"""A source's page: what it is, its curves, its tasks, and what the solutions look like."""

from collections.abc import Iterator
from contextlib import suppress

from ...analysis.ranking import TaskEntry
from ...analysis.reported import Reported, by_paper, reported_points
from ...analysis.series import labelled, lines_along
from ...base.grouping import grouped
from ...base.units import Unit, Units, plural
from ...interface import InputError, Source
from ...records.schema import Bound, Record
from .. import addresses, rate_charts, whole_images
from ..best_known import reported_table
from ..blocks import Block, Figure, Files, Heading, Link, Note, Page
from ..portraits import portrait
from ..sweep_chart import SWEEP_CAPTION, sweep_chart
from .atoms import atoms_section
from .curve import best_known_section, bounds_table
from .lists import tasks_table
from .view import View

MAX_LINES = 16  # of solvers in one figure


def source_page(view: View, name: str, key: str) -> Page:
    results = view.results
    source = results.recorded_source(name, key)
    address = addresses.source_page(name, key)
    page = address.removesuffix(".html")
    tasks = [task for task in results.tasks if (task.source, task.source_key) == (name, key)]
    entries = [entry for task in tasks for entry in results.tasks[task]]
    entries = [entry for entry in entries if entry.is_drawable]
    bounds = results.bounds(name, key)
    holders = results.curve(name, key).holders
    reported = reported_points(source, results.registry) if source else []
    files: Files = {}
    blocks = list(_about(source, view.unit))
    by_error = reported  # a mean PSNR says nothing exact of the mean error
    if source and source.pixels:
        blocks += _whole_images(view, page, source.pixels, holders, entries, reported)
        by_error = []
    if source and holders:
        blocks += best_known_section(view, page, source, key, by_error, files)
    if not (tasks or bounds):
        blocks.append(Note("No run on this source is published yet."))
    if source and reported:
        blocks += _papers(
            source, page, reported, holders, rate_charts.source_units(source, view.unit)
        )
    if tasks:
        blocks += [Heading("Tasks"), tasks_table(f"{page}-tasks", results, tasks, view.unit)]
    if entries:
        figure = _each_setting(view, page, source, entries, bounds, [] if holders else by_error)
        blocks += [Heading("Each solver"), figure, *_against_samples(view, page, entries)]
    if bounds:
        table = bounds_table(results, f"{page}-bounds", bounds, view.unit)
        blocks += [Heading("Lower bounds"), table]
    if source and view.options.may_picture(source):  # atoms may be training rows
        with suppress(InputError):  # the data or the solution is not to be had
            rows = portrait(source, f"{page}-rows")
            blocks += [Heading("The rows"), rows] if rows else []
            blocks += atoms_section(page, source, entries, view.colours)
    return Page(address, name, blocks, files)


def _about(source: Source | None, unit: Unit) -> Iterator[Block]:
    if source is None:
        yield Note("The registry has no source of this name and definition.")
        return
    notes = {"": source.description, "Values: ": source.values}
    notes |= {"Licence: ": source.licence, "Cite: ": source.citation}
    yield from (Note(f"{label}{text}") for label, text in notes.items() if text)
    with suppress(InputError):  # the data is not to be had
        yield Note(_meaning_of_units(source, unit))


def _meaning_of_units(source: Source, unit: Unit) -> str:
    name = rate_charts.source_units(source, unit).distortion_name
    text = f"Units: a rate is in {unit} for one row, which has {plural(source.dim, 'value')}. "
    if unit == "nats":
        text += f"The distortion, {name}, is for the whole row."
    else:
        text += f"The distortion is the {name} of one value."
    if source.weight_spectrum() is not None:
        text += " The error is weighted by the source's matrix."
    if source.is_image:
        text += f" The PSNR is for a peak of {rate_charts.PEAK:g}."
    return text


def _whole_images(
    view: View,
    page: str,
    pixels: int,
    holders: list[Record],
    entries: list[TaskEntry],
    reported: list[Reported],
) -> Iterator[Block]:
    series = [] if holders else labelled(lines_along(entries, "lam")[:MAX_LINES], "lam")
    lines = whole_images.image_lines(pixels, holders, series, view.colours)
    papers = whole_images.paper_lines(pixels, reported)
    if lines or papers:
        yield Heading("Against codecs")
        caption = "Higher is better. The judge has not checked the reported lines."
        yield Figure(f"{page}-images", whole_images.image_chart([*lines, *papers]), caption)
    if papers:
        yield whole_images.bd_table(f"{page}-bd-rates", lines, papers)


def _papers(
    source: Source, page: str, reported: list[Reported], holders: list[Record], units: Units
) -> Iterator[Block]:
    yield Heading("What papers report")
    for i, points in enumerate(by_paper(reported), start=1):
        curve = points[0].curve
        links = [Link("Where the numbers are from", curve.link)] if curve.link else []
        yield Heading(curve.method, level=3)
        yield Note(f"{curve.citation.rstrip('.')}.", links)
        yield reported_table(f"{page}-reported-{i}", points, holders, units, source.pixels)


def _each_setting(
    view: View,
    page: str,
    source: Source | None,
    entries: list[TaskEntry],
    bounds: list[Bound],
    reported: list[Reported],
) -> Figure:
    """If there are too many settings, those with the most runs are drawn, whatever they score."""
    units = entries[0].first.units(view.unit)
    every = lines_along(entries, "lam")
    by_runs = sorted(every, key=lambda line: -sum(len(entry.records) for entry in line))
    series = labelled([line for line in every if line in by_runs[:MAX_LINES]], "lam")
    shown = [entry for each in series for entry in each.entries]
    lines = []
    known = [entry.first.lam for entry in shown if entry.first.gap is not None]
    if source and known:
        lines += rate_charts.truth_lines(source, known, reported, units)
    lines += rate_charts.lower_bound_lines(bounds, [e.mean("distortion") for e in shown], units)
    lines += rate_charts.solver_lines(series, units, view.colours)
    lines += rate_charts.reported_lines(reported, units)
    caption = "Each line is one solver in one setting; lower is better."
    caption += f" {rate_charts.BARS}"
    if len(every) > MAX_LINES:
        caption += f" Of {len(every):,} settings, these have the most runs."
        caption += " The command rdbench plot draws any of them."
    return Figure(f"{page}-curve", rate_charts.rate_chart(lines, units), caption)


def _against_samples(view: View, page: str, entries: list[TaskEntry]) -> Iterator[Block]:
    for same in grouped(entries, lambda entry: entry.first.lam):
        lines = [line for line in lines_along(same, "samples") if len(line) > 1]
        if lines:
            lam = same[0].first.lam
            units = same[0].first.units(view.unit)
            chart = sweep_chart(labelled(lines, "samples"), "samples", units, view.colours)
            yield Heading(f"Against the number of samples, at λ = {lam:g}")
            yield Figure(f"{page}-samples-{lam:.15g}", chart, SWEEP_CAPTION)
