"""The pages that list the tasks and the sources."""

from collections.abc import Iterable, Iterator

from ...analysis.best_known import listed_points
from ...analysis.leaderboard import Results
from ...analysis.task_ranking import TaskRanking
from ...base.units import Unit, formatted, information
from ...identity.runs import Task
from .. import addresses
from ..blocks import Block, Cell, Heading, Note, Page, Table, number, solver_cell
from .view import View

LARGE = 0.05  # nats: a gap above it leaves a task open


def tasks_page(view: View) -> Page:
    results = view.results
    blocks = list(_open_problems(view))
    if results.tasks:
        blocks += [Heading("All tasks"), tasks_table("tasks", results, results.tasks, view.unit)]
    return Page(addresses.TASKS, "Tasks", blocks or [Note("No solver has been run.")])


def tasks_table(name: str, results: Results, tasks: Iterable[Task], unit: Unit) -> Table:
    """A row for each leaderboard that has a task, or else for the first ranking on its page."""
    rows = []
    for task in tasks:
        rankings = results.rankings(task)
        on_boards = [ranking for ranking in rankings if ranking.board]
        rows += [_task_row(results, ranking, unit) for ranking in on_boards or rankings[:1]]
    header = ["task", "leaderboard", "budget", "best checked", f"objective ({unit})"]
    header += [
        f"gap ({unit})",
        f"gain ({unit})",
        "closed",
        "verifiable",
        "lower, but self-reported",
    ]
    caption = (
        "The best checked solver is the first in the task's ranking whose rate the judge has "
        "checked. The gain is how far it is ahead of one Gaussian, and closed is that as a share "
        "of the Gaussian's gap. A run is verifiable if its solution is kept, so that anyone can "
        "score it again."
    )
    return Table(name, header, rows, caption).without_empty_columns()


def _task_row(results: Results, ranking: TaskRanking, unit: Unit) -> list[Cell]:
    cells = [
        _task_cell(results, ranking),
        Cell(ranking.board or ""),
        Cell(str(ranking.setting.budget)),
    ]
    best = ranking.best_checked
    gain = ranking.baseline_gain
    if best:
        gap = None if best.first.gap is None else best.mean("gap")
        cells += [
            solver_cell(best.label, best.first),
            number(information(best.objective, unit), "#.6g"),
            number(information(gap, unit)),
            number(information(gain.gain, unit) if gain else None),
            number(gain.closed if gain else None, ".1%"),
            Cell(best.verifiable),
        ]
    else:
        cells += [Cell("–")] * 6
    first = min(ranking.entries, key=lambda entry: entry.objective)
    if first.self_reported and not first.faults:
        claimed = formatted(information(first.objective, unit), "#.6g")
        return [*cells, Cell(f"{first.label}: {claimed}")]
    return [*cells, Cell("")]


def _task_cell(results: Results, ranking: TaskRanking) -> Cell:
    address = addresses.task_ranking(ranking.task, ranking.board, ranking.setting)
    return Cell(results.task_names[ranking.task], link=address)


def _open_problems(view: View) -> Iterator[Block]:
    """The boards' tasks whose best checked solver is far from the optimum, the worst first."""
    results = view.results
    unit = view.unit
    rows = []
    gaps = []
    unknown = []
    solved = 0
    rankings = [results.ranking_on(board, task) for board in view.boards for task in board.tasks]
    for ranking in rankings:
        best = ranking.best_checked
        if best is None:
            continue
        if best.first.gap is None:
            unknown.append(ranking.task.source)
        elif best.mean("gap") <= LARGE:
            solved += 1
        else:
            source = results.source(ranking.task)
            gain = ranking.baseline_gain
            gaps.append(best.mean("gap"))
            rows.append(
                [
                    _task_cell(results, ranking),
                    number(information(best.mean("gap"), unit)),
                    solver_cell(best.label, best.first),
                    number(gain.closed if gain else None, ".1%"),
                    Cell(source.description if source else ""),
                ]
            )
    if rows or solved or unknown:
        yield Heading("Open problems")
    limit = f"{information(LARGE, unit):.2g} {unit}"
    if rows:
        rows = [row for _, row in sorted(zip(gaps, rows, strict=True), key=lambda pair: -pair[0])]
        header = ["task", f"gap ({unit})", "best checked", "closed", "source"]
        caption = f"No checked solver on the leaderboard comes within {limit} of these optima."
        yield Table("open-problems", header, rows, caption)
    elif solved:
        yield Note(f"Every known optimum has a checked result within {limit} of it.")
    if unknown:
        names = ", ".join(dict.fromkeys(unknown))
        yield Note(f"No optimum is known for {names}. Any gain there is progress.")


def sources_page(view: View) -> Page:
    rows = []
    for name, key in view.sources:
        source = view.results.recorded_source(name, key)
        words = (source.description, source.licence) if source else ("", "")
        points = len(listed_points(view.results.curve(name, key).holders))
        link = Cell(name, link=addresses.source_page(name, key))
        rows.append([link, *map(Cell, words), number(points or None, "d")])
    table = Table("sources", ["source", "what", "licence", "best known points"], rows)
    return Page(addresses.SOURCES, "Sources", [table.without_empty_columns()])
