"""Pictures of a source's rows, and of atoms."""

import io
import math
from functools import partial

import numpy as np

from ..interface import Array, Source
from . import charts
from .blocks import Figure, Picture

GRID = 8  # images along a side
POINTS = 1500  # enough to show a shape, and few enough to keep a page small
SHEET_WIDTH = 480


def portrait(source: Source, name: str) -> Figure | Picture | None:
    """Some held-out rows, in the view that shows most of what the source is."""
    if source.dim < 2:
        return None
    test = source.test()
    view, how = source.portrait(test[:: math.ceil(len(test) / POINTS)])
    caption = f"Held-out rows, {how}."
    if view.ndim == 2:
        return Figure(name, charts.scatter([{"x": x, "y": y} for x, y in view.tolist()]), caption)
    columns = max(1, GRID * view.shape[1] // view.shape[2])
    images = view[:: max(1, len(view) // (GRID * columns))][: GRID * columns]
    return Picture(name, partial(sheet, images, columns), caption)


def sheet(images: Array, columns: int = GRID) -> bytes:
    """A PNG of images with values from 0 to 1, which are given as count × height × width."""
    from PIL import Image

    padding = [(0, -len(images) % columns), (0, 1), (0, 1)]
    framed = np.pad(images.clip(0, 1), padding, constant_values=1)
    whole = np.block([list(row) for row in framed.reshape(-1, columns, *framed.shape[1:])])
    zoom = max(1, SHEET_WIDTH // whole.shape[1])
    buffer = io.BytesIO()
    Image.fromarray((255 * np.kron(whole, np.ones((zoom, zoom)))).astype(np.uint8)).save(
        buffer, "png"
    )
    return buffer.getvalue()
