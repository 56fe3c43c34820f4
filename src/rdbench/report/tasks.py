"""A task's page: its ranking, and how the solvers got there."""

import math
from collections.abc import Iterator
from functools import partial

from ..charts import Spec, finish, resolved
from ..ranking import grouped
from ..records import Record, TracePoint
from . import figures
from .blocks import (
    Block,
    Cell,
    Figure,
    Heading,
    Note,
    Page,
    Table,
    Unit,
    file_name,
    information,
    number,
)
from .boards import Results
from .contests import Entry, Setting, Task, main_setting, places
from .sources import bounds_table, source_page_name

LEVELS = (1e-1, 1e-2, 1e-3, 1e-4)  # nats
MAX_LINES, MAX_SEEDS, MAX_FAULTS = 12, 3, 50


def task_page_name(task: Task) -> str:
    return file_name("task", task.source, f"{task.lam:g}", of=task)


def task_page(results: Results, task: Task, colours: Spec, unit: Unit) -> Page:
    entries, name = results.contests[task], task_page_name(task)
    setting, sound = main_setting(entries), [e for e in entries if not e.standing.faults]
    ranked = f"Ranked runs have {setting}." if setting else "No run is timed, so none is ranked."
    blocks: list[Block] = [
        Note(f"{task.samples:,} training samples. {ranked}"),
        Note(f"About {task.source}", source_page_name(task.source, task.source_key)),
        ranking(task, entries, unit),
    ]
    if (source := results.source(task)) and source.is_gaussian:
        blocks.append(Note("mixture contains this task's exact answer, so it counts in no suite."))
    bounds = [b for b in results.bounds(task.source, task.source_key) if b.lam == task.lam]
    blocks += [bounds_table(f"{name}-bounds", bounds, unit)] if bounds else []
    if traced := [entry for entry in sound if entry.first.trace]:
        blocks += [Heading("Over time"), _against_time(name, traced, setting, colours, unit)]
        blocks.append(_time_to_reach(name, traced, setting, unit))
    blocks += [*_against_size(name, sound, setting, colours, unit), *_faults(name, entries)]
    return Page(name, str(task), blocks)


def ranking(task: Task, entries: list[Entry], unit: Unit) -> Table:
    setting = main_setting(entries)
    ranked = places(entry for entry in entries if entry.setting == setting)
    best, known = next(iter(ranked), entries[0]), entries[0].first.gap is not None
    rows = []
    for entry in entries:
        standing, place = entry.standing, ranked.get(entry)
        notes = [*dict.fromkeys(record.status for record in standing.faults), *standing.flags]
        notes += [f"not ranked: {entry.setting}"] * (entry.setting != setting)
        rows.append(
            [
                Cell(str(place), place.mean) if place else Cell("–"),
                Cell(standing.label, solver=entry.first.solver),
                *([Cell("–")] * 6 if standing.faults else _scores(entry, best, unit)),
                number(len(standing.records), "d"),
                Cell("; ".join(notes)),
            ]
        )
    header = ["#", "solver", f"{'gap' if known else 'behind'} ({unit})", "low", "high"]
    header += [f"objective ({unit})", f"rate ({unit})", best.first.units(unit).distortion_name]
    what = "The gap to the optimum" if known else "How far the objective is behind the first's"
    caption = f"{what}, with a 95% bootstrap interval over seeds and paired blocks. = marks a tie."
    name = f"{task_page_name(task)}-ranking"
    return Table(name, [*header, "seeds", "notes"], rows, caption, _marked(entries, setting))


def _scores(entry: Entry, best: Entry, unit: Unit) -> list[Cell]:
    """A gap has an interval of its own. An objective's is wide, but that of a difference is not."""
    mean, units = entry.standing.mean, entry.first.units(unit)
    if entry.first.gap is None:
        scores = [entry.objective - best.objective, *entry.interval(best)]
    else:
        scores = [
            mean("gap") + end - entry.objective for end in (entry.objective, *entry.interval())
        ]
    return [
        *(number(units.information(score)) for score in scores),
        number(units.information(entry.objective), "#.6g"),
        number(units.information(mean("rate")), ".3f"),
        number(units.distortion(mean("distortion")), "#.4g"),
    ]


def _marked(entries: list[Entry], setting: Setting | None) -> frozenset[int]:
    return frozenset(i for i, entry in enumerate(entries) if entry.setting != setting)


