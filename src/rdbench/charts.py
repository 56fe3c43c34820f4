"""Figures, as Vega-Lite specifications that are drawn offline."""

import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal

from .files import write
from .ranking import Standing, grouped, task_names
from .records import Record
from .registry import Registry
from .wording import printable

PALETTE = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf"),
    *("#000000", "#bcbd22", "#7f7f7f", "#393b79", "#ad494a", "#637939", "#e7ba52", "#7b4173"),
)
MAX_PANELS, MAX_SEEDS = 12, 5
GAP_FLOOR = 1e-9  # of a logarithmic axis
SELF_REPORTED = " (self-reported)"

Spec = dict[str, Any]


CONFIG = {"axis": {"gridColor": "#eee", "titleFontWeight": "normal"}, "view": {"stroke": None}}
LINEAR = {"scale": {"zero": False}}
LOG = {
    "scale": {"type": "log", "nice": False, "padding": 8},
    "axis": {"format": "~g", "labelSeparation": 6},
}


def resolved(gap: float | None, record: Record) -> float:
    """A gap, but no less than the run's standard error, below which it would show only noise."""
    return max(gap or 0, record.gap_se or 0, GAP_FLOOR)


def save(spec: Spec, path: Path) -> None:
    write(path, drawn(spec, ["png"])["png"])


def drawn(spec: Spec, endings: Iterable[str] = ("svg", "png", "pdf")) -> dict[str, bytes]:
    import vl_convert

    svg = vl_convert.vegalite_to_svg(spec | {"config": CONFIG}, allowed_base_urls=[])
    makers: dict[str, Callable[[], bytes]] = {
        "svg": svg.encode,
        "png": lambda: vl_convert.svg_to_png(svg, scale=1.5),
        "pdf": lambda: vl_convert.svg_to_pdf(svg),
    }
    return {ending: makers[ending]() for ending in endings}


def finish(best: float, worst: float) -> Spec:
    """A scale that shows where objectives end, which their start would dwarf."""
    span = max(worst - best, 0.02 * abs(best), 1e-9)
    return {"domain": [best - span / 4, worst + span], "nice": False, "zero": False}


def within(axis: Spec) -> list[Spec]:
    """Leaves out the points beyond a fixed axis. Clipping the lines makes a PNG far slower."""
    domain = axis.get("scale", {}).get("domain")
    return [{"filter": {"field": axis["field"], "range": domain}}] if domain else []


def colours(labels: Iterable[str]) -> Spec:
    """A built-in solver keeps its colour in every figure; others do where it is free."""
    built_in, labels = list(Registry().entries["solvers"]), sorted(set(labels))
    names = {label.removesuffix(SELF_REPORTED): label for label in labels}
    chosen = {names[name]: PALETTE[i] for i, name in enumerate(built_in) if name in names}
    for label in labels:
        spare = PALETTE[len(built_in) :]
        free = [c for c in spare if c not in chosen.values()]
        free = free or [c for c in PALETTE if c not in chosen.values()] or list(PALETTE)
        chosen.setdefault(label, free[zlib.crc32(label.encode()) % len(free)])
    return {"domain": list(chosen), "range": list(chosen.values())}


def gap_against_time(tables: list[list[Standing]], unit: Literal["nats", "bits"]) -> Spec | None:
    """A panel for each task, with a line for each seed."""
    tables = [[s for s in table if not s.faults] for table in tables]
    if not (tables := [table for table in tables if table][:MAX_PANELS]):
        return None
    spec: Spec = {"columns": 3}
    if len({s.label for table in tables for s in table}) > len(PALETTE):
        tables = [_best_of_each(table)[: len(PALETTE)] for table in tables]
        spec["title"] = "Each solver with its best parameters"
    scale = colours(_label(standing) for table in tables for standing in table)
    firsts = (table[0].records[0] for table in tables)
    names = task_names((printable(r.source), r.lam, r.samples) for r in firsts)
    return spec | {
        "concat": [_panel(*each, scale, unit) for each in zip(names, tables, strict=True)]
    }


def _best_of_each(table: list[Standing]) -> list[Standing]:
    best = (own[0].records for own in grouped(table, lambda s: s.records[0].solver))
    return [Standing(records[0].solver, records) for records in best]


def _label(standing: Standing) -> str:
    return printable(standing.label) + SELF_REPORTED * ("self-reported" in standing.flags)


def _panel(title: str, table: list[Standing], colour: Spec, unit: Literal["nats", "bits"]) -> Spec:
    first = table[0].records[0]
    convert = first.units(unit).information
    values = [
        {
            "solver": _label(standing),
            "seed": record.seed,
            "seconds": max(point.seconds, 1e-3),
            "value": convert(point.objective if point.gap is None else resolved(point.gap, record)),
        }
        for standing in table
        for record in standing.records[:MAX_SEEDS]
        for point in record.trace
    ]
    y: Spec = {"title": f"gap ({unit})", **LOG}
    if first.gap is None:
        scale = finish(*(convert(table[i].mean("objective")) for i in (0, -1)))
        y = {"title": f"held-out objective ({unit})", "scale": scale}
    y |= {"field": "value", "type": "quantitative"}
    return {
        "title": title,
        "width": 280,
        "height": 240,
        "data": {"values": values},
        "transform": within(y),
        "mark": {"type": "line", "point": {"size": 14}, "strokeWidth": 1.5},
        "encoding": {
            "x": {"field": "seconds", "type": "quantitative", **LOG},
            "y": y,
            "color": {"field": "solver", "scale": colour, "legend": {"labelLimit": 240}},
            "detail": {"field": "seed"},
        },
    }
