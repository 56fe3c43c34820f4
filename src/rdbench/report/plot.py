"""One figure for a paper: which lines it has, and the table of their numbers."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from ..analysis.best_known import curve_with
from ..analysis.confirmation import Confirmer
from ..analysis.leaderboard import Results
from ..analysis.ranking import TaskEntry
from ..analysis.reported import reported_points
from ..analysis.series import Series, labelled, lines_along, position
from ..base.units import Unit, Units
from ..interface import InputError, Source, positive, unknown
from ..records.folders import StoredResults, read_some
from ..records.schema import Record
from ..registry.lookup import Registry
from . import charts, rate_charts, whole_images
from .blocks import Cell, Table, number
from .board_table import NOT_CONFIRMED
from .lines import Line, LineChart
from .style import Style
from .sweep_chart import TITLES, difference_chart, sweep_chart, sweep_field

log = logging.getLogger("rdbench")

MAX_LINES = 24  # of solvers


@dataclass(frozen=True)
class Choice:
    """What to draw.

    Attributes:
        solvers: names of solvers, or parts of lines' labels. With none, all are drawn.
        lams: the slopes whose runs are drawn. With none, all are.
        sweep: the quantity on the horizontal axis, if that is not the distortion.
        unit: of the rates.
        relative_to: the solver or setting whose objective is subtracted from each.
        table: the columns of the table. By default, all that it has.
    """

    solvers: Sequence[str] = ()
    lams: Sequence[float] = ()
    sweep: str | None = None
    unit: Unit = "nats"
    relative_to: str | None = None
    table: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.unit not in get_args(Unit):
            raise unknown("unit", self.unit, get_args(Unit))
        for lam in self.lams:
            positive("lam", lam)


@dataclass(frozen=True)
class Plot:
    chart: LineChart
    spec: charts.Chart
    table: Table


def plot_of(
    sources: list[Source], folders: list[Path], registry: Registry, choice: Choice, style: Style
) -> Plot:
    """Every setting of a solver is a line of its own, so no score decides what is shown."""
    if not folders and (choice.solvers or choice.sweep or choice.relative_to):
        raise InputError("name the folders with the solvers' runs too, such as runs")
    if not sources:
        raise InputError("name a source to draw")
    results = _results(sources, folders, registry)
    series = _series(results, choice)
    units = rate_charts.source_units(sources[0], choice.unit)
    solvers = {each.solver for each in series}
    colours = charts.colours(solvers if len(solvers) > 1 else (each.label for each in series))
    drawn = {entry.first.source_key for each in series for entry in each.entries}
    for source in sources if folders else ():
        if results.confirmer.add_source(source) not in drawn:
            raise InputError(f"these folders have no scored run of {source.name}")
    along = choice.sweep or "lam"
    lams = [*choice.lams, *(entry.first.lam for each in series for entry in each.entries)]
    if choice.relative_to:
        rivals = _rivals(results, series, choice.relative_to, along)
        name = style.labels.get(choice.relative_to, choice.relative_to)
        chart = difference_chart(series, along, units, colours, rivals, name)
    elif choice.sweep:
        chart = sweep_chart(series, along, units, colours, "y" in (style.log or "y"))
    elif sources[0].pixels and not sources[1:]:
        pixels = sources[0].pixels
        lines = whole_images.image_lines(pixels, _holders(sources[0], results), series, colours)
        papers = whole_images.paper_lines(pixels, reported_points(sources[0], registry))
        if not (lines or papers):
            raise InputError(f"nothing is known of {sources[0].name}; name the folder of a run")
        chart = whole_images.image_chart([*lines, *papers])
    else:
        chart = _rate_chart(
            sources, results, rate_charts.solver_lines(series, units, colours), lams, units
        )
    styled = style.applied(chart)
    rows = [
        {"line": shown.label} | point
        for line, shown in zip(chart.lines, styled.lines, strict=True)
        for point in line.points
        if line.label.split(", ")[0] != rate_charts.TRUTH or point["lam"] in lams
    ]
    title = ", ".join(source.name for source in sources)
    return Plot(styled, style.spec(styled, title), _table(rows, units, choice))


def _results(sources: list[Source], folders: list[Path], registry: Registry) -> Results:
    stored = read_some(folders) if folders else StoredResults()
    confirmer = Confirmer(registry)
    keys = {source.name: confirmer.add_source(source) for source in sources}
    for name, key in keys.items():
        if any(each.source == name and each.source_key != key for each in stored.records):
            log.warning("runs on another definition of %s are left out", name)
    own = [record for record in stored.records if record.source_key in keys.values()]
    return Results(replace(stored, records=own), registry, confirmer)


def _rate_chart(
    sources: list[Source], results: Results, of_solvers: list[Line], lams: list[float], units: Units
) -> LineChart:
    """Between what is known of each source, and what papers report of it."""
    if len({source.distortion for source in sources}) > 1:
        raise InputError("these sources have different distortions; draw them apart, or --sweep")
    known: list[Line] = []
    papers: list[Line] = []
    for i, source in enumerate(sources):
        own_units = rate_charts.source_units(source, units.name)
        reported = reported_points(source, results.registry)
        holders = _holders(source, results)
        lines = [rate_charts.best_known_line(holders, own_units)] if holders else []
        lines += rate_charts.truth_lines(source, lams, reported, own_units)
        ending = f", {source.name}" if len(sources) > 1 else ""
        known += [replace(e, label=e.label + ending, variant=e.variant + i) for e in lines]
        for line in rate_charts.reported_lines(reported, own_units):
            papers.append(replace(line, label=line.label + ending))
    if not (known or of_solvers or papers):
        raise InputError(f"nothing is known of {sources[0].name}; name the --out folder of a run")
    return rate_charts.rate_chart([*known, *of_solvers, *papers], units)


def _holders(source: Source, results: Results) -> list[Record]:
    key = results.confirmer.add_source(source)
    return curve_with(key, results.stored, results.confirmer).holders if source.is_dataset else []


def _rivals(
    results: Results, series: list[Series], name: str, along: str
) -> dict[TaskEntry, TaskEntry]:
    """For each entry, the one of that name on the same task. Of several, that at the same place."""
    found = {}
    for entry in (entry for each in series for entry in each.entries):
        same_task = [e for e in results.tasks[entry.first.task] if e.is_drawable]
        named = [e for e in same_task if all(map(Series("", [e]).has, name.split(", ")))]
        if len(named) > 1:
            named = [e for e in named if position(e, along) == position(entry, along)] or named
        if len(named) != 1:
            choices = labelled([[each] for each in named or same_task], "")
            raise InputError(
                f"{entry.first.task} has {'several runs' if named else 'no run'} of {name} to "
                f"compare with; name one of: {'; '.join(each.label for each in choices)}"
            )
        found[entry] = named[0]
    return found


def _series(results: Results, choice: Choice) -> list[Series]:
    for record, reason in results.screened.left_out:
        log.warning("%s is left out: %s", record.file and record.file.path, reason)
    along = choice.sweep or "lam"
    entries = _at_slopes(results, choice.lams)
    every = labelled(lines_along([e for e in entries if e.is_drawable], along), along)
    if choice.sweep and entries and not any(len(each.entries) > 1 for each in every):
        raise InputError(
            f"no runs differ in {choice.sweep!r} alone; --sweep takes a solver's parameter, or "
            f"one of {', '.join(TITLES)}"
        )
    chosen = _named(every, choice.solvers, entries)
    if len(chosen) > MAX_LINES:
        raise InputError(
            f"that would be {len(chosen):,} lines, and the most is {MAX_LINES}; choose some with "
            "--solver or --lam, or draw a parameter with --sweep"
        )
    _warn(results, entries, chosen, choice.solvers)
    return labelled([each.entries for each in chosen], along)


def _at_slopes(results: Results, lams: Sequence[float]) -> list[TaskEntry]:
    run = sorted({task.lam for task in results.tasks})
    for lam in lams:
        if run and lam not in run:
            slopes = ", ".join(f"{each:.12g}" for each in run)
            raise InputError(f"no run has λ = {lam:.12g}; the slopes are {slopes}")
    tasks = [task for task in results.tasks if not lams or task.lam in lams]
    return [entry for task in tasks for entry in results.tasks[task]]


def _named(every: list[Series], names: Sequence[str], entries: list[TaskEntry]) -> list[Series]:
    """In the order of the names."""
    if not names or not entries:
        return every
    chosen: list[Series] = []
    for name in names:
        found = _lines_called(name, every)
        if not found and any(entry.first.solver == name for entry in entries):
            raise InputError(
                f"no run of {name} can be drawn: each has failed, has the flag leak, or lacks the "
                "parameter of --sweep"
            )
        if not found:
            raise unknown("solver", name, dict.fromkeys(each.solver for each in every))
        chosen += [each for each in found if each not in chosen]
    return chosen


def _lines_called(name: str, every: list[Series]) -> list[Series]:
    """Those of that solver; else the one with that label; else all that its parts describe."""
    parts = name.split(", ")
    of_solver = [each for each in every if each.solver == name]
    with_label = [each for each in every if each.label == name]
    described = [each for each in every if all(map(each.has, parts))]
    return of_solver or with_label or described


def _warn(
    results: Results, entries: list[TaskEntry], chosen: list[Series], names: Sequence[str]
) -> None:
    """A missing point or a doubtful one must not go into a paper unnoticed."""
    solvers = {each.solver for each in chosen}
    shown = {entry for each in chosen for entry in each.entries}
    for entry in entries:
        what = f"{entry.label} at λ = {entry.first.lam:g}"
        if not entry.is_drawable and (not names or entry.first.solver in solvers):
            log.warning("%s is left out (%s)", what, entry.shortfall)
        elif entry in shown and results.is_doubted(entry):
            log.warning("%s is %s", what, NOT_CONFIRMED)


def _table(rows: charts.Rows, units: Units, choice: Choice) -> Table:
    """A row for each point that has a figure in the chosen columns."""
    unit = units.name
    along = choice.sweep or "lam"
    columns = {  # each one's field, heading and format
        along: (sweep_field(along), TITLES.get(along, along), ".12g"),
        "rate": (rate_charts.rate_field(units), f"rate ({unit})", "z.3f"),
        "distortion": (rate_charts.distortion_field(units), units.distortion_name, "#.4g"),
        "bpp": ("bpp", "bpp", ".4f"),
        "psnr": ("psnr", "PSNR (dB)", ".2f"),
        "objective": (f"objective_{unit}", f"objective ({unit})", "#.6g"),
        "gap": (f"gap_{unit}", f"gap ({unit})", ".3g"),
        "difference": (f"difference_{unit}", f"difference ({unit})", "z.3g"),
        "margin": (f"margin_{unit}", "± (95%)", ".2g"),
        "seeds": ("seeds", "seeds", "d"),
    }
    usual = list(columns)
    columns |= {
        name: (name, TITLES.get(name, name), ".12g") for name in ("lam", "source", "budget")
    }
    for name in choice.table:
        if name not in columns:
            raise unknown("column", name, columns)
        if not any(columns[name][0] in row for row in rows):
            raise InputError(f"no point of this figure has a {name}; leave that column out")
    chosen = [columns[name] for name in choice.table or usual]

    def cell(value: float | str | None, form: str) -> Cell:
        return Cell(value) if isinstance(value, str) else number(value, form)

    cells = [
        [Cell(row["line"]), *(cell(row.get(field), form) for field, _, form in chosen)]
        for row in rows
        if any(field in row for field, _, _ in chosen)
    ]
    header = ["line", *(heading for _, heading, _ in chosen)]
    return Table("plot", header, cells).without_empty_columns()
