"""A user's data as rows of numbers, with a report of what was read."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..base.escaping import printable
from ..base.units import plural, some
from ..interface import Array, InputError
from . import gaps
from .arrays import Stored
from .errors import explained
from .folders import data_files
from .formats import opened
from .images import are_grey, image
from .options import Reading
from .rows import Rows, stacked
from .signatures import format_of
from .tiles import SIGNAL_TILES, Tiling, signal_tile

if TYPE_CHECKING:
    from .tables.table import Table

log = logging.getLogger("rdbench")

GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples are spread evenly from 0 to 1, with no period
LEAST_RECORDINGS = 5  # from so many images or recordings on, whole ones are held out
COVERED = 0.75  # of a masked signal's values, which its whole tiles should hold

Given = Path | Array | bytes
"""A file or a folder, an array, or a DataFrame as Arrow's stream."""


def read(given: Given, options: Reading) -> Rows:
    """Read some data, and log what was used and what was left out.

    Args:
        given: the data, in any format.
        options: what the user has said about them.

    Returns:
        Finite rows.
    """
    label = _label(given)
    with explained(label):
        rows = _rows(given, options)
    count, dim = rows.rows.shape
    size = (
        " × ".join(map(str, rows.shape)) + " values"
        if len(rows.shape) > 1
        else plural(dim, "value")
    )
    report = [f"{Path(label).name}: {plural(count, 'row')} of {size}"]
    if any(rows.names):
        report.append(f"used columns {some(list(dict.fromkeys(rows.names)))}")
    level = logging.INFO if isinstance(given, Path) else logging.DEBUG
    log.log(
        logging.WARNING if rows.remarks else level,
        "%s",
        printable("; ".join(report + rows.remarks)),
    )
    return rows


def _label(given: Given) -> str:
    if isinstance(given, Path):
        return str(given)
    return "the DataFrame" if isinstance(given, bytes) else "the array"


def _rows(given: Given, options: Reading) -> Rows:
    files = data_files(given) if isinstance(given, Path) else [given]
    names = [_label(file) for file in files]
    suffix = format_of(files[0]) if isinstance(files[0], Path) else None
    parts: list[Stored | Table] = []
    if suffix == ".png":
        paths = [file for file in files if isinstance(file, Path)]
        is_grey = are_grey(paths)
        parts += [image(path, is_grey) for path in paths]
        options = options.model_copy(update={"tile": options.tile or "auto"})
    else:
        for file, name in zip(files, names, strict=True):
            with explained(name):
                parts.append(opened(file, options))
    if suffix in (".png", ".wav"):
        options = options.model_copy(update={"fill": options.fill or "none"})
    arrays = [part for part in parts if isinstance(part, Stored)]
    are_recordings = suffix in (".png", ".wav") and len(parts) >= LEAST_RECORDINGS
    if len(arrays) == len(parts) and not (options.columns or options.transpose):
        return _tiled(arrays, names, options, are_recordings)
    if len(arrays) == len(parts):
        rows = _chosen_values(_cut(arrays, names, None, options), options)
    else:
        rows = _of_tables(parts, names, options)
    rows = gaps.complete(rows, options)
    if options.transpose or options.tile or (options.array_shape and not arrays):
        return _rearranged(rows, options, _label(given), None if arrays else options.array_shape)
    return rows


def _of_tables(tables: Sequence["Stored | Table"], names: list[str], options: Reading) -> Rows:
    from .tables.samples import Samples

    every = []
    for table, name in zip(tables, names, strict=True):
        with explained(name):
            if isinstance(table, Stored):
                raise InputError("it is an array among tables; give a folder of one kind")
            every.append(Samples(table, options))
    fraction = options.fraction(sum(each.size(options.most_values // len(every)) for each in every))
    parts = []
    for each, name in zip(every, names, strict=True):
        with explained(name):
            parts.append(each.rows(fraction))
    return _stacked(parts, names)


def _tiled(
    arrays: list[Stored], names: list[str], options: Reading, are_recordings: bool = False
) -> Rows:
    if options.tile != "auto":
        return gaps.complete(_cut(arrays, names, options.tile, options, are_recordings), options)
    shapes = [array.shape for array in arrays]
    least = SIGNAL_TILES
    while True:  # under a mask, smaller tiles leave out less
        tile = signal_tile(shapes, least)
        rows = _cut(arrays, names, tile, options, are_recordings)
        whole, share = gaps.whole_tiles(rows, options)
        least = 2 * max(least, rows.total)
        is_enough = share >= COVERED and len(whole.rows) >= SIGNAL_TILES
        if share == 1 or is_enough or signal_tile(shapes, least) == tile:
            break
    if not len(whole.rows):
        raise InputError("its gaps are so scattered that no tile is without one; fill them in")
    return whole


def _cut(
    arrays: list[Stored],
    names: list[str],
    tile: Sequence[int] | None,
    options: Reading,
    are_recordings: bool = False,
) -> Rows:
    if isinstance(options.groups, str):
        raise InputError("an array has no named columns; set `groups` to the number of an axis")
    tilings = [Tiling.of(array, tile) for array in arrays]
    size = sum(tiling.size() for tiling in tilings)
    if not size:
        raise InputError(
            f"it has the shape {arrays[0].shape}, in which no `tile` of {tilings[0].tile} fits"
        )
    fraction = options.fraction(size)
    parts = []
    for i, (tiling, name) in enumerate(zip(tilings, names, strict=True)):
        with explained(name):
            part = tiling.rows(fraction, options.groups, i * GOLDEN % 1 if fraction < 1 else 0)
        if options.groups == 0 and part.groups is not None:  # the files follow each other
            part = replace(part, groups=part.groups * len(arrays) + i)
        elif are_recordings and options.groups is None:
            part = replace(part, groups=np.full(len(part.rows), i))
        parts.append(part)
    rows = _stacked(parts, names)
    rest = 1 - size / sum(math.prod(array.shape) for array in arrays)
    return (
        rows.noting(f"left out {100 * rest:.2g}% of the values, which fill no tile")
        if rest
        else rows
    )


def _stacked(parts: list[Rows], names: list[str]) -> Rows:
    rows = stacked(parts, [Path(name).name for name in names])
    if rows.total > len(rows.rows):
        return replace(rows, is_sample=True).noting(
            f"they are a sample from all parts of its {rows.total:,} rows"
        )
    return rows


def _chosen_values(rows: Rows, options: Reading) -> Rows:
    """In an array, `columns` count the values of a flattened row."""
    width = rows.rows.shape[1]
    for key in options.columns or ():
        if not str(key).isdecimal() or int(key) >= width:
            raise InputError(f"it has no column {key}; they count from 0 to {width - 1}")
    return rows.only_values(np.array(options.columns, int)) if options.columns else rows


def _rearranged(rows: Rows, options: Reading, name: str, shape: list[int] | None) -> Rows:
    """Rows that have been read, as an array to transpose, to reshape and to tile."""
    if rows.is_sample or rows.groups is not None:
        cause = "is too large" if rows.groups is None else "has `groups`, so it is not possible"
        raise InputError(
            f"it {cause} to transpose, reshape or tile; save it as .npy in the shape that you want"
        )
    stored = Stored.of(rows.rows.T if options.transpose else rows.rows.reshape(-1, *rows.shape))
    if options.transpose:
        rows = rows.noting(f"transposed to {plural(stored.shape[0], 'row')} of {stored.shape[1]:,}")
    plain = options.model_copy(update={"fill": "none"})
    stored = stored.reshaped(shape) if shape else stored
    found = _tiled([stored], [name], plain)
    return replace(found, remarks=rows.remarks + found.remarks)