def _variant(entry: Entry, setting: Setting | None, without: str = "") -> str:
    """What tells an entry from others of its solver's colour."""
    words = entry.standing.label.removeprefix(entry.first.solver).split()
    words = [word for word in words if not (without and word.startswith(f"{without}="))]
    words += ["self-reported"] * ("self-reported" in entry.standing.flags)
    words += [str(entry.setting)] * bool(setting and entry.setting != setting)
    return " ".join(words) or "ranked runs"


def _against_time(
    name: str, entries: list[Entry], setting: Setting | None, colours: Spec, unit: Unit
) -> Figure:
    known = entries[0].first.gap is not None
    field = f"{'gap' if known else 'objective'}_{unit}"
    shown = entries
    if len(entries) > MAX_LINES:
        shown = [own[0] for own in grouped(entries, lambda e: (e.first.solver, e.setting))]
    rows = [
        {
            "solver": entry.first.solver,
            "variant": _variant(entry, setting),
            "seed": record.seed,
            "seconds": max(point.seconds, 1e-3),
            field: information(resolved(point.gap, record) if known else point.objective, unit),
        }
        for entry in shown[: 2 * MAX_LINES]
        for record in entry.standing.records[:MAX_SEEDS]
        for point in record.trace
    ]
    y = figures.axis(field, f"gap ({unit})")
    if not known:
        ends = (information(entry.objective, unit) or 0 for entry in (shown[0], shown[-1]))
        y = figures.axis(field, f"held-out objective ({unit})", {"scale": finish(*ends)})
    spec = figures.lines(rows, figures.axis("seconds", "seconds"), y, colours, point={"size": 10})
    which = "" if shown is entries else " Each solver is shown with its best parameters."
    return Figure(f"{name}-time", spec, f"A line for each of the first {MAX_SEEDS} seeds.{which}")


def _time_to_reach(name: str, entries: list[Entry], setting: Setting | None, unit: Unit) -> Table:
    known, best = entries[0].first.gap is not None, entries[0].objective

    def reached(level: float, record: Record, point: TracePoint) -> bool:
        return (resolved(point.gap, record) if known else point.objective - best) <= level

    rows = []
    for entry in entries:
        times = (entry.seconds_until(partial(reached, level)) for level in LEVELS)
        label = entry.standing.label + " (self-reported)" * (
            "self-reported" in entry.standing.flags
        )
        label += " (not ranked)" * (entry.setting != setting)
        cells = (number(time if time < math.inf else None, ".3g") for time in times)
        rows.append([Cell(label, solver=entry.first.solver), *cells])
    header = ["solver", *(f"{information(level, unit):.2g} {unit}" for level in LEVELS)]
    goal = "reach each gap" if known else "come this close to the lowest final objective"
    caption = f"Seconds to {goal}: the first checkpoint there, as a median over seeds."
    return Table(f"{name}-reach", header, rows, caption, _marked(entries, setting))


def _against_size(
    name: str, entries: list[Entry], setting: Setting | None, colours: Spec, unit: Unit
) -> Iterator[Block]:
    sized = [entry for entry in entries if type(n := entry.first.params.get("n")) is int and n > 0]
    if len({entry.first.params["n"] for entry in sized}) > 1:
        known = entries[0].first.gap is not None
        field = "gap" if known else "objective"
        rows = [
            {
                "solver": entry.first.solver,
                "variant": _variant(entry, setting, "n"),
                "n": entry.first.params["n"],
                f"{field}_{unit}": information(entry.plotted, unit),
            }
            for entry in sized
        ]
        y = figures.axis(f"{field}_{unit}", f"{field} ({unit})")
        yield Heading("Against the number of atoms")
        spec = figures.lines(rows, figures.axis("n", "n"), y, colours)
        yield Figure(f"{name}-atoms", spec, "The mean over seeds, at the end of the budget.")


def _faults(name: str, entries: list[Entry]) -> Iterator[Block]:
    rows = [
        [Cell(entry.standing.label), number(r.seed, "d"), Cell(r.status), Cell(r.reason or "")]
        for entry in entries
        for r in entry.standing.records
        if r.status != "ok" or r.reason
    ]
    if rows:
        caption = f"The first {MAX_FAULTS} of {len(rows):,}." * (len(rows) > MAX_FAULTS)
        yield Heading("What went wrong")
        yield Table(
            f"{name}-faults", ["solver", "seed", "status", "reason"], rows[:MAX_FAULTS], caption
        )
