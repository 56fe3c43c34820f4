"""The cells of a matrix in a file of text or a workbook, and the numbers in them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.text_files import read_text
from ...interface import Array, InputError
from ..columns import ordinal
from . import cells
from .dialect import Line, Row, decimal_of, declared_delimiter, split

MATRIX_COMMENT = re.compile(r"\s*(#(?![,;\t|]|[A-Z/0]+[!?]|N/A)|%)")
INFINITE_ENTRY = re.compile(r"\+?(\.?inf(inity)?|∞)", re.I)
DELIMITER_LINES = 20  # lines that show the delimiter


@dataclass(frozen=True)
class Grid:
    """Rows of cells, without titles, notes and empty margins. They may differ in length."""

    rows: list[Row]
    decimal: str

    @classmethod
    def of_text(cls, path: Path) -> "Grid":
        text = read_text(path)
        lines = [
            (number, line)
            for number, line in enumerate(text.split("\n"), 1)
            if line.strip() and not MATRIX_COMMENT.match(line)
        ]
        declared = declared_delimiter(lines)
        if declared:
            return cls.of(split(lines[1:], declared), declared)
        delimiter = _delimiter(lines)
        return cls.of(split(lines, delimiter), delimiter)

    @classmethod
    def of(cls, rows: list[Row], delimiter: str) -> "Grid":
        rows = [row for row in rows if row.filled]
        numeric = [i for i, row in enumerate(rows) if has_values(row.cells)]
        if not numeric:
            raise InputError("it holds no numbers; check its delimiter")
        rows = rows[max(numeric[0] - 1, 0) : numeric[-1] + 1]  # the row above may be a header
        margin = min(_leading_gaps(row) for row in rows if has_values(row.cells))
        rows = [Row(row.line, row.cells[margin : row.filled]) for row in rows]
        if len(rows) > 1 and not has_values(rows[0].cells) and _is_title(rows[0], rows[1]):
            rows = rows[1:]
        try:
            return cls(rows, decimal_of(rows, delimiter) or ".")
        except InputError as error:
            advice = "write the numbers without marks between thousands, and with decimal points"
            raise InputError(f"{str(error).partition(';')[0]}; {advice}") from None

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    def numbers(self, row: Row, start: int = 0) -> Array:
        """Those of a row, from the cell `start` on."""
        own = row.cells[start:]
        if self.decimal == "." and "_" not in "".join(own):
            with suppress(ValueError):
                values = np.array(own, np.float64)
                if not np.isnan(values).any():
                    return values
        found = [value_of(cell, self.decimal) for cell in own]
        if None in found:
            i = found.index(None)
            fault = f"holds {own[i][:40]!r}" if own[i] else "is empty"
            raise InputError(
                f"line {row.line}, the {ordinal(start + i + 1)} column {fault}; write a number "
                f"such as 0{self.decimal}5, 1/3 or inf there"
            )
        return np.array(found, np.float64)


def value_of(cell: str, decimal: str = ".") -> float | None:
    """The value of a number, a fraction or infinity."""
    if INFINITE_ENTRY.fullmatch(cell):
        return np.inf
    above, slash, below = cell.partition("/")
    numerator = cells.number(above.strip(), decimal)
    denominator = cells.number(below.strip(), decimal) if slash else 1.0
    if numerator is None or not denominator:
        return None
    return numerator / denominator


def is_value(cell: str) -> bool:
    return any(value_of(cell, decimal) is not None for decimal in ".,")


def has_values(own: list[str]) -> bool:
    return any(map(is_value, own))


def _leading_gaps(row: Row) -> int:
    return next(i for i, cell in enumerate(row.cells) if cell)


def _is_title(row: Row, below: Row) -> bool:
    """A header has a cell for each column, though it may lack the one above the labels."""
    return sum(map(bool, row.cells)) < max(len(below.cells) - 1, 1)


def _delimiter(lines: list[Line]) -> str:
    """The one that gives the most numbers. A tie goes to the one that a number cannot hold."""
    some = [(number, line[:2000]) for number, line in lines[-DELIMITER_LINES:]]

    def numbers(delimiter: str) -> int:
        rows = split(some, delimiter, strict=False)
        return sum(is_value(cell) for row in rows if len(row.cells) > 1 for cell in row.cells)

    for delimiter in "\t;|":
        if numbers(delimiter):
            return delimiter
    words = [word for _, line in some for word in line.split() if "," in word]
    is_spaced = all(map(is_value, words)) and numbers(" ") >= 2 * len(some) - 2
    if numbers(" ") and (is_spaced or not numbers(",")):
        return " "
    return ","
