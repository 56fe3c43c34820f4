"""Figures, as Vega-Lite specifications that are drawn offline."""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..base.atomic_files import write
from ..base.escaping import csv_table
from ..registry.lookup import Registry
from . import drawing, own_files

# The first ten are Petroff's sequence for colour-blind readers (2021, arXiv:2107.02270), and go to
# the built-in solvers in the registry's order. All can be seen on a light and on a dark page.
PALETTE = (
    *("#3f90da", "#b9ac70", "#717581", "#92dadd", "#a96b59", "#ffa90e", "#832db6", "#e76300"),
    *("#94a4a2", "#bd1f01", "#009e73", "#e5399b", "#5d5fef", "#6b8e00", "#f4a6c6", "#00727a"),
)

Chart = dict[str, Any]


CONFIG = {"axis": {"gridColor": "#eee", "titleFontWeight": "normal"}, "view": {"stroke": None}}
LINEAR = {"scale": {"zero": False}, "axis": {"labelSeparation": 6, "labelFlush": False}}
LOG = {
    "scale": {"type": "log", "nice": False, "padding": 8},
    "axis": {"format": "~g", "labelSeparation": 6},
}


Row = dict[str, Any]
Rows = list[Row]
Colours = dict[str, str]
"""By the solver's name."""
WIDE_RANGE = 30  # values that differ by this factor get a logarithmic axis
PAPER = {"width": 420, "height": 280}


def picture(spec: Chart, ending: str) -> bytes | None:
    return drawing.draw(spec | {"config": CONFIG | spec.get("config", {})}, ending)


def save(spec: Chart, path: Path) -> bool:
    """Whether it could be drawn. If not, there is a warning, and no older PNG of ours is left."""
    ending = path.suffix.lower().removeprefix(".")
    content = picture(spec, ending)
    if content:
        write(path, own_files.signed(content) if ending == "png" else content)
    elif own_files.is_signed(path):
        path.unlink()
    return bool(content)


def numbers(rows: Rows) -> str:
    """As CSV, with a column for every key that any row has."""
    header = list({key: None for row in rows for key in row})
    return csv_table(header, [[row.get(key, "") for key in header] for row in rows])


def colours(solvers: Iterable[str]) -> Colours:
    """A built-in solver keeps its colour in every figure; others do where it is free."""
    built_in = list(Registry().entries["solvers"])
    solvers = sorted(set(solvers))
    chosen = {name: PALETTE[i] for i, name in enumerate(built_in) if name in solvers}
    for name in solvers:
        spare = PALETTE[len(built_in) :]
        free = [c for c in spare if c not in chosen.values()]
        free = free or [c for c in PALETTE if c not in chosen.values()] or list(PALETTE)
        chosen.setdefault(name, free[zlib.crc32(name.encode()) % len(free)])
    return chosen


def axis(field: str, title: str, scale: Chart = LOG) -> Chart:
    return {"field": field, "type": "quantitative", "title": title, **scale}


def fixed_scale(values: list[float], is_log: bool | None = None) -> Chart:
    """One that holds these values. By default it is logarithmic if they are positive and wide."""
    low, high = min(values), max(values)
    if 0 < WIDE_RANGE * low < high if is_log is None else is_log:
        return LOG | {"scale": {"type": "log", "nice": False, "domain": [low / 1.3, high * 1.3]}}
    room = (high - low or abs(high) or 1) / 20
    return LINEAR | {"scale": {"zero": False, "nice": False, "domain": [low - room, high + room]}}
