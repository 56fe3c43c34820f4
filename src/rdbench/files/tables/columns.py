"""What each column of a table holds, and its numbers."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...base.units import ordinal
from ...interface import Array, InputError, unknown
from . import cells
from .table import Batch, Table, is_string, texts

SURVEY_ROWS = 300
LONGEST_ID = 32  # bytes: a longer binary cell may hold an array

NUMBERS = "numbers"
BOOLEANS = "true or false"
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
    headers: tuple[str, ...]
    content: str = NUMBERS
    shape: tuple[int, ...] = ()
    """That of a cell, if the cells hold vectors."""

    @property
    def name(self) -> str:
        return next(filter(None, self.headers), "")

    @property
    def width(self) -> int:
        return math.prod(self.shape)

    def is_named(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, name, re.I) for name in self.headers if name)

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.name else f"the {ordinal(self.position + 1)} column"


def columns_of(table: Table) -> list[Column]:
    """What its first rows show."""
    head = table.head.cells.slice(0, SURVEY_ROWS)
    is_plain: Any = np.zeros(head.num_columns, bool)
    if table.is_text:  # all at once, because there may be thousands
        values = cells.numbers(joined(head.columns), table.decimal)
        is_plain = ~np.isnan(values).reshape(head.num_columns, -1).any(axis=1)
    columns = [Column(i, headers) for i, headers in enumerate(table.headers)]
    return [
        column if plain else _described(column, own.combine_chunks(), table.is_text)
        for column, own, plain in zip(columns, head.columns, is_plain, strict=True)
    ]


def find(columns: Sequence[Column], key: int | str) -> Column:
    """A column by its name, or by its position from 0."""
    named = [column for column in columns if key in column.headers]
    if len(named) > 1:
        raise InputError(f"it has {len(named)} columns named {key!r}; choose by position")
    if named:
        return named[0]
    if not str(key).isdecimal():
        error = unknown("column", key, (column.name for column in columns if column.name))
        if str(key).isascii():
            raise error
        raise InputError(f"{error}. If the names look garbled, set the option `encoding`")
    if int(key) >= len(columns):
        raise InputError(f"it has no column {key}; they count from 0 to {len(columns) - 1}")
    return columns[int(key)]


def values_of(table: Table, batch: Batch, used: Sequence[Column]) -> Array:
    """Rows × the columns' widths, with NaN in the gaps."""
    if table.is_text and all(column.content == NUMBERS and not column.shape for column in used):
        every = batch.cells.columns
        return _of_text(table, batch, used, joined([every[column.position] for column in used]))
    return np.hstack([_of_column(table, batch, column) for column in used])


def joined(columns: list[Any]) -> Any:
    return pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string())


