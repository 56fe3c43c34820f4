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
from ..analysis.series import Series, labelled, lines_along
from ..base.units import Unit, Units
from ..interface import InputError, Source, positive, unknown
from ..records.folders import StoredResults, read_some
from ..registry.lookup import Registry
from . import charts, rate_charts
from .blocks import Cell, Table, number
from .board_table import NOT_CONFIRMED
from .lines import Line, LineChart
from .sweep_chart import TITLES, sweep_chart, sweep_field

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
    """

    solvers: Sequence[str] = ()
    lams: Sequence[float] = ()
    sweep: str | None = None
    unit: Unit = "nats"

    def __post_init__(self) -> None:
        if self.unit not in get_args(Unit):
            raise unknown("unit", self.unit, get_args(Unit))
        for lam in self.lams:
            positive("lam", lam)


@dataclass(frozen=True)
class Plot:
    title: str
    chart: LineChart
    table: Table


def plot_of(source: Source, folders: list[Path], registry: Registry, choice: Choice) -> Plot:
    """Every setting of a solver is a line of its own, so no score decides what is shown."""
    if not folders and (choice.solvers or choice.sweep):
        raise InputError("name the folders with the solvers' runs too, such as runs")
    stored = read_some(folders) if folders else StoredResults()
    confirmer = Confirmer(registry)
    key = confirmer.add_source(source)
    if any(each.source == source.name and each.source_key != key for each in stored.records):
        log.warning("runs on another definition of %s are left out", source.name)
    own = [record for record in stored.records if record.source_key == key]
    results = Results(replace(stored, records=own), registry, confirmer)
    series = _series(results, choice)
    units = rate_charts.source_units(source, choice.unit)
    solvers = {each.solver for each in series}
    colours = charts.colours(solvers if len(solvers) > 1 else (each.label for each in series))
    if folders and not series:
        raise InputError(f"these folders have no scored run of {source.name}")
    if choice.sweep:
        chart = sweep_chart(series, choice.sweep, units, colours)
        return Plot(source.name, chart, _table(chart, units, choice.sweep))
    lams = [*choice.lams, *(entry.first.lam for each in series for entry in each.entries)]
    reported = reported_points(source, registry)
    holders = curve_with(key, stored, confirmer).holders if source.is_dataset else []
    lines: list[Line] = []
    if holders:
        lines.append(rate_charts.best_known_line(holders, units))
    lines += rate_charts.truth_lines(source, lams, reported, units)
    lines += rate_charts.solver_lines(series, units, colours)
    lines += rate_charts.reported_lines(reported, units)
    if not lines:
        raise InputError(f"nothing is known of {source.name}; name the --out folder of a run")
    chart = rate_charts.rate_chart(lines, units)
    return Plot(source.name, chart, _table(chart, units, "lam", lams))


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


def _table(
    chart: LineChart, units: Units, along: str, lams: Sequence[float] | None = None
) -> Table:
    """The chart's points as a table. It has the truth's only at the slopes `lams`."""
    unit = units.name
    columns = {  # each field's heading and format
        sweep_field(along): (TITLES.get(along, along), ".12g"),
        rate_charts.rate_field(units): (f"rate ({unit})", "z.3f"),
        rate_charts.distortion_field(units): (units.distortion_name, "#.4g"),
        f"objective_{unit}": (f"objective ({unit})", "#.6g"),
        f"gap_{unit}": (f"gap ({unit})", ".3g"),
        f"margin_{unit}": ("± (95%)", ".2g"),
        "seeds": ("seeds", "d"),
    }

    def cell(value: float | str | None, form: str) -> Cell:
        return Cell(value) if isinstance(value, str) else number(value, form)

    rows = []
    for line in chart.lines:
        for point in line.points:
            if line.label != rate_charts.TRUTH or lams is None or point["lam"] in lams:
                cells = [cell(point.get(field), form) for field, (_, form) in columns.items()]
                rows.append([Cell(line.label), *cells])
    header = ["line", *(heading for heading, _ in columns.values())]
    return Table("plot", header, rows).without_empty_columns()
