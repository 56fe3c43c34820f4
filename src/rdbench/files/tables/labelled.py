"""A matrix or a vector in a table: which cells are labels, and which are numbers.

The rules for a table of samples do not suit a matrix, whose first row or column may count 0, 1, 2.
But its height is known, and a matrix of costs usually has a diagonal of zeros.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pyarrow as pa

from ...base.units import ordinal
from ...interface import Array, InputError
from . import cells
from .columns import columns_of, joined, values_of
from .table import Table, texts

Labels = list[str] | None
CORNER = (
    r"(?i:|#|id|idx|index|row|unnamed: 0|symbols?|source|input|from|state|label|name|class|true"
    r"|.*[\\/].*)"
)
LONG_COUNT = 4  # over this many rows, a column 1, 2, 3, … is no coincidence


@dataclass(frozen=True)
class Grid:
    """A whole table, without its empty margins."""

    values: Array
    """NaN where a cell holds no number, fraction or infinity."""
    text: Array
    """Of those cells, and of the first row and column."""
    header: list[str] | None
    places: Array

    @classmethod
    def of(cls, table: Table) -> "Grid":
        batches = list(table.batches()) or [table.head]
        whole = pa.concat_tables(batch.cells for batch in batches)
        places = np.concatenate([batch.places for batch in batches])
        vectors = [] if table.is_text else [each for each in columns_of(table) if each.shape]
        if len(vectors) == 1:
            values = np.vstack([values_of(table, batch, vectors) for batch in batches])
            return cls(values, np.full(values.shape, "", object), None, places)
        # pandas stores its index last.
        order = sorted(
            range(whole.num_columns), key=lambda i: table.is_text or "" not in table.headers[i]
        )
        every = joined([whole.column(i).cast(pa.string()) for i in order])
        values = cells.numbers(every, table.decimal).reshape(len(order), -1).copy()
        is_needed = np.isnan(values)
        is_needed[:, 0] = is_needed[:2] = True
        text = np.full(values.shape, "", object)
        text[is_needed] = texts(every.filter(is_needed.ravel()))
        for place in map(tuple, np.argwhere(np.isnan(values))):
            values[place] = _fraction(text[place])
        is_filled = ((text != "") | ~np.isnan(values)).any(axis=1)
        filled = np.flatnonzero(is_filled | [any(table.headers[i]) for i in order])
        kept = np.arange(filled.min(), filled.max() + 1)
        names = [(table.headers[order[i]] or ("",))[0 if table.is_text else -1] for i in kept]
        header = names if any(table.headers) else None
        return cls(values[kept].T, text[kept].T, header, places)

    def with_first_row_as_header(self) -> "Grid":
        return Grid(self.values[1:], self.text[1:], list(self.text[0]), self.places[1:])

    def numbers(self, start: int) -> Array:
        """From the column `start` on."""
        for row, column in np.argwhere(np.isnan(self.values[:, start:]))[:1]:
            cell = self.text[row, start + column]
            fault = f"holds {cell[:40]!r}" if cell else "is empty"
            raise InputError(
                f"line {self.places[row]}, the {ordinal(start + column + 1)} column {fault}; write "
                "a number such as 0.5, 1/3 or inf there"
            )
        return self.values[:, start:]

    def matrix(self, height: int) -> tuple[Array, Labels]:
        """The numbers, and the labels of the rows. The caller checks their `height`."""
        grid = self
        if grid.header is None and len(grid.values) == height + 1 and _may_be_header(grid):
            grid = grid.with_first_row_as_header()
        labels = list(grid.text[:, 0])
        _refuse_sums([*labels, *(grid.header or ())[1:]])
        if _names_the_rows(grid) or _numbers_the_rows(grid.numbers(0), grid.header):
            return grid.numbers(1), labels
        return grid.numbers(0), None

    def vector(self) -> tuple[Array, Labels]:
        """From one column or one row. Labels may stand beside it, and a name before it."""
        grid = self
        if grid.header is None and len(grid.values) > 1 and not grid.text[0, 0]:
            grid = grid.with_first_row_as_header()
        if grid.header is None and len(grid.values) == 2 and _counts(grid.values[0]):
            if grid.values.shape[1] == 2 and _counts(grid.values[:, 0]):
                raise InputError(
                    "either its first row or its first column may hold labels; leave them out"
                )
            grid = grid.with_first_row_as_header()
        height, width = grid.values.shape
        if width == 1:
            return grid.numbers(0)[:, 0], None
        if height == 1:
            start = int(np.isnan(grid.values[0, 0]) or (grid.header or [])[:1] == [""])
            _refuse_sums(grid.header or [])
            return grid.numbers(start)[0], grid.header and grid.header[start:]
        first = grid.values[:, 0]
        labels = list(grid.text[:, 0])
        if width == 2 and set(labels) == {"0"}:  # they were decimal commas
            return np.array([float(f"0.{digits}") for digits in grid.text[:, 1]]), None
        if width > 2 or not (grid.header or np.isnan(first).any() or _counts(first)):
            raise InputError(
                "it must hold one row or one column of numbers, with at most a label for each"
            )
        _refuse_sums(labels)
        return grid.numbers(1)[:, 0], labels


def _fraction(cell: str) -> float:
    try:
        return float(Fraction(cell.replace(" ", ""))) if "/" in cell else np.nan
    except (ValueError, ZeroDivisionError):
        return np.nan


def _may_be_header(grid: Grid) -> bool:
    """Whether a first row of numbers, which is one row too many, may be the header."""
    first = grid.values[0]
    if np.isnan(first[1:]).any():
        return True
    if np.isnan(first[0]):
        is_corner = cells.fits(CORNER, grid.text[0, 0])
        return is_corner or _counts(first[1:]) or not np.isnan(grid.values[1, 0])
    is_square_of_costs = len(first) == len(grid.values) and not grid.values.diagonal().any()
    return _counts(first) and not is_square_of_costs


def _names_the_rows(grid: Grid) -> bool:
    """Whether the text alone shows that the first column holds labels."""
    if grid.values.shape[1] == 1:
        return False
    if np.isnan(grid.values[:, 0]).mean() > 0.5:
        return True
    if grid.header is None:
        return False
    corner, *names = grid.header
    return not cells.is_number(corner) and (
        cells.fits(CORNER, corner) or all(map(cells.is_number, names))
    )


def _numbers_the_rows(values: Array, header: list[str] | None) -> bool:
    """Whether a first column of numbers holds labels. Raises InputError if that cannot be told."""
    height, width = values.shape
    first = values[:, 0]
    if min(height, width) < 2 or not np.isfinite(first).all() or (np.diff(first) <= 0).any():
        return False
    if not values.diagonal().any():
        return False
    is_named = bool(header and not cells.is_number(header[0]))
    rest_fits = width == height + 1 and not values[:, 1:].diagonal().any()
    if is_named and _counts(first) and rest_fits:
        return True
    is_long = height >= LONG_COUNT and width != height
    if (rest_fits and is_named) or (_counts(first) and (rest_fits or is_named or is_long)):
        raise InputError(
            "its first column may number the rows or hold values. If it numbers them, give the "
            "file a header whose first cell is empty; if not, move that column to the end"
        )
    return False


def _counts(values: Array) -> bool:
    """Whether they count up from 0 or from 1."""
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _refuse_sums(labels: list[str]) -> None:
    for label in labels:
        if cells.fits(cells.SUMMARY, label):
            raise InputError(f"its row or column {label!r} looks like a summary; remove it")
