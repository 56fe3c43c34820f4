"""Rows of cells as a table: what its columns hold, and their numbers."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ...interface import Array, InputError
from ..columns import FORMULAS, GLUED, RAGGED, Column
from . import cells
from .dialect import SAMPLE, Row, decimal_of
from .header import header


@dataclass
class Table:
    columns: list[Column]
    delimiter: str
    decimal: str | None
    """None as long as no number has had a mark."""
    first_line: int
    """The line at which the data start."""
    is_keyed: bool = False
    """Whether the first column's cells are a key, a colon and a number."""
    skipped: dict[str, list[int]] = field(default_factory=dict)
    """Lines, by the reason."""

    @classmethod
    def of(
        cls,
        rows: list[Row],
        delimiter: str,
        has_header: bool | None,
        decimal: str | None,
        comments: dict[int, list[str]],
    ) -> "Table":
        """From a file's first rows and some of the others. `comments` has their cells by line."""
        if not rows:
            raise InputError("it holds no rows")
        widths = Counter(len(row.cells) for row in reversed(rows[:SAMPLE]))
        usual = max(widths, key=lambda width: widths[width])
        width = min(usual, max(row.filled for row in rows))
        names, at, start = header(rows, width, delimiter, has_header)
        body = rows[start:]
        if not body:
            raise InputError("it has a header, but no rows below it")
        if names is None:  # as numpy writes a header
            above = (comments.get(body[0].line - back, []) for back in (2, 1))
            names = next((words for words in above if len(words) == width), None)
        elif len(names[0]) > 1:
            names[0] = names[0].removeprefix("#")
        firsts = [row.cells[0] for row in body]
        has_a_fraction = any("." in cell and not cells.DATE.fullmatch(cell) for cell in firsts)
        is_keyed = has_a_fraction and all(map(cells.KEYED.fullmatch, firsts))
        whole = [row.cells for row in body if len(row.cells) >= width]
        columns = [
            column_of(i, names[i] if names else None, [row[i] for row in whole])
            for i in range(width)
        ]
        columns[0] = Column(0, columns[0].name) if is_keyed else columns[0]
        table = cls(columns, delimiter, decimal, body[0].line, is_keyed)
        table.skipped["above the table"] = [
            row.line for i, row in enumerate(rows[:start]) if i != at
        ]
        table.check(body)
        table.decimal = decimal or decimal_of(body, delimiter)
        return table

    def check(self, rows: list[Row]) -> None:
        width = len(self.columns)
        for row in rows:
            if len(row.cells) < width:
                raise InputError(
                    f"line {row.line} has {len(row.cells)} of {width} cells and ends before "
                    f"{self.columns[len(row.cells)]}; complete the row or remove it"
                )
            if len(row.cells) > width and row.filled > width:
                raise InputError(
                    f"line {row.line} has {row.filled} cells, and runs on past {self.columns[-1]}, "
                    f"the last of {width}; correct the row or remove it"
                )

    def refuse_total_row(self, rows: list[Row]) -> None:
        for i, cell in enumerate(rows[-1].cells[: len(self.columns)] if rows else ()):
            is_alone = sum(row.cells[i : i + 1] == [cell] for row in rows) == 1
            if is_alone and cells.SUMMARY.fullmatch(cell):
                raise InputError(f"line {rows[-1].line} looks like a summary ({cell!r}); remove it")

    def values(self, rows: list[Row], used: list[Column]) -> Array:
        """Rows × the columns' widths, with NaN in the gaps."""
        self.check(rows)
        self.decimal = self.decimal or decimal_of(rows, self.delimiter)
        read = (self._vectors if column.width > 1 else self._numbers for column in used)
        return np.hstack([own(rows, column) for own, column in zip(read, used, strict=True)])

    def _numbers(self, rows: list[Row], column: Column) -> Array:
        own = [row.cells[column.position] for row in rows]
        decimal = self.decimal or "."
        if column.is_boolean:
            return np.array([[cells.BOOLEANS.get(cell.lower(), np.nan)] for cell in own]).reshape(
                -1, 1
            )
        if self.is_keyed and column.position == 0:
            own = [cell.rpartition(":")[2] for cell in own]
        if decimal == "." and "_" not in "".join(own):
            try:
                return np.array(own, dtype=np.float64)[:, None]
            except ValueError:
                pass
        values = np.array([cells.number(cell, decimal) for cell in own], dtype=np.float64)
        for i in np.flatnonzero(np.isnan(values)):
            cell = own[i]
            if cells.INFINITE.fullmatch(cell):
                values[i] = -np.inf if cell[0] == "-" else np.inf
            elif cell and not cells.MISSING.fullmatch(cell):
                fault = f"holds {cell[:40]!r}, which is not a plain number"
                if cells.is_number(cell):
                    fault = f"holds {cell!r}, but the file's decimal mark is {decimal!r}"
                raise _faulty(rows[i], column, fault)
        return values[:, None]

    def _vectors(self, rows: list[Row], column: Column) -> Array:
        values = np.full((len(rows), column.width), np.nan)
        for i, row in enumerate(rows):
            cell = row.cells[column.position]
            if not cell or cells.MISSING.fullmatch(cell):
                continue
            parts = cells.entries(cell) or [cell]
            if "..." in parts:
                raise _faulty(row, column, "holds a vector that was shortened with ... when saved")
            if len(parts) != column.width:
                raise _faulty(row, column, f"has {len(parts)} values, and others {column.width}")
            try:
                values[i] = [np.nan if cells.MISSING.fullmatch(p) else float(p) for p in parts]
            except ValueError:
                raise _faulty(row, column, "holds a vector with more than numbers") from None
        return values

    def remarks(self) -> list[str]:
        found = [f"skipped {_lines(lines)} {why}" for why, lines in self.skipped.items() if lines]
        if self.is_keyed:
            found.append("left out the key before each row's colon")
        return found


def gap(row: Row, column: Column) -> str:
    cell = row.cells[column.position]
    return f"line {row.line}, {column} {f'holds {cell[:40]!r}' if cell else 'is empty'}"


def column_of(position: int, name: str | None, own: list[str]) -> Column:
    """What a column is, from some of its cells."""
    filled = [cell for cell in own if cell]
    filled = filled[:: max(1, len(filled) // SAMPLE)]
    widths = [len(cells.entries(cell) or ()) for cell in filled if cells.is_vector(cell)]
    if 2 * len(widths) > len(filled):
        width, count = Counter(widths).most_common(1)[0]
        if count < 0.8 * len(widths):
            return Column(position, name, RAGGED)
        return Column(position, name, width=width)
    present = [cell for cell in filled if not cells.MISSING.fullmatch(cell)]
    if present and all(cell.lower() in cells.BOOLEANS for cell in present):
        return Column(position, name, is_boolean=True)
    if 2 * sum(cell.startswith("=") for cell in filled) > len(filled) and cells.content(filled):
        return Column(position, name, FORMULAS)
    content = cells.content(filled)
    if content == "labels" and 2 * len(set(filter(cells.is_glued, present))) > len(present):
        content = GLUED
    return Column(position, name, content)


def _faulty(row: Row, column: Column, fault: str) -> InputError:
    return InputError(
        f"line {row.line}, {column} {fault}; correct the cell, remove the row, or choose other "
        "columns"
    )


def _lines(numbers: list[int]) -> str:
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    noun = "lines" if len(numbers) > 1 else "line"
    first = ", ".join(map(str, numbers[:5]))
    return f"{noun} {first}{more}"
