"""Figures, as Vega-Lite specifications that are drawn offline."""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from .files import write
from .ranking import Standing
from .registry import Registry
from .wording import Units, printable

PALETTE = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf"),
    *("#000000", "#bcbd22", "#7f7f7f", "#393b79", "#ad494a", "#637939", "#e7ba52", "#7b4173"),
)
MAX_PANELS, MAX_LINES, MAX_SEEDS = 12, 16, 5
GAP_FLOOR = 1e-9  # of a logarithmic axis
SELF_REPORTED = " (self-reported)"

Spec = dict[str, Any]


def save(spec: Spec, path: Path) -> None:
    import vl_convert

    config = {"axis": {"gridColor": "#eee", "titleFontWeight": "normal"}, "view": {"stroke": None}}
    write(
        path, vl_convert.vegalite_to_png(spec | {"config": config}, scale=1.5, allowed_base_urls=[])
    )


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
    tables = [[s for s in table if not s.faults][:MAX_LINES] for table in tables]
    if not (tables := [table for table in tables if table][:MAX_PANELS]):
        return None
    scale = colours(_label(standing) for table in tables for standing in table)
    return {"concat": [_panel(table, scale, unit) for table in tables], "columns": 3}


def _label(standing: Standing) -> str:
    return printable(standing.label) + SELF_REPORTED * ("self-reported" in standing.flags)


def _panel(table: list[Standing], colour: Spec, unit: Literal["nats", "bits"]) -> Spec:
    first = table[0].records[0]
    convert = Units(unit, first.metric, first.dim).information
    values = [
        {
            "solver": _label(standing),
            "seed": record.seed,
            "seconds": max(point.seconds, 1e-3),
            "value": convert(point.objective if point.gap is None else max(point.gap, GAP_FLOOR)),
        }
        for standing in table
        for record in standing.records[:MAX_SEEDS]
        for point in record.trace
    ]
    if first.gap is None:  # show the finish, which the start would dwarf
        best, worst = (convert(table[i].mean("objective")) for i in (0, -1))
        span = max(worst - best, 0.02 * abs(best), 1e-9)
        scale = {"domain": [best - span / 4, worst + span], "nice": False, "zero": False}
        y = {"title": f"held-out objective ({unit})", "scale": scale}
    else:
        y = {"title": f"gap ({unit})", "scale": {"type": "log"}, "axis": {"format": "~g"}}
    x = {"scale": {"type": "log", "nice": False, "padding": 6}, "axis": {"format": "~g"}}
    return {
        "title": f"{printable(first.source)}, λ = {first.lam:g}",
        "width": 280,
        "height": 240,
        "data": {"values": values},
        "mark": {"type": "line", "point": {"size": 14}, "clip": True, "strokeWidth": 1.5},
        "encoding": {
            "x": {"field": "seconds", "type": "quantitative", **x},
            "y": {"field": "value", "type": "quantitative", **y},
            "color": {"field": "solver", "scale": colour, "legend": {"labelLimit": 240}},
            "detail": {"field": "seed"},
        },
    }
