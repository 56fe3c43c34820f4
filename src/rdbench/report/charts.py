"""Figures, as Vega-Lite specifications that are drawn offline."""

import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..base.atomic_files import write
from ..base.escaping import printable
from ..registry.lookup import Registry

PALETTE = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf"),
    *("#000000", "#bcbd22", "#7f7f7f", "#393b79", "#ad494a", "#637939", "#e7ba52", "#7b4173"),
)

Chart = dict[str, Any]


CONFIG = {"axis": {"gridColor": "#eee", "titleFontWeight": "normal"}, "view": {"stroke": None}}
LINEAR = {"scale": {"zero": False}}
LOG = {
    "scale": {"type": "log", "nice": False, "padding": 8},
    "axis": {"format": "~g", "labelSeparation": 6},
}


Rows = list[dict[str, Any]]
GREY = "#bbb"
SQUARE = {"width": 280, "height": 280, "autosize": "pad"}
LEGEND = {"title": None, "orient": "bottom", "columns": 2, "labelLimit": 170}
DASHES = LEGEND | {
    "columns": 1,
    "symbolType": "stroke",
    "symbolSize": 400,
    "symbolStrokeWidth": 1.5,
    "symbolStrokeColor": "#000",
    "symbolFillColor": "transparent",
}


def save(spec: Chart, path: Path) -> None:
    write(path, drawn(spec, ["png"])["png"])


def drawn(spec: Chart, endings: Iterable[str] = ("svg", "png", "pdf")) -> dict[str, bytes]:
    import vl_convert

    svg = vl_convert.vegalite_to_svg(spec | {"config": CONFIG}, allowed_base_urls=[])
    makers: dict[str, Callable[[], bytes]] = {
        "svg": svg.encode,
        "png": lambda: vl_convert.svg_to_png(svg, scale=1.5),
        "pdf": lambda: vl_convert.svg_to_pdf(svg),
    }
    return {ending: makers[ending]() for ending in endings}


def within(axis: Chart) -> list[Chart]:
    """Leaves out the points beyond a fixed axis. Clipping the lines makes a PNG far slower."""
    domain = axis.get("scale", {}).get("domain")
    return [{"filter": {"field": axis["field"], "range": domain}}] if domain else []


def colours(labels: Iterable[str]) -> Chart:
    """A built-in solver keeps its colour in every figure; others do where it is free."""
    built_in, labels = list(Registry().entries["solvers"]), sorted(set(labels))
    chosen = {name: PALETTE[i] for i, name in enumerate(built_in) if name in labels}
    for label in labels:
        spare = PALETTE[len(built_in) :]
        free = [c for c in spare if c not in chosen.values()]
        free = free or [c for c in PALETTE if c not in chosen.values()] or list(PALETTE)
        chosen.setdefault(label, free[zlib.crc32(label.encode()) % len(free)])
    return {"domain": list(chosen), "range": list(chosen.values())}


def axis(field: str, title: str, scale: Chart = LOG) -> Chart:
    return {"field": field, "type": "quantitative", "title": title, **scale}


def lines(rows: Rows, x: Chart, y: Chart, colours: Chart, **mark: Any) -> Chart:
    """A line for each solver, and for each of its `variant`s and `seed`s if the rows have them."""
    present = {row["solver"] for row in rows}
    pairs = [pair for pair in zip(*colours.values(), strict=True) if pair[0] in present]
    rows = [{k: printable(v) if isinstance(v, str) else v for k, v in row.items()} for row in rows]
    scale = {
        "domain": [printable(name) for name, _ in pairs],
        "range": [colour for _, colour in pairs],
    }
    encoding = {"x": x, "y": y, "color": {"field": "solver", "scale": scale, "legend": LEGEND}}
    if len({row.get("variant") for row in rows}) > 1:
        encoding["strokeDash"] = {"field": "variant", "legend": DASHES}
    if any("seed" in row for row in rows):
        encoding["detail"] = {"field": "seed"}
    style = {"type": "line", "point": {"size": 24}, "strokeWidth": 1.5}
    mark = style | {"tooltip": {"content": "data"}} | mark
    return {"data": {"values": rows}, "transform": within(y), "mark": mark, "encoding": encoding}


def references(rows: Rows, x: Chart, y: Chart) -> Chart:
    """Broad grey lines that are no solver's: a truth, or a lower bound."""
    legend = DASHES | {"symbolStrokeWidth": 4, "symbolStrokeColor": GREY}
    dashes = {"field": "line", "scale": {"range": [[1, 0], [4, 3]]}, "legend": legend}
    return {
        "data": {"values": rows},
        "mark": {"type": "line", "color": GREY, "strokeWidth": 4, "clip": True},
        "encoding": {"x": x, "y": y, "strokeDash": dashes},
    }


def layers(*specs: Chart) -> Chart:
    return {"layer": list(specs), "resolve": {"scale": {"strokeDash": "independent"}}}


def scatter(data: Rows, atoms: Rows | None = None, colour: str = "#000") -> Chart:
    """Both axes have one scale, so that a circle is round."""
    atoms = atoms or []
    values = {name: [row[name] for row in data + atoms] for name in "xy"}
    reach = 0.52 * max(max(each) - min(each) for each in values.values()) or 1
    position = {}
    for name, each in values.items():
        middle = (min(each) + max(each)) / 2
        scale = {"domain": [middle - reach, middle + reach], "nice": False, "zero": False}
        position[name] = axis(name, name, {"scale": scale})
    size = {"field": "weight", "type": "quantitative", "scale": {"range": [3, 50]}, "legend": None}
    grey = {"type": "circle", "color": "#999" if atoms else "#246", "size": 6, "opacity": 0.4}
    return SQUARE | layers(
        {"data": {"values": data}, "mark": grey, "encoding": position},
        {
            "data": {"values": atoms},
            "mark": {"type": "circle", "color": colour, "opacity": 0.8},
            "encoding": position | {"size": size},
        },
    )
