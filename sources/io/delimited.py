"""CSV and its kin, as people save them. Where a file can be read two ways, we ask."""

import csv
import re
import shlex
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeInt

from rdbench.base.decoding import decode
from rdbench.interface import Array, InputError, Spec

from . import cells
from .columns import Column

SAMPLE = 300  # rows that the layout is worked out from
SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.I)

Line = tuple[int, str]


class TextOptions(Spec):
    header: bool | None = None
    skip: NonNegativeInt = 0
    delimiter: Annotated[str, Field(pattern=r"^(.|tab|space)$")] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        """The width without trailing empty cells."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)


def read_text(path: Path, options: TextOptions) -> tuple[list[Column], list[str]]:
    """The table's columns, and remarks on every line that is not in them."""
    text = decode(path.read_bytes(), path, options.encoding)
    try:
        return _table(path, text, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _table(path: Path, text: str, options: TextOptions) -> tuple[list[Column], list[str]]:
    lines = list(enumerate(text.rstrip().split("\n"), 1))[options.skip :]
    delimiter = {"tab": "\t", "space": " "}.get(options.delimiter or "", options.delimiter)
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?', lines[0][1])):
        delimiter, lines = delimiter or hint[1], lines[1:]
    comments = {n: line for n, line in lines if re.match(r"\s*#+(\s+[^,;\s]|\s*$)", line)}
    comments = {n: line for n, line in comments.items() if not line.startswith("#\t")}
    lines = [line for line in lines if line[0] not in comments]
    delimiter = delimiter or _delimiter(
        [line for line in lines if line[1].strip()][:SAMPLE], options
    )
    every = _split(lines, delimiter)
    # A lone "" is how an empty cell of a single column is written.
    rows = [row for row in every if row.filled or row.cells == [""]]
    if not rows:
        raise InputError("it holds no rows")
    usual = Counter(len(row.cells) for row in reversed(rows[:SAMPLE])).most_common(1)[0][0]
    width = min(usual, max(row.filled for row in rows))
    names, start = _header(rows, width, delimiter, options.header)
    above, body = rows[: start - (names is not None)], rows[start:]
    if not body:
        raise InputError("it holds no rows of numbers")
    if names is None and (last := comments.get(body[0].line - 1)):  # as numpy writes a header
        words = _split([(0, last.lstrip("# "))], delimiter)[0].cells
        names = words if len(words) == width else None
    columns = [Column(i, names[i] if names else None, partial(np.array, [])) for i in range(width)]
    _check_rows(body, columns)
    table = Cells(path, body, options.decimal or _decimal(body, delimiter))
    skipped = {
        "above the table": [row.line for row in above],
        "as comments": list(comments),
        "as empty": [
            r.line for r in every if not r.filled and body[0].line < r.line < body[-1].line
        ],
    }
    remarks = [f"skipped {_lines(numbers)} {why}" for why, numbers in skipped.items() if numbers]
    remarks += ["commas are decimal marks"] * (table.decimal == "," and not options.decimal)
    return [table.fill(column) for column in columns], remarks


def _split(lines: list[Line], delimiter: str, *, strict: bool = True) -> list[Row]:
    if delimiter == " ":
        return [Row(number, _words(line)) for number, line in lines]
    padded = (line + "\n" if line.strip() else "\n" for _, line in lines)
    reader = csv.reader(padded, delimiter=delimiter, skipinitialspace=True)
    rows, done = [], 0
    try:
        for row in reader:
            if strict and any(_swallows_rows(cell, delimiter) for cell in row):
                raise csv.Error("a quote runs on over other rows")
            rows.append(Row(lines[done][0], [cell.strip() for cell in row]))
            done = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {lines[done][0]}: {error}; check its quotes") from None
    return rows


def _swallows_rows(cell: str, delimiter: str) -> bool:
    if "\n" not in cell:
        return False
    later = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(cells.is_number(part.strip()) for line in later for part in line)


def _words(line: str) -> list[str]:
    if '"' in line:
        try:
            return shlex.split(line)
        except ValueError:
            pass
    return re.findall(r"[^ \t]+", line)


def _delimiter(lines: list[Line], options: TextOptions) -> str:
    """The first delimiter that parts most lines into several cells, with a number among them."""
    body = lines[len(lines) // 3 :]  # past any title

    def parts(delimiter: str) -> bool:
        rows = [row.cells for row in _split(body, delimiter, strict=False)]
        return 2 * sum(len(r) > 1 and any(map(cells.is_value, r)) for r in rows) > len(rows)

    for delimiter in "\t;|":
        if parts(delimiter):
            return delimiter
    words = [word for _, line in body for word in _words(line) if "," in word]
    if options.decimal != "," and words and all(map(cells.is_number, words)):
        if all(cells.is_number(line.strip()) for _, line in body) and parts(","):
            return _one_column_or_two(lines)
        numbers = sum(cells.is_number(word) for _, line in body for word in _words(line))
        if numbers >= 2 * len(body) and not any('","' in line for _, line in body):
            return " "
    quoted = any('"' in line for _, line in body)
    if parts(",") and (options.decimal != "," or quoted):
        return ","
    if parts(" "):
        if all(cells.is_number(line.strip()) for _, line in body):
            raise InputError(
                f"line {body[0][0]}: {body[0][1]!r} may be one number or several; set the option "
                "`delimiter` to space for several, or to ; for one"
            )
        return " "
    return "," if not words or quoted else ";"


def _one_column_or_two(lines: list[Line]) -> str:
    """Every line reads as one number with commas in it, and also as several without."""
    header = [line for _, line in lines if not cells.is_number(line.strip())]
    if header and not any(map(cells.is_value, header[-1].split(","))):
        return "," if "," in header[-1] else ";"
    number, line = lines[-1]
    raise InputError(
        f"line {number}: {line.strip()!r} may be one number or several; set the option "
        "`delimiter` to , for several, or `decimal` to , for one"
    )


def _header(
    rows: list[Row], width: int, delimiter: str, given: bool | None
) -> tuple[list[str] | None, int]:
    """The columns' names, if there are any, and the index of the first row of data."""
    full = [row for row in rows[:SAMPLE] if len(row.cells) >= width]
    later = full[len(full) // 3 :]
    numeric = [i for i in range(width) if not cells.content([row.cells[i] for row in later])]
    if not numeric:
        raise InputError("it has no column of numbers; check its delimiter")

    def is_data(row: Row) -> bool:
        fits = len(row.cells) >= width >= row.filled
        own = [row.cells[i] for i in numeric] if fits else row.cells
        values = [cells.is_value(cell) for cell in own if cell]
        if fits:
            return bool(values) and 2 * sum(values) >= len(values)
        return 2 * sum(values) > len(values)

    def is_names(row: Row) -> bool:
        return len(row.cells) >= width >= row.filled and all(row.cells[i] for i in numeric if i)

    start = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    found = [i for i in range(start) if is_names(rows[i])]
    if given is False:
        return None, found[-1] if found else start
    if found:
        return rows[found[-1]].cells[:width], found[-1] + 1
    if start == len(rows):
        return None, start
    if start and (previous := rows[start - 1]).filled > 1:
        row_names = [row.cells[0] for row in later]
        counted = all(name.isdecimal() for name in row_names) or 0 not in numeric
        if previous.filled == width - 1 and counted and len(set(row_names)) == len(row_names):
            return ["", *previous.cells], start  # as R writes row names
        if len(previous.cells) >= width >= previous.filled:
            return previous.cells[:width], start
        if delimiter != " ":
            raise InputError(
                f"line {previous.line} has {previous.filled} cells and the rows below have "
                f"{width}; correct it, or if it is a title set the option `skip` to {previous.line}"
            )
    if len(rows[start].cells) >= width and (given or _numbered(rows[start:], width, numeric)):
        return rows[start].cells[:width], start + 1
    return None, start


def _numbered(rows: list[Row], width: int, numeric: list[int]) -> bool:
    """Whether a first row of whole numbers is a header, like the 0,1,2 that pandas writes."""
    first = rows[0].cells[:width]
    indexed = not first[0]
    names = first[indexed:]
    if len(rows) < 4 or not names or not all(name.isdecimal() for name in names):
        return False
    numbers = [int(name) for name in names]
    below = [
        row.cells[i] for row in rows[1:SAMPLE] for i in numeric[indexed:] if i < len(row.cells)
    ]
    fractions = not any(cell.lstrip("-").isdecimal() for cell in below)
    counts = numbers == list(range(len(names)))
    if counts and (indexed or (fractions and len(names) > 2)):
        return True
    rising = len(names) > 1 and numbers == sorted(set(numbers))
    if (fractions and (counts or rising)) or (counts and len(names) > 3):
        raise InputError(
            f"line {rows[0].line} ({', '.join(first[:4])}) may be names or data; set the option "
            "`header` to true or false"
        )
    return False


def _check_rows(body: list[Row], columns: list[Column]) -> None:
    width = len(columns)
    for row in body:
        if len(row.cells) < width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} of {width} cells and ends before "
                f"{columns[len(row.cells)]}; complete the row or remove it"
            )
        if len(row.cells) > width and row.filled > width:
            raise InputError(
                f"line {row.line} has {row.filled} cells, and runs on past {columns[-1]}, the last "
                f"of {width}; correct the row or remove it"
            )
    for i, cell in enumerate(body[-1].cells[:width]):
        if SUMMARY.fullmatch(cell) and sum(row.cells[i] == cell for row in body) == 1:
            raise InputError(f"line {body[-1].line} looks like a summary ({cell!r}); remove it")


def _decimal(body: list[Row], delimiter: str) -> str:
    """The mark that most numbers need. A number such as 1,234 needs neither."""
    votes: Counter[str] = Counter()
    doubtful = None
    for row in body:
        for cell in row.cells:
            point, comma = cells.number(cell, "."), cells.number(cell, ",")
            if (point is None) != (comma is None):
                votes["." if comma is None else ","] += 1
            elif point != comma and ("," in cell) != (delimiter == ";"):
                doubtful = doubtful or (row.line, cell)
        if votes.total() > SAMPLE:
            break
    if votes:
        return votes.most_common(1)[0][0]
    if doubtful:
        raise InputError(
            f"line {doubtful[0]}: the mark in {doubtful[1]!r} may be for decimals or thousands; "
            "set the option `decimal` to . or ,"
        )
    commas = any("," in cell and cells.is_number(cell) for row in body for cell in row.cells)
    return "," if commas else "."


def _lines(numbers: list[int]) -> str:
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"


@dataclass(frozen=True)
class Cells:
    """The rows of data, which become numbers a column at a time."""

    path: Path
    body: list[Row]
    decimal: str

    def fill(self, column: Column) -> Column:
        own = [row.cells[column.position] for row in self.body]
        filled = [cell for cell in own if cell]
        content = cells.content(filled[:: max(1, len(filled) // SAMPLE)])
        return replace(column, values=partial(self._values, column, own), content=content)

    def _values(self, column: Column, own: list[str]) -> Array:
        if self.decimal == "." and not any("_" in cell for cell in own):
            try:
                if np.isfinite(values := np.array(own, dtype=np.float64)).all():
                    return values
            except ValueError:
                pass
        values = np.array([cells.number(cell, self.decimal) for cell in own], dtype=np.float64)
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            cell = own[bad[0]]
            fault = f"holds {cell[:40]!r}, which is no plain finite number" if cell else "is empty"
            if cells.is_number(cell) and cells.number(cell, self.decimal) is None:
                fault = f"holds {cell!r}, but the file's decimal mark is {self.decimal!r}"
            raise InputError(
                f"{self.path}: line {self.body[bad[0]].line}, {column} {fault}; correct the cell, "
                "remove the row, or choose other columns"
            )
        return values
