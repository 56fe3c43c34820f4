"""A score, or a difference of scores, against the quantity that a sweep varies."""

from collections.abc import Callable

from ..analysis.ranking import TaskEntry
from ..analysis.series import Series, position
from ..base.escaping import printable
from ..base.units import Units
from . import charts
from .charts import Colours, Row, Rows
from .lines import Line, LineChart, series_looks
from .rate_charts import entry_figures

TITLES = {
    "lam": "λ",
    "samples": "training samples",
    "seconds": "budget (seconds)",
    "steps": "budget (steps)",
    "dim": "dimension",
    "source": "source",
}
SWEEP_CAPTION = "The mean over seeds at the end of the budget. A bar is its 95% interval."
WIDE_RANGE = 8  # values that differ by this factor get a logarithmic axis


def sweep_field(along: str) -> str:
    return along if along in TITLES else f"param_{along}"


def sweep_chart(
    series: list[Series], along: str, units: Units, colours: Colours, has_log_gaps: bool = True
) -> LineChart:
    """A logarithmic axis cannot show a gap within its noise, so that is `drawn` at its error."""
    are_known = all(entry.first.gap is not None for each in series for entry in each.entries)
    measure = "gap" if are_known else "objective"
    is_log = are_known and has_log_gaps

    def figures(entry: TaskEntry) -> Row:
        row = entry_figures(entry, units)
        middle = row[f"{measure}_{units.name}"]
        half = row[f"margin_{units.name}"]
        drawn = units.information(entry.plotted) if is_log else middle
        return row | {"low": middle - half, "high": middle + half, "drawn": drawn}

    lines, x = _lines(series, along, colours, figures)
    y = charts.axis("drawn", f"{measure} ({units.name})", charts.LINEAR)
    if is_log:
        rows = [point for line in lines for point in line.points]
        top = max(max(row["high"], row["drawn"]) for row in rows)
        domain = [min(row["drawn"] for row in rows) / 2, top * 1.3]
        y |= charts.LOG | {"scale": {"type": "log", "domain": domain, "nice": False}}
    tips = {x["field"]: x["title"]}
    tips |= {f"{name}_{units.name}": f"{name} ({units.name})" for name in ("gap", "objective")}
    return LineChart(lines, x, y, "bars", tips | {f"margin_{units.name}": "± (95%)"})


def difference_chart(
    series: list[Series],
    along: str,
    units: Units,
    colours: Colours,
    rivals: dict[TaskEntry, TaskEntry],
    name: str,
) -> LineChart:
    """Each entry's objective less that of its rival, who is called `name`, in paired intervals."""
    field = f"difference_{units.name}"

    def figures(entry: TaskEntry) -> Row:
        low, high = map(units.information, entry.interval(rivals[entry]))
        paired = {field: (low + high) / 2, f"margin_{units.name}": (high - low) / 2}
        return entry_figures(entry, units) | paired | {"low": low, "high": high}

    lines, x = _lines(series, along, colours, figures)
    if len({point[x["field"]] for line in lines for point in line.points}) == 1:
        x = {"field": "line", "type": "nominal", "title": None, "sort": None}
        x["axis"] = {"labelAngle": -30, "labelLimit": 200}
    title = f"objective less that of {printable(name)} ({units.name})"
    return LineChart(lines, x, charts.axis(field, title, {}), "bars")


def _lines(
    series: list[Series], along: str, colours: Colours, figures: Callable[[TaskEntry], Row]
) -> tuple[list[Line], charts.Chart]:
    """With their horizontal axis."""
    places = [position(entry, along) for each in series for entry in each.entries]
    are_numbers = all(type(place) in (int, float) for place in places)
    field = sweep_field(along)
    lines = []
    for each, look in zip(series, series_looks(series, colours), strict=True):
        points = []
        for entry in each.entries:
            value = position(entry, along)
            points.append({field: value if are_numbers else str(value)} | figures(entry))
        path: Rows | None = None if are_numbers else []
        lines.append(Line(each.label, look.colour, points, path, variant=look.variant))
    return lines, _horizontal(field, TITLES.get(along, along), places, are_numbers)


def _horizontal(field: str, title: str, values: list[float], are_numbers: bool) -> charts.Chart:
    if not are_numbers:
        return {"field": field, "type": "nominal", "title": title, "axis": {"labelAngle": 0}}
    is_wide = 0 < WIDE_RANGE * min(values) <= max(values)
    return charts.axis(
        field, title, charts.LOG if is_wide else {"scale": {"zero": False, "padding": 8}}
    )
