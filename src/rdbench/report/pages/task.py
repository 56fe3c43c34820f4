"""A task's page: its ranking, and how the solvers got there."""

import math
from collections.abc import Iterator
from functools import partial

from ...analysis.leaderboard import Results
from ...analysis.ranking import Setting, TaskEntry, main_setting, places, resolved
from ...base.units import Unit, information
from ...identity.runs import Task
from ...records.schema import Record, TracePoint
from .. import charts
from ..blocks import Block, Cell, Figure, Heading, Note, Page, Table, file_name, number
from ..board_table import NOT_CONFIRMED
from ..charts import Chart
from ..distances import distance_of_best
from ..time_chart import MAX_LINES, against_time, variant
from .source import bounds_table, source_page_name

LEVELS = (1e-1, 1e-2, 1e-3, 1e-4)  # nats
MAX_FAULTS = 50


def task_page_name(task: Task) -> str:
    return file_name("task", task.source, f"{task.lam:g}", of=task)


def task_page(results: Results, task: Task, colours: Chart, unit: Unit) -> Page:
    entries = results.tasks[task]
    name = task_page_name(task)
    setting = main_setting(entries)
    sound = [e for e in entries if not e.faults]
    ranked = f"Ranked runs have {setting}." if setting else "No run is timed, so none is ranked."
    blocks: list[Block] = [
        Note(f"{task.samples:,} training samples. {ranked}"),
        Note(f"About {task.source}", source_page_name(task.source, task.source_key)),
        ranking(results, task, unit),
    ]
    baseline_gain = results.baseline_gain(task)
    if baseline_gain:
        blocks.append(Note(baseline_gain.sentence(unit)))
    sentence = distance_of_best(results, task, unit)
    if sentence:
        blocks.append(Note(sentence))
    if sum(other.asked == task.asked for other in results.tasks) > 1:
        blocks.insert(0, Note("The source's rows have changed, and each set is ranked apart."))
    source = results.source(task)
    if source and source.is_gaussian:
        blocks.append(Note("Some solvers contain this task's answer, so it counts in no suite."))
    bounds = [b for b in results.bounds(task.source, task.source_key) if b.lam == task.lam]
    if bounds:
        blocks.append(bounds_table(results, f"{name}-bounds", bounds, unit))
    traced = [entry for entry in entries if entry.has_traces]
    if traced:
        caption = "The median over seeds, in a band from the lowest to the highest."
        if len(traced) > MAX_LINES:
            caption += " Each solver is shown with its best parameters."
        figure = Figure(f"{name}-time", against_time(traced, colours, unit), caption)
        blocks += [Heading("Over time"), figure]
        blocks.append(_time_to_reach(name, traced, setting, unit))
    blocks += [*_against_size(name, sound, setting, colours, unit), *_faults(name, entries)]
    return Page(name, results.task_names[task], blocks)


def verifiable(entry: TaskEntry) -> str:
    """Of how many of its runs the solution can be had."""
    return f"{sum(record.has_solution for record in entry.records)} of {len(entry.records)}"


def ranking(results: Results, task: Task, unit: Unit) -> Table:
    entries = results.tasks[task]
    setting = main_setting(entries)
    ranked = places(entry for entry in entries if entry.setting == setting)
    checked = (entry for entry in ranked if entry.is_sound)
    best = next(checked, entries[0])
    known = entries[0].first.gap is not None
    rows = []
    for entry in entries:
        place = ranked.get(entry)
        notes = [*dict.fromkeys(record.status for record in entry.faults), *entry.flags]
        if results.is_doubted(entry):
            notes.append(NOT_CONFIRMED)
        if entry.setting != setting:
            notes.append(f"not ranked: {entry.setting}")
        rows.append(
            [
                Cell(str(place), place.mean) if place else Cell("–"),
                Cell(entry.label, solver=entry.first.solver),
                *([Cell("–")] * 6 if entry.faults else _scores(entry, best, unit)),
                number(len(entry.records), "d"),
                Cell(verifiable(entry)),
                Cell("; ".join(notes)),
            ]
        )
    header = ["#", "solver", f"{'gap' if known else 'behind'} ({unit})", "low", "high"]
    header += [f"objective ({unit})", f"rate ({unit})", best.first.units(unit).distortion_name]
    what = "The gap to the optimum" if known else "The distance to the best checked objective"
    caption = f"{what}, with a 95% t-interval over seeds and paired blocks. = marks a tie."
    name = f"{task_page_name(task)}-ranking"
    header += ["seeds", "verifiable", "notes"]
    return Table(name, header, rows, caption, _marked(entries, setting))


def _scores(entry: TaskEntry, best: TaskEntry, unit: Unit) -> list[Cell]:
    """A gap has an interval of its own. An objective's is wide, but that of a difference is not."""
    mean = entry.mean
    units = entry.first.units(unit)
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


def _marked(entries: list[TaskEntry], setting: Setting | None) -> frozenset[int]:
    return frozenset(i for i, entry in enumerate(entries) if entry.setting != setting)


def _time_to_reach(
    name: str, entries: list[TaskEntry], setting: Setting | None, unit: Unit
) -> Table:
    known = entries[0].first.gap is not None
    best = entries[0].objective

    def reached(level: float, record: Record, point: TracePoint) -> bool:
        return (resolved(point.gap, record) if known else point.objective - best) <= level

    rows = []
    for entry in entries:
        times = (entry.seconds_until(partial(reached, level)) for level in LEVELS)
        label = entry.label
        if entry.self_reported:
            label += " (self-reported)"
        if entry.setting != setting:
            label += " (not ranked)"
        cells = (number(time if time < math.inf else None, ".3g") for time in times)
        rows.append([Cell(label, solver=entry.first.solver), *cells])
    header = ["solver", *(f"{information(level, unit):.2g} {unit}" for level in LEVELS)]
    goal = "reach each gap" if known else "come this close to the lowest final objective"
    caption = f"Seconds to {goal}: the first checkpoint there, as a median over seeds."
    return Table(f"{name}-reach", header, rows, caption, _marked(entries, setting))


def _is_count(value: object) -> bool:
    return type(value) is int and value > 0


def _against_size(
    name: str, entries: list[TaskEntry], setting: Setting | None, colours: Chart, unit: Unit
) -> Iterator[Block]:
    sized = [entry for entry in entries if _is_count(entry.first.params.get("n"))]
    if len({entry.first.params["n"] for entry in sized}) > 1:
        known = entries[0].first.gap is not None
        field = "gap" if known else "objective"
        rows = [
            {
                "solver": entry.first.solver,
                "variant": variant(entry, setting, "n"),
                "n": entry.first.params["n"],
                f"{field}_{unit}": information(entry.plotted, unit),
            }
            for entry in sized
        ]
        y = charts.axis(f"{field}_{unit}", f"{field} ({unit})")
        yield Heading("Against the number of atoms")
        spec = charts.lines(rows, charts.axis("n", "n"), y, colours)
        yield Figure(f"{name}-atoms", spec, "The mean over seeds, at the end of the budget.")


def _faults(name: str, entries: list[TaskEntry]) -> Iterator[Block]:
    rows = [
        [Cell(entry.label), number(r.seed, "d"), Cell(r.status), Cell(r.reason or "")]
        for entry in entries
        for r in entry.records
        if r.status != "ok" or r.reason
    ]
    if rows:
        caption = f"The first {MAX_FAULTS} of {len(rows):,}." if len(rows) > MAX_FAULTS else ""
        yield Heading("Failures and remarks")
        yield Table(
            f"{name}-faults", ["solver", "seed", "status", "reason"], rows[:MAX_FAULTS], caption
        )