def _of_text(table: Table, batch: Batch, used: Sequence[Column], text: Any) -> Array:
    """`text` has the cells of the columns, one column after the other."""
    values = cells.numbers(text, table.decimal)
    gaps = np.flatnonzero(np.isnan(values))
    faults = gaps[~cells.matches(text.take(gaps), cells.MISSING)] if len(gaps) else gaps
    if len(faults):
        column, row = divmod(int(faults[0]), len(values) // len(used))
        cell = text[faults[0]].as_py().strip()
        fault = f"holds {cell[:40]!r}, which is not a plain number"
        if cells.is_number(cell):
            fault = f"holds {cell!r}, but the file's `decimal` mark is {table.decimal or '.'!r}"
        if cell == "...":
            fault = "holds a vector that was shortened with ... when saved"
        raise _faulty(table, batch.places[row // used[column].width], used[column], fault)
    return np.ascontiguousarray(values.reshape(len(used), -1).T)


def _of_column(table: Table, batch: Batch, column: Column) -> Array:
    own = batch.cells.column(column.position).combine_chunks()
    if column.content == BOOLEANS and is_string(own):
        is_true, is_false = (cells.matches(own, f"(?i:{word})") for word in ("true", "false"))
        return np.where(is_true | is_false, is_true, np.nan)[:, None]
    if is_string(own) and not column.shape:
        return _of_text(table, batch, [column], own)
    values, counts = _flattened(cells.entries(own) if is_string(own) else own)
    if not (_is_number(values.type) or is_string(values)) or column.content == RAGGED:
        raise InputError(f"{column} does not hold numbers but {column.content}; choose another")
    odd = np.flatnonzero((counts != column.width) & (counts > 0))
    if len(odd):
        fault = f"has {counts[odd[0]]} values, and others {column.width}"
        raise _faulty(table, batch.places[odd[0]], column, fault)
    if is_string(values):
        present = Batch(None, batch.places[counts > 0])
        found = _of_text(replace(table, decimal=None), present, [column], values)
    else:
        found = cells.floats(values)
    rows = np.full((len(own), column.width), np.nan)
    rows[counts > 0] = found.reshape(-1, column.width)
    return rows


def _faulty(table: Table, place: int, column: Column, fault: str) -> InputError:
    return InputError(
        f"{table.where(place)}, {column} {fault}; correct the cell, remove the row, or choose "
        "other `columns`"
    )


def _described(column: Column, own: Any, is_text: bool) -> Column:
    if is_string(own):
        return _described_text(column, own, is_text)
    values, counts = _flattened(own)
    if pa.types.is_boolean(own.type):
        return replace(column, content=BOOLEANS)
    if _is_number(values.type):
        return _with_shape(column, counts, _shape(own))
    if _may_hold_numbers(values):
        return replace(column, content=NESTED)
    return replace(column, content="dates" if pa.types.is_temporal(own.type) else "text")


def _described_text(column: Column, own: Any, is_text: bool) -> Column:
    present = [cell for cell in texts(own) if not cells.fits(cells.MISSING, cell)]

    def is_mostly(found: Any) -> bool:
        return bool(2 * sum(map(bool, found)) > len(present))

    if is_mostly(map(cells.is_vector, present)):
        _, counts = _flattened(cells.entries(own))
        return _with_shape(column, counts, _printed_shape(present[0]))
    if present and all(cells.fits(cells.BOOLEAN, cell) for cell in present):
        return replace(column, content=BOOLEANS)
    if cells.hold_values(present):
        return column if is_text or not present else replace(column, content=QUOTED)
    if is_mostly(cell.startswith("=") for cell in present):
        return replace(column, content=FORMULAS)
    if is_mostly(cells.fits(cells.DATE, cell) for cell in present):
        return replace(column, content="dates")
    return replace(
        column, content=GLUED if is_mostly(map(cells.is_glued, set(present))) else "text"
    )


def _with_shape(column: Column, counts: Array, outer: tuple[int, ...] | None) -> Column:
    """`outer` are the lengths of a cell's axes but the last. None for single numbers."""
    counts = counts[counts > 0]
    if outer is None or not len(counts):
        return column
    width = int(np.median(counts))
    if (counts == width).mean() < 0.9:
        return replace(column, content=RAGGED)
    last, rest = divmod(width, math.prod(outer))
    return replace(column, shape=(width,) if rest else (*outer, last))


def _shape(own: Any) -> tuple[int, ...] | None:
    if isinstance(own.type, pa.FixedShapeTensorType):
        return tuple(own.type.shape[:-1])
    lengths = []
    cell = next((cell for cell in _stored(own)[:20].to_pylist() if cell), None)
    while isinstance(cell, list) and cell:
        lengths.append(len(cell))
        cell = cell[0]
    return tuple(lengths[:-1]) if _is_list(_stored(own).type) else None


def _printed_shape(cell: str) -> tuple[int, ...]:
    """From the number of brackets that open at each depth."""
    opened: Counter[int] = Counter()
    depth = 0
    for bracket in re.findall(r"[\[\]]", cell):
        depth += 1 if bracket == "[" else -1
        opened[depth] += bracket == "["
    counts = [count for _, count in sorted(opened.items()) if count]
    return tuple(max(inner // outer, 1) for outer, inner in pairwise(counts))


def _is_list(kind: Any) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def _is_number(kind: Any) -> bool:
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)
    return any(test(kind) for test in tests) or pa.types.is_null(kind)


def _stored(own: Any) -> Any:
    """An extension type, such as a tensor, as the plain type that holds it."""
    return getattr(own, "storage", own)


def _flattened(own: Any) -> tuple[Any, Array]:
    """The values in lists of any depth or in tensors, and how many of them each cell has."""
    ends = np.arange(len(own) + 1)
    own = _stored(own)
    while _is_list(own.type):
        lengths = np.nan_to_num(cells.floats(pc.list_value_length(own))).astype(int)
        ends = np.concatenate([[0], lengths.cumsum()])[ends]
        own = _stored(own.flatten())
    if pa.types.is_dictionary(own.type) and _is_number(own.type.value_type):
        own = own.dictionary_decode()
    return own, np.diff(ends)


def _may_hold_numbers(own: Any) -> bool:
    if pa.types.is_map(own.type):
        return _may_hold_numbers(_flattened(own.items)[0])
    if pa.types.is_struct(own.type):
        return any(_may_hold_numbers(_flattened(part)[0]) for part in own.flatten())
    if "binary" in str(own.type).partition("<")[0]:
        return any(len(cell or b"") > LONGEST_ID for cell in own[:20].to_pylist())
    return _is_number(own.type)
