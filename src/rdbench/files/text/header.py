"""Where a table's rows begin, and which of the lines above them has the columns' names."""

import re
from itertools import pairwise

import numpy as np

from ...interface import InputError
from ..columns import INDEX
from . import cells
from .dialect import SAMPLE, Row

PREAMBLE = 100  # even the header of a data logger ends within this many lines
UNIT = re.compile(
    r"""[\[(].*[\])] | .*[°%/^²³].* | -* | [kmµunhcMG]?(?:m|s|g|V|A|W|Pa|Hz|bar|J|N|L) | [CFKh]
    | (?i: deg.* | sec(?:onds)? | min|hr|yr|mo|dy|mn | rpm|ppm|ppb|psi|dB|mph|kph|kts?|nmi|ft|mb
    | ratio|counts?|percent|volts?|amps?|meters?|unitless ) | TS|RN|Avg|Smp|Tot|Max|Std""",
    re.X,
)


def header(
    rows: list[Row], width: int, delimiter: str, given: bool | None
) -> tuple[list[str] | None, int | None, int]:
    """The columns' names and the index of their row, if any; and that of the first row of data."""
    full = [row for row in rows[:SAMPLE] if len(row.cells) >= width]
    later = full[len(full) // 3 :]
    later = [row for row in later if any(map(cells.has_numbers, row.cells))] or later
    numeric = [i for i in range(width) if not cells.content([row.cells[i] for row in later])]
    start = _first_data(rows, width, numeric) if numeric else _first_other(rows, width)
    found = _names(rows[:start], width, numeric)
    if found is not None:
        if given is False:
            return None, None, start - 1
        return rows[found].cells[:width], found, start
    if given is False or start == len(rows):
        return None, None, start
    if start and rows[start - 1].filled > 1:
        previous = rows[start - 1]
        row_names = [row.cells[0] for row in later]
        counted = all(name.isdecimal() for name in row_names) or 0 not in numeric
        if previous.filled == width - 1 and counted and len(set(row_names)) == len(row_names):
            return ["", *previous.cells], start - 1, start  # as R writes row names
        if _fits(previous, width):
            return previous.cells[:width], start - 1, start
        if delimiter != " ":
            raise InputError(
                f"line {previous.line} has {previous.filled} cells and the rows below have "
                f"{width}; correct it, or if it is a title set the option `skip` to {previous.line}"
            )
    if len(rows[start].cells) >= width and (given or _numbered(rows[start:], width, numeric)):
        return rows[start].cells[:width], start, start + 1
    return None, None, start


def _fits(row: Row, width: int) -> bool:
    return len(row.cells) >= width >= row.filled


def _words(row: Row, numeric: list[int]) -> int:
    """How many of its cells in the columns of numbers are neither a number nor a gap."""
    return sum(bool(row.cells[i]) and not cells.has_numbers(row.cells[i]) for i in numeric)


def _first_data(rows: list[Row], width: int, numeric: list[int]) -> int:
    def is_data(row: Row) -> bool:
        own = [row.cells[i] for i in numeric] if _fits(row, width) else row.cells
        values = [cells.has_numbers(cell) for cell in own if cell]
        if not _fits(row, width):
            return 2 * sum(values) > len(values)
        is_units = not all(values) and not any(map(cells.is_number, own)) and _is_units(row)
        return bool(values) and 2 * sum(values) >= len(values) and not is_units

    start = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    # A station's number and position look like data. But they do not fit, and names follow.
    for i, row in enumerate(rows[start:PREAMBLE], start):
        if _fits(row, width) and 2 * _words(row, numeric) > len(numeric):
            start = next((j for j in range(i, len(rows)) if is_data(rows[j])), start)
        if _fits(row, width) and all(cells.has_numbers(row.cells[j]) for j in numeric):
            break
    return start


def _first_other(rows: list[Row], width: int) -> int:
    """The first row of a table with no plain numbers. It may still hold data in another form."""
    for i, row in enumerate(rows[:SAMPLE]):
        if _fits(row, width) and any(
            c.lower() in cells.BOOLEANS or cells.is_glued(c) for c in row.cells
        ):
            return i
    if len(rows) == 1 or (len(rows) <= 4 and _is_units(rows[-1])):
        raise InputError("it has a header, but no rows below it")
    raise InputError("it has no column of numbers; check its delimiter")


def _names(above: list[Row], width: int, numeric: list[int]) -> int | None:
    """The last row of names; or if it holds units or the like, the names over it."""

    def is_names(row: Row) -> bool:
        return _fits(row, width) and all(row.cells[i] for i in numeric if i)

    found = [i for i, row in enumerate(above) if is_names(row)]
    while len(found) > 1 and _is_units(above[found[-1]]):
        over = above[found[-2]]
        if over.line < above[found[-1]].line - 3 or any(map(cells.is_number, over.cells)):
            break
        found.pop()
    return found[-1] if found else None


def _is_units(row: Row) -> bool:
    own = [cell.lstrip("#") for cell in row.cells[: row.filled]]
    own = re.split("[,;]", own[0]) if len(own) == 1 else own  # no number has shown the delimiter
    has_repeats = len(set(own)) < len(own)
    units = [cell for cell in own if UNIT.fullmatch(cell)]
    return has_repeats or len(units) >= len(own) / 2


def _numbered(rows: list[Row], width: int, numeric: list[int]) -> bool:
    """Whether a first row of numbers is a header: wavelengths, or the 0,1,2 that pandas writes."""
    first = rows[0].cells[:width]
    below = [row for row in rows[1:SAMPLE] if _fits(row, width)]
    indexed = not first[0]
    names = first[indexed:]
    if not names:
        return False
    if indexed and names == [str(i) for i in range(len(names))]:
        return True
    if len(below) < 3:
        return False
    is_axis = _is_axis(first, below, [i for i in numeric if cells.is_number(first[i])])
    has_title = any(first[i] and INDEX.fullmatch(first[i]) for i in numeric)
    if has_title or (is_axis and (indexed or _words(rows[0], numeric))):
        return True
    if all(name.isdecimal() for name in names):
        numbers = [int(name) for name in names]
        own = (row.cells[i] for row in below for i in numeric[indexed:])
        fractions = not any(cell.lstrip("-").isdecimal() for cell in own)
        counts = numbers == list(range(len(names)))
        if counts and fractions and len(names) > 2:
            return True
        rising = len(names) > 1 and numbers == sorted(set(numbers))
        is_axis |= (fractions and (counts or rising)) or (counts and len(names) > 3)
    if is_axis and any(INDEX.fullmatch(c) or c.lower() in ("sample", "name") for c in first if c):
        return True
    if is_axis:
        raise InputError(
            f"line {rows[0].line} ({', '.join(first[:4])}) may be names or data; set the option "
            "`header` to true or false"
        )
    return False


def _is_axis(first: list[str], below: list[Row], columns: list[int]) -> bool:
    """Whether the first row's numbers rise or fall throughout, in a way that no data's do."""

    def numbers(own: list[str]) -> list[float]:
        return [cells.number(own[i], ".") or cells.number(own[i], ",") or 0.0 for i in columns]

    def is_sorted(values: list[float]) -> bool:
        directions = {np.sign(b - a) for a, b in pairwise(values)}
        return len(directions) == 1 and values[0] != values[-1]

    axis = numbers(first)
    if len(columns) < 3 or not is_sorted(axis):
        return False
    data = np.array([numbers(row.cells) for row in below[:100]])
    with np.errstate(all="ignore"):
        low, high = data.min(axis=0), data.max(axis=0)
        is_apart = (np.maximum(axis - high, low - axis) > 2 * (high - low)).mean() > 0.5
        steps = np.diff(axis)
        is_even = len(axis) > 3 and np.ptp(steps) < 0.01 * abs(steps).min() and (data % 1).any()
    is_alone = not any(is_sorted(list(row)) for row in data)
    if is_apart and len(data) >= 5:
        return True
    return bool(is_alone and (is_even or len(axis) >= 10))
