"""A task's page: its ranking in each setting, and how the solvers got there."""

from collections.abc import Iterator

from ...analysis.leaderboard import Results
from ...analysis.ranking import TaskEntry, has_one_seed
from ...analysis.series import labelled, lines_along
from ...analysis.task_ranking import TaskRanking
from ...base.units import Unit, information
from ...identity.runs import Task
from .. import addresses
from ..blocks import (
    Block,
    Cell,
    Figure,
    Heading,
    Link,
    Note,
    Page,
    Table,
    number,
    rank,
    solver_cell,
)
from ..board_table import NOT_CONFIRMED, ONE_SEED
from ..distances import distance_of_best
from ..sweep_chart import SWEEP_CAPTION, sweep_chart
from ..time_chart import MAX_LINES, against_time, over_seeds
from .curve import bounds_table
from .view import View

LEVELS = (100, 10, 1, 1e-1, 1e-2, 1e-3, 1e-4)  # nats
SHOWN_LEVELS = 4  # the smallest that anyone reaches
MAX_FAULTS = 50
MAX_SWEEPS = 6


def task_page(view: View, task: Task) -> Page:
    results = view.results
    address = addresses.task_page(task)
    name = address.removesuffix(".html")
    about = Link(f"About {task.source}", addresses.source_page(task.source, task.source_key))
    blocks: list[Block] = [Note(f"{task.samples:,} training samples.", [about])]
    if sum(other.asked == task.asked for other in results.tasks) > 1:
        blocks.append(Note("The source's rows have changed, and each set is ranked apart."))
    source = results.source(task)
    if source and source.is_gaussian:
        blocks.append(Note("Some solvers contain this task's answer, so it counts in no suite."))
    for i, ranking in enumerate(results.rankings(task)):
        blocks += _section(view, ranking, f"{name}-{{}}" + (f"-{i + 1}" if i else ""))
    bounds = [b for b in results.bounds(task.source, task.source_key) if b.lam == task.lam]
    if bounds:
        blocks += [Heading("Bounds"), bounds_table(results, f"{name}-bounds", bounds, view.unit)]
    blocks += [*_sweeps(view, name, results.tasks[task]), *_faults(name, results.tasks[task])]
    return Page(address, results.task_names[task], blocks)


def _section(view: View, ranking: TaskRanking, names: str) -> Iterator[Block]:
    """`names` is a template for the names of its tables and its figure."""
    unit = view.unit
    anchor = addresses.ranking_anchor(ranking.board, ranking.setting)
    if ranking.is_timed:
        yield Heading(ranking.board or f"Runs of {ranking.setting.budget}", anchor)
        boards = [
            board
            for board in view.boards
            if (board.title, board.setting) == (ranking.board, ranking.setting)
        ]
        links = [Link("The whole leaderboard", addresses.board_page(board)) for board in boards]
        yield Note(f"Ranked runs have {ranking.setting}.", links)
    else:
        yield Heading(f"Not ranked: {ranking.setting}", anchor)
    yield _ranking_table(view.results, ranking, names.format("ranking"), unit)
    if ranking.baseline_gain:
        yield Note(ranking.baseline_gain.sentence(unit))
    sentence = distance_of_best(view.results, ranking, unit)
    if sentence:
        yield Note(sentence)
    chart = against_time(ranking, view.colours, unit)
    if chart and any(len(line.points) > 1 for line in chart.lines):
        caption = "The median over seeds, in a band from the lowest to the highest."
        if sum(entry.has_traces for entry in ranking.entries) > MAX_LINES:
            caption += " Each solver is shown with the parameters that ended best."
        yield Heading("Over time", level=3)
        yield Figure(names.format("time"), chart, caption)
        yield from _time_to_reach(names.format("reach"), ranking, unit)


