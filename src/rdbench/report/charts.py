"""Figures, as Vega-Lite specifications that are drawn offline."""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..base.atomic_files import write
from ..base.escaping import csv_table, printable
from ..registry.lookup import Registry
from . import drawing

# The first ten are Petroff's sequence for colour-blind readers (2021, arXiv:2107.02270), and go to
# the built-in solvers in the registry's order. All can be seen on a light and on a dark page.
PALETTE = (
    *("#3f90da", "#b9ac70", "#717581", "#92dadd", "#a96b59", "#ffa90e", "#832db6", "#e76300"),
    *("#94a4a2", "#bd1f01", "#009e73", "#e5399b", "#5d5fef", "#6b8e00", "#f4a6c6", "#00727a"),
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
LABELS = "labels"  # describes a layer whose data only say where words go
SQUARE = {"width": 280, "height": 280, "autosize": "pad"}
LEGEND = {"title": None, "orient": "bottom", "columns": 2, "labelLimit": 170}
DASHES = LEGEND | {
    "columns": 1,
    "symbolType": "stroke",
    "symbolSize": 400,
    "symbolStrokeWidth": 1.5,
    "symbolStrokeColor": "#888",
    "symbolFillColor": "transparent",
}


def job(spec: Chart, *endings: str) -> drawing.Job:
    return spec | {"config": CONFIG}, endings


def save(spec: Chart, path: Path) -> bool:
    """Whether the PNG could be drawn. If not, there is a warning, and no older one is left."""
    files = drawing.draw([job(spec, "png")])[0]
    if files:
        write(path, files["png"])
    else:
        path.unlink(missing_ok=True)
    return bool(files)


def numbers(spec: Chart) -> str:
    """What a chart shows, as CSV. The rows of a panel begin with its title."""
    rows = []
    for panel in spec.get("concat", [spec]):
        title = {"panel": panel["title"]} if "concat" in spec else {}
        for part in [panel, *panel.get("layer", ())]:
            if part.get("description") != LABELS:
                rows += [title | row for row in part.get("data", {}).get("values", ())]
    header = list({key: None for row in rows for key in row})
    return csv_table(header, [[row.get(key, "") for key in header] for row in rows])


def within(axis: Chart) -> list[Chart]:
    """Leaves out the points beyond a fixed axis. Clipping the lines makes a PNG far slower."""
    domain = axis.get("scale", {}).get("domain")
    return [{"filter": {"field": axis["field"], "range": domain}}] if domain else []


def colours(labels: Iterable[str]) -> Chart:
    """A built-in solver keeps its colour in every figure; others do where it is free."""
    built_in = list(Registry().entries["solvers"])
    labels = sorted(set(labels))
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
    """A line for each solver, and for each of its `variant`s if the rows have them."""
    present = {row["solver"] for row in rows}
    pairs = [pair for pair in zip(*colours.values(), strict=True) if pair[0] in present]
    rows = [{k: printable(v) if isinstance(v, str) else v for k, v in row.items()} for row in rows]
    scale = {
        "domain": [printable(name) for name, _ in pairs],
        "range": [colour for _, colour in pairs],
    }
    encoding = {"x": x, "y": y, "color": {"field": "solver", "scale": scale, "legend": LEGEND}}
    if len({row.get("variant") for row in rows}) > 1:
        encoding["strokeDash"] = {"field": "variant", "sort": ["judged"], "legend": DASHES}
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
    grey = {"type": "circle", "color": "#999" if atoms else "#47a", "size": 6, "opacity": 0.4}
    return SQUARE | layers(
        {"data": {"values": data}, "mark": grey, "encoding": position},
        {
            "data": {"values": atoms},
            "mark": {"type": "circle", "color": colour, "opacity": 0.8},
            "encoding": position | {"size": size},
        },
    )
