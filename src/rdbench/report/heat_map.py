"""Each solver's excess on each task of a board, as a shaded table."""

from bisect import bisect
from dataclasses import replace

from ..analysis.leaderboard import Board
from ..analysis.standings import Standing
from ..base.units import Unit, information
from ..identity.runs import Task
from . import addresses
from .blocks import Cell, Table, solver_cell
from .board_table import beside_rows

STEPS = (0.003, 0.03, 0.3, 3, 30)  # nats, at which a cell gets darker
# The ground and the text. Only lightness carries the meaning, so it survives grey print.
SHADES = (
    *(("#fff7ec", "#000"), ("#fee0b6", "#000"), ("#fdbb84", "#000")),
    *(("#f47f52", "#000"), ("#c5281c", "#fff"), ("#7f0000", "#fff")),
)
LEAST_SHOWN = 1e-4  # of the unit: a smaller excess is given as a bound


def heat_map(board: Board, unit: Unit) -> Table:
    """A row for each solver, best first: its score, its worst excess, and then each task's."""
    header = ["solver", "score", "worst", *board.headings]
    rows = [
        [
            solver_cell(_label(each), each.entrant.first.first),
            _shaded(each.score(), unit),
            _shaded(each.worst, unit),
            *(_in_task(board, each, task, unit) for task in board.tasks),
        ]
        for each in board.standings
    ]
    caption = f"Excess over the optimum or the best known result, in {unit}; lighter is better."
    name = addresses.board_file_name(board, "excess")
    return Table(name, header, rows, caption, beside_rows(board), is_ranking=True, is_heat_map=True)


def _label(standing: Standing) -> str:
    label = standing.entrant.label
    if not standing.is_ranked:
        label += " (not ranked)"
    return label


def _in_task(board: Board, standing: Standing, task: Task, unit: Unit) -> Cell:
    cell = _shaded(standing.excesses.get(task), unit)
    if task not in standing.excesses:
        entry = standing.entrant.entries.get(task)
        cell = Cell(entry.shortfall if entry else "skipped")
    return replace(cell, link=addresses.task_ranking(task, board.title, board.setting))


def _shaded(nats: float | None, unit: Unit) -> Cell:
    if nats is None:
        return Cell("–")
    value = information(nats, unit)
    text = f"{value:.0f}" if value >= 10 else f"{value:#.2g}"
    if value < LEAST_SHOWN:
        text = f"<{LEAST_SHOWN:g}" if value else "0"
    return Cell(text, value, shade=SHADES[bisect(STEPS, nats)])
