"""The gap, or else the objective, against the quantity that a sweep varies."""

from ..analysis.series import Series, position
from ..base.units import Units
from . import charts
from .charts import Colours, Row, Rows
from .lines import Line, LineChart, series_looks
from .rate_charts import entry_figures

TITLES = {"lam": "λ", "samples": "training samples", "seconds": "budget (seconds)"}
SWEEP_CAPTION = "The mean over seeds at the end of the budget, with its 95% interval."
WIDE_RANGE = 8  # values that differ by this factor get a logarithmic axis


def sweep_field(along: str) -> str:
    return along if along in TITLES else f"param_{along}"


def sweep_chart(series: list[Series], along: str, units: Units, colours: Colours) -> LineChart:
    """A logarithmic axis cannot show a gap within its noise, so that is `drawn` at its error."""
    entries = [entry for each in series for entry in each.entries]
    are_known = all(entry.first.gap is not None for entry in entries)
    are_numbers = all(type(position(entry, along)) in (int, float) for entry in entries)
    field = sweep_field(along)
    lines = []
    for each, look in zip(series, series_looks(series, colours), strict=True):
        points = []
        for entry in each.entries:
            value = position(entry, along)
            row: Row = {field: value if are_numbers else str(value)}
            row |= entry_figures(entry, units)
            middle = row[f"{'gap' if are_known else 'objective'}_{units.name}"]
            half = row[f"margin_{units.name}"]
            drawn = units.information(entry.plotted) if are_known else middle
            points.append(row | {"low": middle - half, "high": middle + half, "drawn": drawn})
        path: Rows | None = None if are_numbers else []
        lines.append(Line(each.label, look.colour, points, path, variant=look.variant))
    rows = [point for line in lines for point in line.points]
    x = _horizontal(field, TITLES.get(along, along), [row[field] for row in rows], are_numbers)
    if are_known:
        y = charts.axis("drawn", f"gap ({units.name})")
        domain = [
            min(row["drawn"] for row in rows) / 2,
            max(max(r["high"], r["drawn"]) for r in rows) * 1.3,
        ]
        y["scale"] = {"type": "log", "domain": domain, "nice": False}
    else:
        y = charts.axis("drawn", f"objective ({units.name})", charts.LINEAR)
    tips = {field: x["title"]}
    tips |= {f"{name}_{units.name}": f"{name} ({units.name})" for name in ("gap", "objective")}
    return LineChart(lines, x, y, "bars", tips | {f"margin_{units.name}": "± (95%)"})


def _horizontal(field: str, title: str, values: list[float], are_numbers: bool) -> charts.Chart:
    if not are_numbers:
        return {"field": field, "type": "nominal", "title": title, "axis": {"labelAngle": 0}}
    is_wide = 0 < WIDE_RANGE * min(values) <= max(values)
    return charts.axis(
        field, title, charts.LOG if is_wide else {"scale": {"zero": False, "padding": 8}}
    )
