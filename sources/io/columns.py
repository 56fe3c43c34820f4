"""Choosing the columns of a table that are data, and saying which they were."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rdbench.interface import Array, InputError, unknown

log = logging.getLogger("rdbench")

INDEX = re.compile(r"|#|id|idx|index|row|no\.?|nr\.?|unnamed: ?\d+|level_0|.*[_ ]id", re.I)
LABEL = re.compile(r"labels?|class|target|category", re.I)
TIME = re.compile(r"(date|time|datetime|timestamp|epoch)([_ ].*)?", re.I)


@dataclass(frozen=True)
class Column:
    position: int
    name: str | None
    """None where the table has no header."""
    values: Callable[[], Array]
    """Its numbers, or an InputError that names the first cell that is none."""
    content: str | None = None
    """What it holds, if not numbers."""

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.name else f"the {ordinal(self.position + 1)} column"


@dataclass(frozen=True)
class Rows:
    rows: Array
    names: list[str]


def choose(
    path: Path, columns: list[Column], wanted: Sequence[int | str] | None, remarks: Sequence[str]
) -> Rows:
    """The `wanted` columns, or else all that hold measurements."""
    if wanted:
        used = [(column := find(path, columns, key), column.values()) for key in wanted]
        left_out = []
    else:
        numeric = [(column, column.values()) for column in columns if not column.content]
        if not numeric:
            raise InputError(f"{path} has no column of numbers; check its delimiter and decimals")
        roles = {column.position: _role(column, values) for column, values in numeric}
        if all(roles.values()):  # then they are all that there is to compress
            roles = {}
        used = [(column, values) for column, values in numeric if not roles.get(column.position)]
        left_out = [f"{c} ({why})" for c in columns if (why := c.content or roles.get(c.position))]
    rows = np.column_stack([values for _, values in used])
    names = _some([column.name or ordinal(column.position + 1) for column, _ in used])
    report = [f"{path.name}: {len(rows):,} rows; used columns {names}"]
    report += [f"left out {_some(left_out)}"] if left_out else []
    level = logging.WARNING if left_out or remarks else logging.INFO
    log.log(level, "%s", "; ".join([*report, *remarks]))
    return Rows(rows, [column.name or "" for column, _ in used])


def find(path: Path, columns: list[Column], key: int | str) -> Column:
    """A column by its name, or by its position from 0."""
    named = [column for column in columns if column.name == key]
    if len(named) > 1:
        raise InputError(f"{path} has {len(named)} columns named {key!r}; choose by position")
    if named:
        return named[0]
    if not str(key).isdecimal():
        raise unknown(f"column of {path.name}:", key, (c.name for c in columns if c.name))
    if int(key) >= len(columns):
        raise InputError(f"{path} has no column {key}; they count from 0 to {len(columns) - 1}")
    return columns[int(key)]


def ordinal(number: int) -> str:
    teen = number % 100 in (11, 12, 13)
    return f"{number}{'th' if teen else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def _role(column: Column, values: Array) -> str | None:
    """What a column of numbers is, if it is no measurement."""
    steps, whole = np.diff(values), bool((values % 1 == 0).all())
    if column.name is not None:
        if whole and INDEX.fullmatch(column.name) and (column.name or column.position == 0):
            return "an index"
        if whole and LABEL.fullmatch(column.name):
            return "labels"
        if TIME.fullmatch(column.name) and (steps >= 0).all():
            return "times"
    counts = column.position == 0 and len(values) >= 5 and whole and (steps == 1).all()
    return "an index" if counts else None


def _some(items: list[str]) -> str:
    if len(items) <= 12:
        return ", ".join(items)
    return f"{', '.join(items[:10])}, …, {items[-1]} ({len(items)} in all)"
