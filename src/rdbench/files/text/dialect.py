"""From lines to cells: the delimiter, the quotes and the decimal mark."""

import csv
import re
import shlex
from collections import Counter
from dataclasses import dataclass

from ...interface import InputError
from ..options import Reading
from . import cells

SAMPLE = 300  # rows that the layout is worked out from

QUOTED_VECTOR = re.compile(
    r'"(?:[\w.]*[\[({]+\s*[-+\d.n][^"]*|(?:[-+\d.eE]++[ ,;|]++){3}[-+\d.eE ,;|]+)"'
)

Line = tuple[int, str]


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        """The width without trailing empty cells."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)


def split(lines: list[Line], delimiter: str, *, strict: bool = True) -> list[Row]:
    if delimiter == " ":
        return [Row(number, _words(line)) for number, line in lines]
    padded = (line + "\n" if line.strip() else "\n" for _, line in lines)
    reader = csv.reader(padded, delimiter=delimiter, skipinitialspace=True)
    rows = []
    done = 0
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
    if "\n" not in cell or cells.is_vector(cell.strip()):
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


def delimiter_of(lines: list[Line], options: Reading) -> str:
    """The first delimiter that parts most lines into several cells, with a number among them."""
    between_vectors = _delimiter_between_vectors(lines)
    if between_vectors:
        return between_vectors
    body = lines[len(lines) // 3 :]  # past any title
    for delimiter in "\t;|":
        if _parts(body, delimiter):
            return delimiter
    return _comma_or_space(lines, body, has_decimal_comma=options.decimal == ",")


def _parts(lines: list[Line], delimiter: str) -> bool:
    """Whether it parts most lines into several cells, with a number among them."""
    rows = [row.cells for row in split(lines, delimiter, strict=False)]
    with_data = [row for row in rows if len(row) > 1 and any(map(_is_data, row))]
    return len(with_data) > len(rows) / 2


def _delimiter_between_vectors(lines: list[Line]) -> str | None:
    """If most lines hold a quoted vector, whatever parts its entries is not the delimiter."""
    text = "\n".join(line for _, line in lines)
    outside, vectors = QUOTED_VECTOR.subn("0", text)
    if not 0 < outside.count("\n") < 2 * vectors:
        return None
    for delimiter in "\t;|":
        if outside.count(delimiter) >= vectors:
            return delimiter
    return ","


def _comma_or_space(lines: list[Line], body: list[Line], *, has_decimal_comma: bool) -> str:
    """The hard case, because a comma may also be a decimal mark, and a space may group digits."""
    words = [word for _, line in body for word in _words(line)]
    with_comma = [word for word in words if "," in word]
    is_one_number_a_line = all(cells.is_number(line.strip()) for _, line in body)
    if not has_decimal_comma and with_comma and all(map(cells.is_number, with_comma)):
        if is_one_number_a_line and _parts(body, ","):
            return _one_column_or_two(lines)
        numbers = sum(map(cells.is_number, words))
        if numbers >= 2 * len(body) and not any('","' in line for _, line in body):
            return " "
    is_quoted = any('"' in line for _, line in body)
    if _parts(body, ",") and (is_quoted or not has_decimal_comma):
        return ","
    if _parts(body, " "):
        if is_one_number_a_line:
            number, line = body[0]
            raise InputError(
                f"line {number}: {line!r} may be one number or several; set the option "
                "`delimiter` to space for several, or to ; for one"
            )
        return " "
    # There is one column, so any delimiter will do that leaves its cells whole.
    return ";" if with_comma and not is_quoted else ","


def _is_data(cell: str) -> bool:
    return cells.has_numbers(cell) or cell.lower() in cells.BOOLEANS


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


def decimal_of(body: list[Row], delimiter: str) -> str | None:
    """The mark that most numbers need, if any has one. A number such as 1,234 needs neither."""
    votes: Counter[str] = Counter()
    doubtful = None
    for row in body:
        for cell in row.cells:
            point = cells.number(cell, ".")
            comma = cells.number(cell, ",")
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
    numbers = "".join(cell for row in body for cell in row.cells if cells.is_number(cell))
    return next((mark for mark in ",." if mark in numbers), None)


def declared_delimiter(lines: list[Line]) -> str | None:
    """Excel reads a first line such as `sep=;` as the file's delimiter."""
    hint = re.fullmatch(r'"?sep=(.)"?', lines[0][1]) if lines else None
    return hint[1] if hint else None
