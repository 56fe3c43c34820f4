"""The gap, or else the held-out objective, against time: a median line in a band of the seeds."""

import math

import numpy as np

from ..analysis.ranking import Setting, TaskEntry, main_setting, resolved, task_names
from ..base.escaping import printable
from ..base.grouping import grouped
from ..base.units import Unit, information
from ..identity.runs import Task
from . import charts
from .charts import Chart, Rows
from .end_labels import end_labels

MAX_LINES = 12  # past it, each solver is shown with its best parameters alone
MAX_PANELS = 12
PANEL_WIDTH = 260  # pixels
PANEL_HEIGHT = 260  # pixels. The labels are placed for this height, so every chart has it.
EARLIEST = 1e-3  # seconds, on the logarithmic axis
SELF_REPORTED = "* self-reported rate"


def against_time(entries: list[TaskEntry], colours: Chart, unit: Unit) -> Chart:
    """Of one task's entries, best first."""
    setting = main_setting(entries)
    known = entries[0].first.gap is not None
    field = f"{'gap' if known else 'objective'}_{unit}"
    if len(entries) > MAX_LINES:
        entries = [own[0] for own in grouped(entries, lambda e: (e.first.solver, e.setting))]
    entries = entries[: 2 * MAX_LINES]
    end = max(run.trace[-1].seconds for entry in entries for run in entry.records)
    series = [_over_seeds(entry, setting, end, field, unit) for entry in entries]
    rows = [row for own in series for row in own]
    finals = [own[-1][field] for own in series]
    y, levels = _vertical(field, rows, finals, known, unit)
    x = charts.axis("seconds", "seconds")
    if any(entry.self_reported for entry in entries):
        x["title"] = ["seconds", SELF_REPORTED]
    line = charts.lines(rows, x, y, colours, point=False, strokeWidth=2)
    colour = line["encoding"]["color"] | {"legend": None}
    shared = {"x": x, "color": colour, "detail": {"field": "variant"}}
    dashes = {"field": "variant", "sort": ["judged"], "legend": None}
    median = {"mark": line["mark"], "encoding": shared | {"y": y, "strokeDash": dashes}}
    ends = [
        {"solver": printable(entry.first.solver), "name": _name(entry, setting), "level": level}
        for entry, level in zip(entries, levels, strict=True)
    ]
    lines = {"transform": line["transform"], "layer": [_band(shared, y), median]}
    labels = end_labels(ends, colour, PANEL_HEIGHT)
    return {"height": PANEL_HEIGHT, "data": line["data"], "layer": [lines, *labels]}


def _vertical(
    field: str, rows: Rows, finals: list[float], known: bool, unit: Unit
) -> tuple[Chart, list[float]]:
    """The y axis, and how far up it each line ends, from 0 to 1."""
    if known:
        low = min(row["low"] for row in rows) / 1.3
        high = max(row["high"] for row in rows) * 1.3
        y = charts.axis(field, f"gap ({unit})")
        y["scale"] = {"type": "log", "domain": [low, high], "nice": False}
        return y, [math.log(final / low) / math.log(high / low) for final in finals]
    # The range is that of the ends, which the start would dwarf.
    span = max(max(finals) - min(finals), 0.02 * abs(min(finals)), 1e-9)
    low, high = min(finals) - span / 4, max(finals) + span
    scale = {"domain": [low, high], "nice": False, "zero": False}
    y = charts.axis(field, f"held-out objective ({unit})", {"scale": scale})
    return y, [(final - low) / (high - low) for final in finals]


def _band(encoding: Chart, y: Chart) -> Chart:
    """From the lowest seed to the highest, within the axis."""
    low, high = y["scale"]["domain"]
    return {
        "mark": {"type": "area", "opacity": 0.2},
        "transform": [
            {"calculate": f"max(datum.low, {low})", "as": "foot"},
            {"calculate": f"min(datum.high, {high})", "as": "top"},
        ],
        "encoding": encoding | {"y": y | {"field": "foot"}, "y2": {"field": "top"}},
    }


def _over_seeds(
    entry: TaskEntry, setting: Setting | None, end: float, field: str, unit: Unit
) -> Rows:
    """At the first seed's checkpoints, once every seed has one. A last solution stays until `end`.

    Between its own checkpoints, a seed is on the straight line in the logarithm of the time.
    """
    runs = entry.records
    start = max(run.trace[0].seconds for run in runs)
    later = {point.seconds for point in entry.first.trace if point.seconds > start}
    times = np.maximum(sorted({start, *later, end}), EARLIEST)
    seeds = [
        np.interp(
            np.log(times),
            np.log([max(point.seconds, EARLIEST) for point in run.trace]),
            [p.objective if run.gap is None else resolved(p.gap, run) for p in run.trace],
        )
        for run in runs
    ]
    line = {"solver": entry.first.solver, "variant": variant(entry, setting)}
    return [
        line
        | {"seconds": seconds, field: information(middle, unit)}
        | {"low": information(low, unit), "high": information(high, unit)}
        for seconds, low, middle, high in np.c_[times, *np.quantile(seeds, [0, 0.5, 1], 0)].tolist()
    ]


def _name(entry: TaskEntry, setting: Setting | None) -> str:
    name = entry.label
    if entry.self_reported:
        name += "*"
    if setting and entry.setting != setting:
        name += " (not ranked)"
    return printable(name)


def panels(tasks: dict[Task, list[TaskEntry]], unit: Unit) -> Chart | None:
    """A panel for each task that has a trace."""
    traced = {task: [e for e in entries if e.has_traces] for task, entries in tasks.items()}
    shown = [task for task in traced if traced[task]][:MAX_PANELS]
    if not shown:
        return None
    colours = charts.colours(entry.first.solver for task in shown for entry in traced[task])
    specs = [
        against_time(traced[task], colours, unit) | {"width": PANEL_WIDTH, "title": printable(name)}
        for task, name in zip(shown, task_names(shown), strict=True)
    ]
    own_scales = {"scale": {"color": "independent", "strokeDash": "independent"}}
    return {"columns": 2 if len(specs) == 4 else 3, "concat": specs, "resolve": own_scales}


def variant(entry: TaskEntry, setting: Setting | None, without: str = "") -> str:
    """What tells an entry from others of its solver's colour."""
    words = entry.label.removeprefix(entry.first.solver).split()
    words = [word for word in words if not (without and word.startswith(f"{without}="))]
    if entry.self_reported:
        words.append("self-reported")
    if setting and entry.setting != setting:
        words.append(str(entry.setting))
    return " ".join(words) or "judged"
