"""A matrix or a vector from a grid of cells: which of them are labels, and which are numbers.

The guesses that suit a table of samples do not suit a matrix, whose first row or column may count
0, 1, 2. But its height is known, and a matrix of costs usually has a diagonal of zeros.
"""

import re
from itertools import zip_longest

import numpy as np

from ...interface import Array, InputError
from ..columns import INDEX
from .cells import SUMMARY
from .dialect import Row
from .grid import Grid, has_values, is_value, value_of

Labels = list[str] | None
CORNER = re.compile(r"symbols?|source|input|from|state|label|name|class|true|.*[\\/].*", re.I)
LONG_COUNT = 4  # over this many rows, a column 1, 2, 3, … is no coincidence


def matrix_in(grid: Grid, height: int) -> tuple[Array, Labels]:
    """The numbers and the labels of the rows. The caller checks that there are `height` rows."""
    header, body = _header_and_body(grid, height)
    width = max(len(row.cells) for row in body)
    for row in body:
        if len(row.cells) < width:
            raise InputError(f"line {row.line} has {len(row.cells)} of {width} cells; fill it in")
    if header and len(header) not in (width - 1, width):
        raise InputError(f"its header has {len(header)} cells, and its rows have {width}")
    first_column = [row.cells[0] for row in body]
    is_labelled = _names_the_rows(header, first_column, width)
    values = np.array([grid.numbers(row, 1 if is_labelled else 0) for row in body])
    if not is_labelled and _numbers_the_rows(values, header):
        is_labelled = True
        values = values[:, 1:]
    _check_for_sums([*first_column, *(header or ())[1:]])
    return values, first_column if is_labelled else None


def vector_in(grid: Grid) -> tuple[Array, Labels]:
    """From one column or one row of numbers. Labels may stand beside it, and a name before it."""
    rows = grid.rows
    if _lies_in_a_row(grid):
        rows = _turned(rows)
    first = rows[0].cells
    has_header = not is_value(first[-1]) or (len(first) > 1 and not first[0])
    body = rows[1:] if has_header else rows
    widths = {len(row.cells) for row in body}
    if widths == {1}:
        return np.concatenate([grid.numbers(row) for row in body]), None
    labels = [row.cells[0] for row in body]
    if widths == {2} and set(labels) == {"0"} and len(body) > 1:  # they were decimal commas
        joined = [Row(row.line, [f"0.{row.cells[1]}"]) for row in body]
        return vector_in(Grid(joined, "."))
    if widths != {2} or not (has_header or not all(map(is_value, labels)) or _count(labels)):
        raise InputError(
            "it must hold one row or one column of numbers, with at most a label for each"
        )
    _check_for_sums(labels)
    return np.concatenate([grid.numbers(row, 1) for row in body]), labels


def _header_and_body(grid: Grid, height: int) -> tuple[list[str] | None, list[Row]]:
    first, *others = grid.rows
    if not others:
        return None, grid.rows
    if not has_values(first.cells) or (len(others) == height and _may_be_header(grid)):
        return first.cells, others
    return None, grid.rows


def _may_be_header(grid: Grid) -> bool:
    """Whether a first row of numbers, which is one row too many, may be the header."""
    first = grid.rows[0].cells
    second = grid.rows[1].cells
    corner, *names = first
    if len(first) == len(second) - 1 or not all(map(is_value, names)) or _is_corner(corner):
        return True
    if is_value(corner):
        return _count(first) and not _has_empty_diagonal(grid)
    return _count(names) or is_value(second[0])


def _has_empty_diagonal(grid: Grid) -> bool:
    """Whether the whole grid is a square of costs, whose first row merely looks like a header."""
    if any(len(row.cells) != len(grid.rows) for row in grid.rows):
        return False
    return all(value_of(row.cells[i], grid.decimal) == 0 for i, row in enumerate(grid.rows))


def _is_corner(cell: str) -> bool:
    return not is_value(cell) and bool(INDEX.fullmatch(cell) or CORNER.fullmatch(cell))


def _names_the_rows(header: list[str] | None, first_column: list[str], width: int) -> bool:
    """Whether the text alone shows that the first column holds labels."""
    if width == 1:
        return False
    if 2 * sum(map(is_value, first_column)) < len(first_column) or not has_values(first_column):
        return True
    if header is None:
        return False
    corner, *names = header
    is_above_numbers = not is_value(corner) and all(map(is_value, names))
    return len(header) < width or _is_corner(corner) or is_above_numbers


def _numbers_the_rows(values: Array, header: list[str] | None) -> bool:
    """Whether a first column of numbers holds labels. Raises InputError if that cannot be told."""
    height, width = values.shape
    first = values[:, 0]
    rest = values[:, 1:]
    if min(height, width) < 2 or not np.isfinite(first).all() or (np.diff(first) <= 0).any():
        return False
    if not values.diagonal().any():
        return False
    is_named = bool(header and not is_value(header[0]))
    counts = first[0] in (0, 1) and (np.diff(first) == 1).all()
    rest_fits = width == height + 1 and not rest.diagonal().any()
    if is_named and counts and rest_fits:
        return True
    is_long = height >= LONG_COUNT and width != height
    if (rest_fits and is_named) or (counts and (rest_fits or is_named or is_long)):
        raise InputError(
            "its first column may number the rows or hold values. If it numbers them, give the "
            "file a header whose first cell is empty; if not, move that column to the end"
        )
    return False


def _count(own: list[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    values = [value_of(cell) for cell in own]
    return any(values == list(range(start, start + len(own))) for start in (0, 1))


def _lies_in_a_row(grid: Grid) -> bool:
    if len(grid.rows) != 2 or grid.width != 2:
        return len(grid.rows) <= 2 and grid.width > 1
    top, bottom = (row.cells for row in grid.rows)
    if _count(top) and _count([top[0], bottom[0]]):
        raise InputError("either its first row or its first column may hold labels; leave them out")
    return _count(top) or (not has_values(top) and is_value(bottom[0]))


def _turned(rows: list[Row]) -> list[Row]:
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return [Row(rows[-1].line, list(column)) for column in columns]


def _check_for_sums(labels: list[str]) -> None:
    found = next(filter(SUMMARY.fullmatch, labels), None)
    if found:
        raise InputError(f"its row or column {found!r} looks like a summary; remove it")
