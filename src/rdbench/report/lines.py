"""A chart of named lines. The site, its downloads and `plot` all draw it from this description."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ..analysis.series import Series
from ..base.escaping import printable
from .charts import Chart, Colours, Row, Rows

# Lines of one colour differ in their dashes and in their dots. A shape is an SVG path from −1 to 1.
DASHES = ([1, 0], [6, 3], [2, 2], [8, 3, 2, 3])
DASHED_KEYS = (
    "M-1.6-.2H1.6V.2H-1.6Z",
    "M-1.6-.2H-.3V.2H-1.6ZM.3-.2H1.6V.2H.3Z",
    "M-1.6-.2H-1V.2H-1.6ZM-.3-.2H.3V.2H-.3ZM1-.2H1.6V.2H1Z",
    "M-1.6-.2H.5V.2H-1.6ZM1-.2H1.6V.2H1Z",
)
DOTS = (
    "M-1 0A1 1 0 1 0 1 0A1 1 0 1 0-1 0Z",
    "M-.9-.9H.9V.9H-.9Z",
    "M0-1.2L1.2 .9H-1.2Z",
    "M0-1.3L1.1 0L0 1.3L-1.1 0Z",
    "M0 1.2L1.2-.9H-1.2Z",
    "M-.4-1.2H.4V-.4H1.2V.4H.4V1.2H-.4V.4H-1.2V-.4H-.4Z",
    "M1.2 0L-.9 1.2V-1.2Z",
)
SHORT_LABEL = 34  # characters. A legend of such labels has two columns.


@dataclass(frozen=True)
class Line:
    label: str
    colour: str
    points: Rows
    """What was measured. Only these are in the CSV and in tooltips."""
    path: Rows | None = None
    """Where it passes, if not straight from point to point. With an empty path, none is drawn."""
    has_dots: bool = True
    variant: int = 0
    """Chooses its dashes and its dots."""
    width: float = 1.5
    focus: Rows | None = None
    """The points that a fixed axis must hold if the line is singled out. By default, all."""

    @property
    def shape(self) -> str:
        shapes = DOTS if self.has_dots else DASHED_KEYS
        return shapes[self.variant % len(shapes)]


class Look(NamedTuple):
    colour: str
    variant: int


def looks(solvers: Iterable[str], colours: Colours) -> list[Look]:
    """For a line of each of these solvers, some of which may come several times."""
    seen: Counter[str] = Counter()
    found = []
    for solver in solvers:
        found.append(Look(colours[solver], seen[colours[solver]]))
        seen[colours[solver]] += 1
    return found


def series_looks(series: list[Series], colours: Colours) -> list[Look]:
    """A line has its solver's colour, unless there is one for its own label."""
    return looks([s.label if s.label in colours else s.solver for s in series], colours)


@dataclass(frozen=True)
class LineChart:
    lines: list[Line]
    x: Chart
    y: Chart
    spread: Literal["band", "bars"] | None = None
    """How to draw the `low` and `high` of the points that have them."""
    tips: dict[str, str] = field(default_factory=dict)
    """The fields of a tooltip, with their titles. By default, those of the axes."""

    @property
    def rows(self) -> Rows:
        return [{"line": line.label} | point for line in self.lines for point in line.points]

    def for_paper(self) -> Chart:
        are_short = all(len(line.label) <= SHORT_LABEL for line in self.lines)
        columns = 2 if are_short else 1
        legend = {"title": None, "orient": "bottom", "columns": columns, "labelLimit": 800}
        return self.spec(legend | {"symbolSize": 90, "columnPadding": 16})

    def for_screen(self) -> dict[str, Any]:
        """What charts.js needs. For a fixed axis, that is also the range of each line."""
        hover = {"x": self.x["field"], "y": self.y["field"], "tips": list(self._tips.items())}
        ranges = {}
        for line in self.lines if "domain" in self.y.get("scale", {}) else ():
            fields = (self.y["field"], "low", "high")
            values = [
                row[name] for row in line.focus or line.points for name in fields if name in row
            ]
            ranges[printable(line.label)] = [min(values), max(values)]
        return {"spec": self.for_paper(), "hover": hover, "ranges": ranges}

    def spec(self, legend: Chart | None) -> Chart:
        place = {"x": self.x, "y": self.y}
        colours = [line.colour for line in self.lines]
        paths = {
            "transform": [{"filter": "datum.is_path"}],
            "mark": {"type": "line", "order": False},
            "encoding": place
            | {
                "stroke": self._by_line(colours),
                "strokeDash": self._by_line([DASHES[e.variant % len(DASHES)] for e in self.lines]),
                "strokeWidth": self._by_line([line.width for line in self.lines]),
            },
        }
        dots = {
            "transform": [{"filter": "datum.is_dot"}],
            "mark": {"type": "point", "filled": True, "size": 40, "opacity": 1},
            "encoding": place
            | {
                "fill": self._by_line(colours, legend),
                "shape": self._by_line([line.shape for line in self.lines], legend),
            },
        }
        spread = [self._spread_layer(colours)] if self.spread else []
        return {
            "data": {"values": self._data()},
            "transform": _within(self.y),
            "layer": [*spread, paths, dots],
        }

    @property
    def _tips(self) -> dict[str, str]:
        return self.tips or {each["field"]: each["title"] for each in (self.x, self.y)}

    def _by_line(self, values: list[Any], legend: Chart | None = None) -> Chart:
        """Vega-Lite gives one legend, or none, to all the scales that have the same domain."""
        labels = [printable(line.label) for line in self.lines]
        field = "line" if legend else "index"
        domain = labels if legend else list(range(len(labels)))
        scale = {"type": "ordinal", "domain": domain, "range": values}
        return {"field": field, "type": "ordinal", "scale": scale, "legend": legend}

    def _spread_layer(self, colours: list[str]) -> Chart:
        """It is cut off at the ends of a fixed axis."""
        foot, top = self.y.get("scale", {}).get("domain", ("-MAX_VALUE", "MAX_VALUE"))
        mark = {"type": "area", "opacity": 0.2} if self.spread == "band" else {"type": "rule"}
        return {
            "transform": [
                {"filter": "isValid(datum.low)"},
                {"calculate": f"max(datum.low, {foot})", "as": "foot"},
                {"calculate": f"min(datum.high, {top})", "as": "top"},
            ],
            "mark": mark,
            "encoding": {
                "x": self.x,
                "y": self.y | {"field": "foot"},
                "y2": {"field": "top"},
                "color": self._by_line(colours),
            },
        }

    def _data(self) -> Rows:
        needed = {self.x["field"], self.y["field"], "low", "high", *self._tips}

        def datum(index: int, row: Row, **roles: bool) -> Row:
            own = {"line": self.lines[index].label, "index": index}
            own |= {key: row[key] for key in row if key in needed}
            return {k: printable(v) if isinstance(v, str) else v for k, v in own.items()} | roles

        data = []
        for i, line in enumerate(self.lines):
            roles = {"is_point": True, "is_dot": line.has_dots, "is_path": line.path is None}
            data += [datum(i, point, **roles) for point in line.points]
            data += [datum(i, point, is_path=True) for point in line.path or ()]
        return data


def _within(axis: Chart) -> list[Chart]:
    """Leaves out the points beyond a fixed axis. Clipping the lines makes a PNG far slower."""
    domain = axis.get("scale", {}).get("domain")
    return [{"filter": {"field": axis["field"], "range": domain}}] if domain else []
