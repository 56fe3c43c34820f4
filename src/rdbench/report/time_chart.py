"""The gap, or else the held-out objective, against time: a median line in a band of the seeds."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..analysis.leaderboard import Results
from ..analysis.ranking import TaskEntry, resolved
from ..analysis.task_ranking import TaskRanking
from ..base.atomic_files import write
from ..base.escaping import printable
from ..base.grouping import grouped
from ..base.units import Unit, information
from . import charts, own_files
from .charts import Chart, Colours, Rows
from .end_labels import with_end_labels
from .lines import Line, LineChart, Look, looks

MAX_LINES = 12  # past it, each solver is shown with its best parameters alone
MAX_PANELS = 12
MAX_FIGURES = 5  # that solvers have logged, for each task
PANEL_SIDE = 260  # pixels
EARLIEST = 1e-3  # seconds, on the logarithmic axis


def against_time(ranking: TaskRanking, colours: Colours, unit: Unit) -> LineChart | None:
    """None if no entry has a trace."""
    entries = [entry for entry in ranking.entries if all(run.trace for run in entry.records)]
    if not entries:
        return None
    if len(entries) > MAX_LINES:
        entries = [own[0] for own in grouped(entries, lambda e: (e.first.solver, e.setting))]
    entries = entries[: 2 * MAX_LINES]
    is_known = entries[0].first.trace[0].gap is not None
    field = f"{'gap' if is_known else 'objective'}_{unit}"
    end = max(run.trace[-1].seconds for entry in entries for run in entry.records)
    lines = []
    for entry, look in zip(entries, _looks(entries, colours), strict=True):
        points = over_seeds(entry, 0 if entry.faults else end, field, unit)
        label = ranking.marked(entry)
        is_a_dot = len(points) == 1
        focus = None if is_known else points[len(points) * 2 // 3 :]  # its start would dwarf them
        lines.append(Line(label, look.colour, points, None, is_a_dot, look.variant, 2, focus))
    y = _gap_axis(field, lines, unit) if is_known else _objective_axis(field, lines, unit)
    lines = [
        replace(line, path=_below(line.points, field, y["scale"]["domain"][1])) for line in lines
    ]
    return LineChart(lines, charts.axis("seconds", "seconds"), y, "band")


def _below(points: Rows, field: str, top: float) -> Rows | None:
    """A path that also has the places where it crosses the top, for points above are not drawn."""
    path = points[:1]
    for first, second in pairwise(points):
        if (first[field] > top) != (second[field] > top):
            share = (top - first[field]) / (second[field] - first[field])
            seconds = first["seconds"] * (second["seconds"] / first["seconds"]) ** share
            path.append({"seconds": seconds, field: top})
        path.append(second)
    return (
        [{name: row[name] for name in ("seconds", field)} for row in path]
        if path != points
        else None
    )


def logged_against_time(ranking: TaskRanking, colours: Colours) -> dict[str, LineChart]:
    """A chart for each of the figures that solvers have logged, in their first seed."""
    entries = [entry for entry in ranking.entries if entry.first.log][:MAX_LINES]
    styles = _looks(entries, colours)
    found = {}
    for name in list({name: None for e in entries for name in e.first.logged})[:MAX_FIGURES]:
        lines = []
        for entry, look in zip(entries, styles, strict=True):
            points = [
                {"solver": entry.first.solver, "seconds": max(each.seconds, EARLIEST)}
                | {"logged": each.figures[name]}
                for each in entry.first.log
                if each.figures.get(name) is not None
            ]
            if points:
                label = ranking.marked(entry)
                lines.append(Line(label, look.colour, points, None, not points[1:], look.variant))
        if lines:
            values = [point["logged"] for line in lines for point in line.points]
            y = charts.axis("logged", printable(name), charts.fixed_scale(values))
            found[name] = LineChart(lines, charts.axis("seconds", "seconds"), y)
    return found


def _looks(entries: list[TaskEntry], colours: Colours) -> list[Look]:
    return looks([e.label if e.label in colours else e.first.solver for e in entries], colours)


def _gap_axis(field: str, lines: list[Line], unit: Unit) -> Chart:
    rows = [point for line in lines for point in line.points]
    low = min(row["low"] for row in rows) / 1.3
    high = max(row["high"] for row in rows) * 1.3
    scale = {"type": "log", "domain": [low, high], "nice": False}
    return charts.axis(field, f"gap ({unit})", charts.LOG | {"scale": scale})


def _objective_axis(field: str, lines: list[Line], unit: Unit) -> Chart:
    """It holds the lines' ends, and the best one's last part. Their starts would dwarf those."""
    finals = [line.points[-1][field] for line in lines]
    span = max(max(finals) - min(finals), 0.02 * abs(min(finals)), 1e-9)
    best = min(lines, key=lambda line: line.points[-1][field])
    top = max(max(finals) + span, *(point[field] for point in best.focus or ()))
    scale = {"domain": [min(finals) - span / 4, top], "nice": False, "zero": False}
    return charts.axis(field, f"held-out objective ({unit})", {"scale": scale})


def over_seeds(entry: TaskEntry, end: float, field: str, unit: Unit) -> Rows:
    """At the first seed's checkpoints, once every seed has one. A last solution stays until `end`.

    Between its own checkpoints, a seed is on the straight line in the logarithm of the time.
    """
    runs = entry.records
    start = max(run.trace[0].seconds for run in runs)
    later = {point.seconds for point in entry.first.trace if point.seconds > start}
    times = np.maximum(sorted({start, *later, max(start, end)}), EARLIEST)
    seeds = [
        np.interp(
            np.log(times),
            np.log([max(point.seconds, EARLIEST) for point in run.trace]),
            [p.objective if p.gap is None else resolved(p.gap, run) for p in run.trace],
        )
        for run in runs
    ]
    return [
        {"solver": entry.first.solver, "seconds": seconds, field: information(middle, unit)}
        | {"low": information(low, unit), "high": information(high, unit)}
        for seconds, low, middle, high in np.c_[times, *np.quantile(seeds, [0, 0.5, 1], 0)].tolist()
    ]


def save_panels(results: Results, unit: Unit, wanted: Path) -> Path | None:
    """Save a figure with a panel for each task that has a trace, and its numbers beside it.

    A figure that is there with the same numbers is kept. Gives its path, if there is one now.
    """
    drawn = panels(results, unit)
    if not drawn:
        return None
    rows = [{"panel": name} | row for name, chart in drawn.items() for row in chart.rows]
    numbers = charts.numbers(rows).encode()
    path = own_files.free_picture(own_files.numbered(wanted), _is_table_of_panels)
    table = path.with_suffix(".csv")
    if path.is_file() and table.is_file() and table.read_bytes() == numbers:
        return path
    path.unlink(missing_ok=True)  # first, so that it never lies beside other numbers than its own
    write(table, numbers)
    return path if charts.save(side_by_side(drawn), path) else None


def _is_table_of_panels(table: Path) -> bool:
    return own_files.start_of(table).startswith(b'"panel",')


def panels(results: Results, unit: Unit) -> dict[str, LineChart]:
    entries = [entry for each in results.tasks.values() for entry in each]
    names = {entry.first.solver for entry in entries}
    labels = {entry.label for entry in entries}
    colours = charts.colours(names | labels if len(names | labels) <= MAX_LINES else names)
    found: dict[str, LineChart] = {}
    for task, name in results.task_names.items():
        ranking = results.rankings(task)[0]
        chart = against_time(ranking, colours, unit)
        if chart:
            found[name] = chart
        for figure, chart in logged_against_time(ranking, colours).items():
            found[f"{name}: {figure}"] = chart
        if len(found) >= MAX_PANELS:
            break
    return found


def side_by_side(panels: dict[str, LineChart]) -> Chart:
    size = {"width": PANEL_SIDE, "height": PANEL_SIDE}
    specs = [
        with_end_labels(chart, PANEL_SIDE) | size | {"title": printable(name)}
        for name, chart in panels.items()
    ]
    channels = ("color", "fill", "shape", "stroke", "strokeDash", "strokeWidth")
    separate = {"scale": dict.fromkeys(channels, "independent")}
    return {"columns": 2 if len(specs) == 4 else 3, "concat": specs, "resolve": separate}
