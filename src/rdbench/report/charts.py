"""Figures, as Vega-Lite specifications that are drawn offline."""

import io
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from ..base.atomic_files import write
from ..base.escaping import csv_table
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
LINEAR = {"scale": {"zero": False}, "axis": {"labelSeparation": 6, "labelFlush": False}}
LOG = {
    "scale": {"type": "log", "nice": False, "padding": 8},
    "axis": {"format": "~g", "labelSeparation": 6},
}


Row = dict[str, Any]
Rows = list[Row]
Colours = dict[str, str]
"""By the solver's name."""
PAPER = {"width": 420, "height": 280}


def job(spec: Chart, *endings: str) -> drawing.Job:
    return spec | {"config": CONFIG}, endings


def save(spec: Chart, path: Path) -> bool:
    """Whether it could be drawn. If not, there is a warning, and no older PNG of ours is left."""
    ending = path.suffix.lower().removeprefix(".")
    files = drawing.draw([job(spec, ending)])[0]
    if files:
        write(path, _signed(files[ending]) if ending == "png" else files[ending])
    elif is_signed(path):
        path.unlink()
    return bool(files)


def free_picture(paths: Iterable[Path], is_our_table: Callable[[Path], bool]) -> Path:
    """The first of these PNGs that, with the CSV beside it, would replace only files of ours."""

    def is_free(picture: Path) -> bool:
        table = picture.with_suffix(".csv")
        is_taken = picture.exists() and not is_signed(picture)
        return not is_taken and (not table.exists() or is_our_table(table))

    return next(filter(is_free, paths))


def numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in count(2))


def is_signed(picture: Path) -> bool:
    return b"Software\0rdbench" in start_of(picture)


def start_of(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(256)
    return b""


def _signed(png: bytes) -> bytes:
    from PIL import Image, PngImagePlugin

    text = PngImagePlugin.PngInfo()
    text.add_text("Software", "rdbench")
    signed = io.BytesIO()
    with Image.open(io.BytesIO(png)) as image:
        image.save(signed, "png", pnginfo=text, dpi=image.info.get("dpi"))
    return signed.getvalue()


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
