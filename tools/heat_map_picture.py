"""A leaderboard's heat map as a picture, for the README."""

from rdbench.base.escaping import printable
from rdbench.report.blocks import Table
from rdbench.report.charts import Chart, Rows

BLANK = ("#e4e4e4", "#000")
# In pixels:
CELL_WIDTH = 76
CELL_HEIGHT = 24
APART = 12  # between the summaries and the tasks
LINE = 12  # of a heading


def picture_of(table: Table, title: str) -> Chart:
    """Everything is placed in pixels. The score and the worst stand a little apart."""
    header, rows = table.header, table.rows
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
        "title": {"text": printable(title), "subtitle": [table.caption], "anchor": "start"},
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
