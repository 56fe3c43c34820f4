"""A leaderboard's page: its whole ranking, the rank in each task, and performance profiles."""

from collections.abc import Iterator
from dataclasses import replace

from ...analysis.leaderboard import Board
from ...analysis.standings import Standing
from ...base.units import information
from ...identity.runs import Task
from .. import addresses, charts
from ..blocks import Block, Cell, Figure, Heading, Note, Page, Table, rank, solver_cell
from ..board_table import MAX_COLUMNS, board_table, conditions
from ..charts import Chart, Rows
from ..lines import Line, LineChart, looks
from .view import View

LEAST_EXCESS = 1e-5  # where a profile's logarithmic axis starts
DISCLOSURE = (
    "gaussian, mixture and tree contain the exact answer to a Gaussian source. A convolution of "
    "finitely many atoms is in the family of the last two, though they must find the atoms."
)


def board_page(view: View, board: Board) -> Page:
    blocks: list[Block] = [Note(conditions(board))]
    blocks += [board_table(view.results, board, view.unit), Note(DISCLOSURE)]
    if len(board.tasks) <= MAX_COLUMNS:
        blocks += [Heading("The rank in each task"), _places(board)]
    profiles = list(_profiles(view, board))
    if profiles:
        blocks += [Heading("Performance profiles"), *profiles]
    return Page(addresses.board_page(board), board.title, blocks)


def _places(board: Board) -> Table:
    def cell(standing: Standing, task: Task) -> Cell:
        entry = standing.entrant.entries.get(task)
        if task in standing.places:
            found = rank(standing.places[task])
        elif entry:
            found = Cell(entry.shortfall)
        else:
            found = Cell("skipped")
        return replace(found, link=addresses.task_ranking(task, board.title, board.setting))

    rows = [
        [
            solver_cell(each.entrant.label, each.entrant.first.first),
            *(cell(each, task) for task in board.tasks),
        ]
        for each in board.ranked
    ]
    caption = "= marks a tie. In the mean rank, a tie counts as the mean of its places."
    name = addresses.board_file_name(board, "places")
    return Table(name, ["solver", *board.headings], rows, caption)


def _profiles(view: View, board: Board) -> Iterator[Figure]:
    """For each solver, the share of tasks on which it comes within each distance of the best."""
    excesses: list[list[float]] = [[] for _ in board.ranked]
    ratios: list[list[float]] = [[] for _ in board.ranked]
    known = 0
    for task in board.counted:
        placed = {
            i: each.entrant.entries[task]
            for i, each in enumerate(board.ranked)
            if task in each.places
        }
        if not placed:
            continue
        best = min(placed.values(), key=lambda entry: entry.objective)
        if best.first.gap is not None:
            known += 1
        for i, entry in placed.items():
            excess = information(board.ranked[i].excesses[task], view.unit)
            excesses[i].append(max(excess, LEAST_EXCESS))
            if best.first.gap is not None:
                ratios[i].append(1 + (entry.objective - best.objective) / best.plotted)
    by_excess = charts.axis("excess", f"excess ({view.unit})")
    yield from _profile(view, board, by_excess, excesses, LEAST_EXCESS, len(board.counted))
    by_ratio = charts.axis("ratio", "gap over the best gap")
    yield from _profile(view, board, by_ratio, ratios, 1.0, known)


def _profile(
    view: View, board: Board, x: Chart, values: list[list[float]], start: float, tasks: int
) -> Iterator[Figure]:
    if tasks < 2 or not any(values):
        return
    end = 2 * max(value for own in values for value in own)
    entrants = [standing.entrant for standing in board.ranked]
    their_looks = looks([entrant.solver for entrant in entrants], view.colours)
    lines = []
    for entrant, own, look in zip(entrants, values, their_looks, strict=True):
        if not own:
            continue
        points = [
            {x["field"]: limit, "share": sum(value <= limit for value in own) / tasks}
            for limit in sorted({start, *own, end})
        ]
        path = _stairs(points)
        lines.append(Line(entrant.label, look.colour, points, path, False, look.variant))
    chart = LineChart(lines, x, charts.axis("share", "share of tasks", charts.LINEAR))
    caption = f"Performance profile over {tasks} tasks; higher and further left is better."
    yield Figure(addresses.board_file_name(board, f"profile-{x['field']}"), chart, caption)


def _stairs(points: Rows) -> Rows:
    path = points[:1]
    for point in points[1:]:
        path += [point | {"share": path[-1]["share"]}, point]
    return path