def _ranking_table(results: Results, ranking: TaskRanking, name: str, unit: Unit) -> Table:
    rows = []
    for entry in ranking.entries:
        notes = [
            *dict.fromkeys(record.status for record in entry.faults),
            *(flag for flag in entry.flags if flag != entry.shortfall),
        ]
        if results.is_doubted(entry):
            notes.append(NOT_CONFIRMED)
        if entry.objection and not entry.faults:
            notes.append(f"no place: {entry.objection}")
        elif entry.setting != ranking.setting:
            notes.append(f"not ranked: {entry.setting}")
        elif entry not in ranking.places and not entry.faults:
            notes.append("not ranked: too few tasks or seeds")
        rows.append(
            [
                rank(ranking.places.get(entry) if ranking.is_timed else None),
                solver_cell(entry.label, entry.first),
                *([Cell("–")] * 6 if entry.faults else _scores(entry, ranking, unit)),
                number(len(entry.records), "d"),
                Cell(entry.verifiable),
                Cell("; ".join(notes)),
                Cell("runs", link=addresses.entry_evidence(entry.first)),
            ]
        )
    first = ranking.entries[0].first
    if first.gap is None:
        measure = "excess"
        what = "The distance by which each is behind the best known result"
    else:
        measure = "gap"
        what = "The gap to the optimum"
    header = ["#", "solver", f"{measure} ({unit})", "low", "high", f"objective ({unit})"]
    header += [f"rate ({unit})", first.units(unit).distortion_name, "seeds", "verifiable", "notes"]
    header.append("evidence")
    caption = f"{what}, with a 95% t-interval over seeds and paired blocks. = marks a tie."
    if first.gap is None:
        caption += " An excess is never below 0, even where the objective is lower."
    if has_one_seed(ranking.places):
        caption += f" {ONE_SEED}"
    beside = _beside(ranking, ranking.entries)
    return Table(name, header, rows, caption, beside, is_ranking=True, only_links=["evidence"])


def _scores(entry: TaskEntry, ranking: TaskRanking, unit: Unit) -> list[Cell]:
    """A gap has an interval of its own. An objective's is wide, but that of a difference is not."""
    units = entry.first.units(unit)
    if entry.first.gap is None:
        ends = ranking.interval_of_excess(entry)
        scores = [ranking.excess(entry), *(max(end, 0.0) for end in ends)]
    else:
        gap = entry.mean("gap")
        scores = [gap, *(gap + end - entry.objective for end in entry.interval())]
    return [
        *(number(units.information(score)) for score in scores),
        number(units.information(entry.objective), "#.6g"),
        number(units.information(entry.mean("rate")), ".3f"),
        number(units.distortion(entry.mean("distortion")), "#.4g"),
    ]


def _beside(ranking: TaskRanking, entries: list[TaskEntry]) -> frozenset[int]:
    return frozenset(i for i, entry in enumerate(entries) if entry not in ranking.places)


def _time_to_reach(name: str, ranking: TaskRanking, unit: Unit) -> Iterator[Table]:
    """By the chart's lines, and in the ranking's own measure."""
    entries = [entry for entry in ranking.entries if entry.has_traces]
    if not entries:
        return
    is_known = entries[0].first.gap is not None

    def seconds_to(entry: TaskEntry, level: float) -> float | None:
        final = ranking.excess(entry)
        if (entry.plotted if is_known else final) > level:
            return None
        line = over_seeds(entry, 0, "score", "nats")
        zero = 0 if is_known else entry.objective - final
        earlier = [i for i, point in enumerate(line[:-1]) if point["score"] - zero > level]
        return float(line[max(earlier, default=-1) + 1]["seconds"])

    times = {level: [seconds_to(entry, level) for entry in entries] for level in LEVELS}
    levels = [level for level in LEVELS if any(times[level])][-SHOWN_LEVELS:]
    rows = [
        [solver_cell(ranking.marked(entry), entry.first), *(number(times[at][i]) for at in levels)]
        for i, entry in enumerate(entries)
    ]
    header = ["solver", *(f"seconds to {information(level, unit):.3g} {unit}" for level in levels)]
    caption = (
        f"The time from which its line stays within each {'gap' if is_known else 'excess'}. A "
        "solver that ends further away in the ranking above has no time."
    )
    if levels:
        yield Table(name, header, rows, caption, _beside(ranking, entries))


def _sweeps(view: View, name: str, entries: list[TaskEntry]) -> list[Block]:
    """A figure for each parameter that some runs vary while they agree in all else."""
    drawable = [entry for entry in entries if entry.is_drawable]
    parameters = sorted(
        {key for entry in drawable for key in entry.first.params if key.isidentifier()}
    )
    blocks: list[Block] = []
    for key in parameters:
        lines = [line for line in lines_along(drawable, key) if len(line) > 1]
        if lines:
            units = drawable[0].first.units(view.unit)
            chart = sweep_chart(labelled(lines, key), key, units, view.colours)
            figure = Figure(addresses.file_name("sweep", key, of=name), chart, SWEEP_CAPTION)
            blocks += [Heading(f"Against {key}"), figure]
    return blocks[: 2 * MAX_SWEEPS]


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
