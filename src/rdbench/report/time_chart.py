"""The gap, or else the held-out objective, against time."""

from ..analysis.ranking import Entry, Setting, Task, main_setting, resolved, task_names
from ..base.escaping import printable
from ..base.grouping import grouped
from ..base.units import Unit, information
from . import charts
from .charts import Chart

MAX_LINES = 12  # past it, each solver is shown with its best parameters alone
MAX_SEEDS = 3
MAX_PANELS = 12
PANEL = {"width": 280, "height": 240}


def against_time(entries: list[Entry], colours: Chart, unit: Unit) -> Chart:
    """Of one task's entries, best first, with a line for each seed."""
    setting, known = main_setting(entries), entries[0].first.gap is not None
    field = f"{'gap' if known else 'objective'}_{unit}"
    if len(entries) > MAX_LINES:
        entries = [own[0] for own in grouped(entries, lambda e: (e.first.solver, e.setting))]
    rows = [
        {
            "solver": entry.first.solver,
            "variant": variant(entry, setting),
            "seed": record.seed,
            "seconds": max(point.seconds, 1e-3),
            field: information(resolved(point.gap, record) if known else point.objective, unit),
        }
        for entry in entries[: 2 * MAX_LINES]
        for record in entry.records[:MAX_SEEDS]
        for point in record.trace
    ]
    y = charts.axis(field, f"gap ({unit})")
    if not known:
        ends = (information(entry.objective, unit) or 0 for entry in (entries[0], entries[-1]))
        y = charts.axis(field, f"held-out objective ({unit})", {"scale": _around(*ends)})
    return charts.lines(rows, charts.axis("seconds", "seconds"), y, colours, point={"size": 10})


def panels(tasks: dict[Task, list[Entry]], unit: Unit) -> Chart | None:
    """A panel for each task that has a trace."""
    traced = {task: [e for e in entries if e.has_traces] for task, entries in tasks.items()}
    shown = [task for task in traced if traced[task]][:MAX_PANELS]
    if not shown:
        return None
    colours = charts.colours(entry.first.solver for task in shown for entry in traced[task])
    specs = [
        against_time(traced[task], colours, unit) | PANEL | {"title": printable(name)}
        for task, name in zip(shown, task_names(shown), strict=True)
    ]
    own_legends = {"scale": {"color": "independent", "strokeDash": "independent"}}
    return {"columns": 3, "concat": specs, "resolve": own_legends}


def variant(entry: Entry, setting: Setting | None, without: str = "") -> str:
    """What tells an entry from others of its solver's colour."""
    words = entry.label.removeprefix(entry.first.solver).split()
    words = [word for word in words if not (without and word.startswith(f"{without}="))]
    words += ["self-reported"] * (entry.self_reported)
    words += [str(entry.setting)] * bool(setting and entry.setting != setting)
    return " ".join(words) or "judged"


def _around(best: float, worst: float) -> Chart:
    """A scale that shows where objectives end, which their start would dwarf."""
    span = max(worst - best, 0.02 * abs(best), 1e-9)
    return {"domain": [best - span / 4, worst + span], "nice": False, "zero": False}
