"""A user's data file as rows of numbers, with a report of what was read."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..base.escaping import printable
from ..base.number_types import is_numeric, real_rows, to_numpy
from ..base.units import plural
from ..interface import Array, InputError
from . import suspects
from .columns import Column, Numbers, Sheet, candidates, ordinal, roles, some
from .formats import open_sheet
from .options import Reading

log = logging.getLogger("rdbench")


@dataclass(frozen=True)
class Rows:
    rows: Array
    columns: list[Column]
    """The column of each value in a row. A vector's column stands once for each of its entries."""

    @property
    def names(self) -> list[str]:
        return [column.name or "" for column in self.columns]


def read(path: Path, options: Reading) -> Rows:
    """Read a data file, and log what was used and what was left out.

    Args:
        path: a file of any format.
        options: what the user has said about it.

    Returns:
        Finite float64 rows, with the column of each value.
    """
    sheet = open_sheet(path, options)
    used = candidates(path, sheet.columns, options.columns)
    numbers = sheet.read(used)
    values = numbers.values
    left_out = dict[Column, str]()
    is_filled = _is_fill(values, options.fill or [])
    if sheet.is_table and not options.columns:
        found = roles(used, values) if used[0].width == 1 else {}
        unused = set(sheet.columns) - (set(used) - set(found))
        left_out = {c: found.get(c) or _why_not(c) for c in sheet.columns if c in unused}
        if found:
            kept = np.array([column not in found for column in used])
            used = [column for column in used if column not in found]
            values = values.compress(kept, 1)
            is_filled = is_filled.compress(kept, 1)
    each = [column for column in used for _ in range(column.width)]
    rows = Rows(_complete(path, Rows(values, each), is_filled, numbers, options), each)
    if options.transpose:
        numbers.remarks.append(f"transposed to {plural(len(each), 'row')} of {len(rows.rows):,}")
    _report(path, sheet, rows, left_out, numbers)
    _warn_of_fills(path, rows)
    return _transposed(path, rows.rows, numbers) if options.transpose else rows


def _transposed(path: Path, rows: Array, numbers: Numbers) -> Rows:
    if numbers.total:
        raise InputError(f"{path} is too large to transpose; save it with a sample in each row")
    return Rows(np.ascontiguousarray(rows.T), [Column(i) for i in range(len(rows))])


def _why_not(column: Column) -> str:
    return column.content or ("vectors" if column.width > 1 else "beside the vectors")


def _is_fill(values: Array, fills: list[float]) -> Array:
    """A fill may have been stored in single precision, and a huge one may be given rounded."""
    found = np.zeros(values.shape, bool)
    for fill in fills:
        is_whole = fill % 1 == 0
        if abs(fill) >= suspects.HUGE:  # such a fill is often written with few digits
            tolerance = 1e-3 * abs(fill)
        elif is_whole:
            tolerance = 0.0
        else:
            tolerance = 1e-7 * abs(fill)
        found |= (values >= fill - tolerance) & (values <= fill + tolerance)
    return found


def _complete(
    path: Path, read: Rows, is_filled: Array, numbers: Numbers, options: Reading
) -> Array:
    """The rows without a gap. Others are refused, unless they may be dropped."""
    values = read.rows
    is_gap = ~np.isfinite(values) | is_filled
    is_incomplete = is_gap.any(axis=1)
    count = int(is_incomplete.sum())
    if not count:
        return values
    if options.missing == "drop" and count < len(values):
        numbers.remarks.append(f"dropped {plural(count, 'incomplete row')}")
        return values[~is_incomplete]
    row = int(is_incomplete.argmax())
    column = read.columns[int(is_gap[row].argmax())]
    remedy = "set the option `missing` to drop, which leaves such rows out"
    if count == len(values):
        worst = read.columns[int(is_gap.sum(axis=0).argmax())]
        remedy = f"choose other `columns`: {worst} has the most gaps"
    raise InputError(
        f"{path}: {numbers.gap(row, column)}. {count:,} of {plural(len(values), 'row')} "
        f"{'is' if count == 1 else 'are'} incomplete; correct the file, or {remedy}"
    )


def _report(
    path: Path, sheet: Sheet, rows: Rows, left_out: dict[Column, str], numbers: Numbers
) -> None:
    count, dim = rows.rows.shape
    report = [f"{path.name}: {plural(count, 'row')} of {plural(dim, 'value')}"]
    if numbers.total:
        report += [f"they are a sample from all parts of its {numbers.total:,} rows"]
    if sheet.is_table:
        names = [c.name or ordinal(c.position + 1) for c in dict.fromkeys(rows.columns)]
        report += [f"used columns {some(names)}"]
    if left_out:
        report += [f"left out {some([f'{column} ({why})' for column, why in left_out.items()])}"]
    level = logging.WARNING if left_out or numbers.remarks or numbers.total else logging.INFO
    log.log(level, "%s", printable("; ".join([*report, *numbers.remarks])))


def _warn_of_fills(path: Path, rows: Rows) -> None:
    for value, places in list(suspects.fill_values(rows.rows).items())[:3]:
        columns = some(list(dict.fromkeys(str(rows.columns[i]) for i in places)))
        log.warning(
            "%s: %.7g in %s lies far from all other values. If it means that a value is missing, "
            "set the options `fill` to %.7g and `missing` to drop.",
            *(printable(path.name), value, columns, value),
        )


def as_rows(values: Any, name: str) -> Array:
    """An array with a sample along its first axis, as finite float64 rows."""
    try:
        array = to_numpy(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if not is_numeric(array.dtype):
        raise InputError(f"{name} holds {array.dtype} values; it must hold real numbers only")
    if not array.ndim or not array.size:
        raise InputError(f"{name} has shape {array.shape}; it must be samples by dimensions")
    rows = real_rows(array)
    finite = np.isfinite(rows)
    if not finite.all():
        row, column = np.argwhere(~finite)[0]
        raise InputError(
            f"{name}: row {row + 1}, the {ordinal(column + 1)} column is {rows[row, column]}; "
            "correct the value or remove the row"
        )
    return rows
