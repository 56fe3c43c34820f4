"""What a cell of text holds. The patterns are for both Python's and Arrow's engine."""

import re
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...interface import Array, InputError

INFINITE = r"(?i:[-+]?(\.?inf(inity)?|∞))"
MISSING = rf"(?i:[-+]?nan|n/?a|n\.a\.|<na>|null|none|missing|-*|\?|\.|#[a-z/0]+[!?]?)|MM|{INFINITE}"
BOOLEAN = r"(?i:true|false)"
DATE = r"(?i:\d{1,4}[-/.](\d{1,2}|[a-z]{3})[-/.]\d{1,4}.*|\d{1,2}:\d\d.*|\d{4}-\d\d)"
# A number with a sign, a unit or a slip, such as $5, (1.5), 12%, 3 kg, 1/3 or 1.2.3.
DRESSED = r"""[-+]?[$€£¥('=" ]*[-+]?[.,]?\d[\d.,/]*(["%$€£¥)-]| [%$€£¥]| [a-zµ°/]{1,5})?"""
# How numpy, torch, JAX and TensorFlow print an array, and what they add after it.
CALL = r"(array|Array|DeviceArray|tensor|tf\.Tensor|list|np\.\w+)\("
KEYWORDS = r"(?s),\s*(dtype|device|shape|grad_fn|requires_grad|weak_type)=.*"
OPENING = rf"{CALL}|[\[({{]"
SUMMARY = r"(?i:(grand |sub)?(totals?|sum|mean|average):?)"  # the name of a table's last row


def _number(decimal: str, thousands: str) -> str:
    grouped = f"[1-9][0-9]{{0,2}}([{thousands} '’\u00a0\u202f\u2009][0-9]{{3}})+"
    digits = f"({grouped}|[0-9]+)([{decimal}][0-9]+)?|[{decimal}][0-9]+|[0-9]+[{decimal}]"
    return f"[-+\u2212\u2013]?({digits})([eEdD][-+]?[0-9]+)?"


# By the decimal mark. Where a table has not shown one, a comma could be either kind of mark.
NUMBER = {".": _number(".", ","), ",": _number(",", "."), None: _number(".", "")}


def fits(pattern: str, cell: str) -> bool:
    return re.fullmatch(pattern, cell) is not None


def matches(cells: Any, pattern: str) -> Array:
    """Whether each of Arrow's cells fits the pattern. A null counts as an empty cell."""
    found = pc.match_substring_regex(cells, rf"^\s*({pattern})\s*$")
    return np.asarray(found.fill_null(fits(pattern, "")).to_numpy(zero_copy_only=False))


def is_number(cell: str) -> bool:
    return not cell.endswith(",") and (fits(NUMBER["."], cell) or fits(NUMBER[","], cell))


def is_vector(cell: str) -> bool:
    start = rf"(({OPENING})\s*)+[-+]?(\.?\d|nan|inf)[^:()j]*?[\s,;]+[-+\d.ni]"
    return re.match(start, cell) is not None


def is_value(cell: str) -> bool:
    """Whether it is a number or a vector, or was meant to be one."""
    if is_number(cell) or fits(f"{BOOLEAN}|{INFINITE}", cell) or is_vector(cell):
        return True
    return fits(DRESSED, cell) and not fits(DATE, cell)


def hold_values(column: list[str]) -> bool:
    """A fifth of a column's cells suffice. The others are then faults, and not labels."""
    present = [cell for cell in column if is_value(cell) or not fits(MISSING, cell)]
    return 5 * sum(map(is_value, present)) >= len(present)


def is_glued(cell: str) -> bool:
    """Whether text is mostly numbers, as tensor(0.5), 1.5+2j, k=0.5 and 1.5kg are."""
    inner = re.sub(CALL, "(", re.sub(KEYWORDS, ")", cell))
    found = re.findall(
        r"(?<![\w.])-?\d*+\.\d++(?:[eE][-+]?\d++)?(?!\.)|(?<=[\[(:,;| ])-?\d++", inner
    )
    has_many = len(found) > 3 or any("." in each for each in found)
    return has_many and sum(map(len, found)) >= sum(map(str.isalpha, inner))


def numbers(cells: Any, decimal: str | None) -> Array:
    """The values of Arrow's cells of text. Those that hold no number give NaN."""
    with suppress(pa.ArrowInvalid):
        return _plain(cells, decimal)
    cells = pc.utf8_trim_whitespace(cells)
    values = np.full(len(cells), np.nan)
    is_infinite = matches(cells, INFINITE)
    values[is_infinite] = np.where(matches(cells.filter(is_infinite), "-.*"), -np.inf, np.inf)
    is_finite = matches(cells, NUMBER[decimal])
    cells = cells.filter(is_finite)
    try:
        values[is_finite] = _plain(cells, decimal)
    except pa.ArrowInvalid:
        marks = f"[^-0-9eE{decimal or '.'}]"
        for pattern, replacement in (("[\u2212\u2013]", "-"), ("[dD]", "e"), (marks, "")):
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        values[is_finite] = _plain(cells, decimal)
    return values


def _plain(cells: Any, decimal: str | None) -> Array:
    if decimal == ",":
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    return floats(cells)


def floats(cells: Any) -> Array:
    """Arrow's numbers in numpy. Arrow's own way there imports pandas, which takes longer."""
    values = cells.cast(pa.float64(), safe=False)
    values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    if values.null_count or not len(values):
        return np.asarray(values.to_numpy(zero_copy_only=False))
    return np.frombuffer(values.buffers()[1], np.float64, len(values), 8 * values.offset)


def entries(cells: Any) -> Any:
    """Printed vectors as lists of text. Nothing is evaluated."""
    for pattern in (KEYWORDS, rf"^({MISSING})$", rf"{CALL}|[\[\](){{}},;]"):
        cells = pc.replace_substring_regex(cells, pattern, " ")
    cells = pc.utf8_trim_whitespace(cells)
    return pc.utf8_split_whitespace(pc.if_else(pc.equal(cells, ""), None, cells))


def decimal_of(rows: dict[int, list[str]], delimiter: str) -> str | None:
    """The mark that most numbers in these lines need. A number such as 1,234 needs neither."""
    votes: Counter[str] = Counter()
    doubtful = None
    for line, row in rows.items():
        for cell in (cell for cell in row[:200] if "." in cell or "," in cell):
            marks = [mark for mark in ".," if fits(NUMBER[mark], cell)]
            if len(marks) == 1:
                votes[marks[0]] += 1
            elif marks and ("," in cell) != (delimiter == ";"):
                doubtful = doubtful or f"line {line}: the mark in {cell!r}"
            elif marks:  # after semicolons, a comma is a decimal mark; and elsewhere a point is
                votes["," if "," in cell else "."] += 0
    if doubtful and not votes.total():
        raise InputError(
            f"{doubtful} may be for decimals or thousands; set the option `decimal` to . or , or "
            "write the numbers without marks between thousands"
        )
    return votes.most_common(1)[0][0] if votes else None
