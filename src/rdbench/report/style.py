"""What an author may change in the look of a figure."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace

from ..base.escaping import printable
from ..interface import InputError, unknown
from . import charts
from .charts import Chart
from .lines import Line, LineChart

LOGS = ("x", "y", "xy", "none")
SIDES = (100, 4000)  # points


@dataclass(frozen=True, kw_only=True)
class Style:
    """Its fields are arguments of `rdbench.plot`."""

    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    colours: Mapping[str, str] = field(default_factory=dict)
    size: Sequence[float] | None = None
    log: str | None = None

    def __post_init__(self) -> None:
        if self.log is not None and self.log not in LOGS:
            raise unknown("choice of logarithmic axes", self.log, LOGS)
        least, most = SIDES
        if self.size and not (len(self.size) == 2 and all(least <= s <= most for s in self.size)):
            raise InputError(
                f"the size is a width and a height from {least} to {most:,} points, with 72 in an "
                "inch"
            )

    def applied(self, chart: LineChart) -> LineChart:
        lines = [self._line(line) for line in chart.lines]
        for name in [*self.labels, *self.colours]:
            if not any(_is_called(name, line) for line in [*chart.lines, *lines]):
                raise unknown("line", name, [line.label for line in chart.lines])
        if len({line.label for line in lines}) < len(lines):
            raise InputError("two lines would have the same label; give them different ones")
        x = self._axis("x", chart.x, self.xlabel, lines)
        return replace(chart, lines=lines, x=x, y=self._axis("y", chart.y, self.ylabel, lines))

    def spec(self, chart: LineChart, title: str) -> Chart:
        """The `title` is for want of one of its own."""
        frame: Chart = charts.PAPER
        if self.size:
            frame = {"width": self.size[0], "height": self.size[1]}
            frame["autosize"] = {"type": "fit", "contains": "padding"}
        title = printable(title if self.title is None else self.title)
        return deepcopy(frame | chart.for_paper() | ({"title": title} if title else {}))

    def _line(self, line: Line) -> Line:
        """The longest name that fits it counts."""
        renamed = line
        for old in sorted(self.labels, key=len):
            if _is_called(old, line):
                renamed = replace(line, label=self.labels[old] + line.label.removeprefix(old))
        for name in sorted(self.colours, key=len):
            if _is_called(name, line) or _is_called(name, renamed):
                renamed = replace(renamed, colour=_colour(self.colours[name]))
        return renamed

    def _axis(self, which: str, axis: Chart, title: str | None, lines: list[Line]) -> Chart:
        if title is not None:
            axis = axis | {"title": printable(title)}
        if self.log is None or axis["type"] != "quantitative":
            return axis
        is_log = which in self.log
        rows = [point for line in lines for point in line.points]
        values = [row[axis["field"]] for row in rows]
        if is_log and min(values) <= 0:
            raise InputError(f"the {which} axis has the value {min(values):.3g}, so no logarithm")
        if which == "y":
            ends = (row[end] for row in rows for end in ("low", "high") if end in row)
            values += [end for end in ends if end > 0 or not is_log]
        return axis | charts.fixed_scale(values, is_log)


def _is_called(name: str, line: Line) -> bool:
    """By its whole label, or by its first parts, such as its solver."""
    return line.label == name or line.label.startswith((f"{name}, ", f"{name} ("))


def _colour(name: str) -> str:
    from PIL.ImageColor import getrgb

    try:
        return "#" + bytes(getrgb(name)).hex()
    except ValueError:
        raise InputError(f"{name!r} is no colour; write it as in red or #1f77b4") from None
