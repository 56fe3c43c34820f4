"""The columns of a table, and which of them are data."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..interface import Array, InputError, unknown

INDEX = re.compile(r"|#|id|idx|index|row|no\.?|nr\.?|unnamed: ?\d+|level_0|.*[_ ]id", re.I)
COUNTER = re.compile(r"record|rec|scan", re.I)
LABEL = re.compile(r"labels?|class|target|category", re.I)
TIME = re.compile(r"(date|time|datetime|timestamp|epoch)([_ ].*)?", re.I)
CALENDAR = re.compile(r"yy(yy)?|year|mm|mo|month|dd|day|doy|hh|hr|hour|mn|minute|ss|second", re.I)
# An unnamed column can be an id only if it has this many times the variance of all the others.
SWAMPING = 100

# What a column holds if it has numbers that cannot be read as they are, and the remedy.
GLUED = "numbers that are joined to other text"
RAGGED = "lists of different lengths"
NESTED = "records or bytes"
QUOTED = "numbers that are stored as text"
FORMULAS = "formulas with no saved values"
UNREAD = {
    GLUED: "set the option `delimiter`, or save plain numbers",
    RAGGED: "pad or cut them to one length",
    NESTED: "unpack them into columns or lists of numbers",
    QUOTED: "convert them",
    FORMULAS: "open the file in a spreadsheet and save it again",
}


@dataclass(frozen=True)
class Column:
    position: int
    name: str | None = None
    """None where the table has no header."""
    content: str | None = None
    """What it holds, if not numbers."""
    width: int = 1
    """The numbers in each cell. With more than one, the cells are vectors."""
    is_boolean: bool = False

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.name else f"the {ordinal(self.position + 1)} column"


@dataclass
class Numbers:
    """What some columns hold: rows × their widths, in float64. A gap is not finite."""

    values: Array
    gap: Callable[[int, Column], str]
    """Says where a row's cell is in the file, and what stands in it."""
    remarks: list[str] = field(default_factory=list)
    total: int | None = None
    """The rows in the file, if these are a sample."""


@dataclass(frozen=True)
class Sheet:
    """A file of any format, opened."""

    columns: list[Column]
    read: Callable[[list[Column]], Numbers]
    is_table: bool = True
    """In a plain array every column is data."""


def candidates(
    path: Path, columns: list[Column], wanted: Sequence[int | str] | None
) -> list[Column]:
    """The `wanted` columns; or else those of numbers, or the vectors if these hold more."""
    if wanted:
        return [find(path, columns, key) for key in wanted]
    plain = [column for column in columns if not column.content and column.width == 1]
    indices = [column for column in plain if column.name and INDEX.fullmatch(column.name)]
    measured = sum(not column.is_boolean and column not in indices for column in plain)
    vectors = [column for column in columns if column.width > max(measured - 1, 1)]
    if len(vectors) > 1:
        held = " and ".join(map(str, vectors))
        raise InputError(f"{path} has vectors in {held}; choose with the option `columns`")
    for column in columns if not vectors else ():
        remedy = UNREAD.get(column.content or "")
        if remedy:
            raise InputError(
                f"{path}: {column} holds {column.content}, which would be lost; {remedy}, or name "
                "the `columns` to use"
            )
    if not vectors and not plain:
        raise InputError(f"{path} has no column of numbers; check its delimiter and decimals")
    return vectors or plain


def find(path: Path, columns: list[Column], key: int | str) -> Column:
    """A column by its name, or by its position from 0."""
    named = [column for column in columns if column.name == key]
    if len(named) > 1:
        raise InputError(f"{path} has {len(named)} columns named {key!r}; choose by position")
    if named:
        return named[0]
    if not str(key).isdecimal():
        error = unknown(f"column of {path.name}:", key, (c.name for c in columns if c.name))
        if str(key).isascii():
            raise error
        raise InputError(f"{error}. If the names look garbled, set the option `encoding`")
    if int(key) >= len(columns):
        raise InputError(f"{path} has no column {key}; they count from 0 to {len(columns) - 1}")
    return columns[int(key)]


def roles(columns: list[Column], values: Array) -> dict[Column, str]:
    """What each of these columns of single numbers is, if it is no measurement."""
    dated = [column for column in columns if CALENDAR.fullmatch(column.name or "")]
    found = {}
    for column, own in zip(columns, values.T, strict=True):
        if column.is_boolean:
            continue
        if not np.isfinite(own[0]) and not np.isfinite(own).any():
            found[column] = "empty"
        elif len(dated) >= 3 and column in dated and _is_whole(own):
            found[column] = "times"
        elif role := _role(column, own):
            found[column] = role
        elif column.position == 0 and not column.name and _is_id(own, values[:, 1:]):
            found[column] = "an id, it seems"
    booleans = {column: "true or false" for column in columns if column.is_boolean}
    if len(found) + len(booleans) < len(columns):
        return found | booleans
    return found if booleans else {}  # the rest are all that there is to compress


def _role(column: Column, values: Array) -> str | None:
    name = column.name
    if name is not None:
        if INDEX.fullmatch(name) and (name or column.position == 0) and _is_whole(values):
            return "an index"
        if LABEL.fullmatch(name) and _is_whole(values):
            return "labels"
        if TIME.fullmatch(name) and not (np.diff(values) < 0).any():
            return "times"
    may_count = column.position == 0 or COUNTER.fullmatch(name or "")
    if may_count and len(values) >= 5 and _is_whole(values) and (np.diff(values) == 1).all():
        return "an index"
    return None


def _is_id(values: Array, others: Array) -> bool:
    """Whole numbers, all different, beside which the other columns would not matter."""
    if len(values) < 10 or not others.size or not _is_whole(values):
        return False
    others = np.ma.masked_invalid(others[:10_000])
    is_distinct = len(np.unique(values)) == len(values)
    return is_distinct and bool(values.var() > SWAMPING * others.var(axis=0).sum())


def _is_whole(values: Array) -> bool:
    return bool((values[np.isfinite(values)] % 1 == 0).all())


def ordinal(number: int) -> str:
    teen = number % 100 in (11, 12, 13)
    return f"{number}{'th' if teen else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def some(items: Sequence[str]) -> str:
    if len(items) <= 12:
        return ", ".join(items)
    return f"{', '.join(items[:10])}, …, {items[-1]} ({len(items)} in all)"
