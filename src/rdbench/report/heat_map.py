"""Each solver's excess on each task of a board: a shaded table, and the same as a figure."""

from bisect import bisect
from dataclasses import replace

from ..analysis.leaderboard import Board
from ..analysis.standings import Standing
from ..base.escaping import printable
from ..base.units import Unit, information
from ..identity.runs import Task
from . import addresses
from .blocks import Cell, Table, solver_cell
from .board_table import beside_rows
from .charts import Chart, Rows

STEPS = (0.003, 0.03, 0.3, 3, 30)  # nats, at which a cell gets darker
# The ground and the text. Only lightness carries the meaning, so it survives grey print.
SHADES = (
    *(("#fff7ec", "#000"), ("#fee0b6", "#000"), ("#fdbb84", "#000")),
    *(("#f47f52", "#000"), ("#c5281c", "#fff"), ("#7f0000", "#fff")),
)
BLANK = ("#e4e4e4", "#000")
LEAST_SHOWN = 1e-4  # of the unit: a smaller excess is given as a bound
# In pixels:
CELL_WIDTH = 76
CELL_HEIGHT = 24
APART = 12  # between the summaries and the tasks
LINE = 12  # of a heading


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
    words = [f"Excess over the optimum or the best known result, in {unit}; lighter is better."]
    chart = _chart(header, rows) | {
        "title": {"text": printable(board.title), "subtitle": words, "anchor": "start"}
    }
    name = addresses.board_file_name(board, "excess")
    return Table(name, header, rows, " ".join(words), beside_rows(board), chart)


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


def _chart(header: list[str], rows: list[list[Cell]]) -> Chart:
    """Everything is placed in pixels. The score and the worst stand a little apart."""
    xs = [CELL_WIDTH * j + (APART if j > 1 else 0) for j in range(len(header) - 1)]
    cells = [
        {
            "left": x + 1,
            "right": x + CELL_WIDTH - 1,
            "top": CELL_HEIGHT * i + 1,
            "foot": CELL_HEIGHT * (i + 1) - 1,
        }
        | {"x": x + CELL_WIDTH / 2, "y": CELL_HEIGHT * (i + 0.5), "text": cell.text}
        | dict(zip(("ground", "ink"), cell.shade or BLANK, strict=True))
        for i, row in enumerate(rows)
        for x, cell in zip(xs, row[1:], strict=True)
    ]
    solvers = [
        {"x": -6, "y": CELL_HEIGHT * (i + 0.5), "text": printable(row[0].text)}
        for i, row in enumerate(rows)
    ]
    columns = [
        {"x": x + CELL_WIDTH / 2, "y": -8 - LINE * i, "text": line}
        for x, name in zip(xs, header[1:], strict=True)
        for i, line in enumerate(reversed(printable(name).replace(" (", ", (").split(", ")))
    ]
    grounds = _layer(cells, {"type": "rect"}, x="left", y="top", color="ground")
    grounds["encoding"] |= {"x2": {"field": "right"}, "y2": {"field": "foot"}}
    return {
        "width": xs[-1] + CELL_WIDTH,
        "height": CELL_HEIGHT * len(rows),
        "layer": [
            grounds,
            _text(cells, {}, color="ink"),
            _text(solvers, {"align": "right", "limit": 160}),
            _text(columns, {"limit": CELL_WIDTH, "fontSize": 10}),
        ],
    }


def _text(rows: Rows, mark: Chart, **fields: str) -> Chart:
    layer = _layer(rows, {"type": "text"} | mark, x="x", y="y", **fields)
    layer["encoding"]["text"] = {"field": "text"}
    return layer


def _layer(rows: Rows, mark: Chart, **fields: str) -> Chart:
    """Each channel takes its field's values as they are, with no scale."""
    encoding = {
        channel: {"field": field, "scale": None}
        | ({} if channel == "color" else {"type": "quantitative", "axis": None})
        for channel, field in fields.items()
    }
    return {"data": {"values": rows}, "mark": mark, "encoding": encoding}
