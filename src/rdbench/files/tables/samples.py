"""A table of samples. A column is left out only if it cannot be data, and a doubt is a question."""

import math

import numpy as np

from ...base.units import some
from ...interface import Array, InputError
from ..options import Reading
from ..rows import Rows
from . import cells
from .columns import (
    BOOLEANS,
    NUMBERS,
    SURVEY_ROWS,
    UNREAD,
    Column,
    columns_of,
    find,
    joined,
    values_of,
)
from .table import Batch, Table, texts

LABEL = r"id|idx|index|row|level_0|.*[_ ]id|labels?|class|target|category"
SERIAL = r"#|no\.?|nr\.?|record|rec|scan"  # these may also name a measurement, such as a gas
TIME = r"(date|time|datetime|timestamp|epoch)([_ ].*)?"
CALENDAR = r"yy(yy)?|year|mm|mo|month|dd|day|doy|hh|hr|hour|mn|minute|ss|second"
# A column without a name looks like an id if it has this many times the variance of the others.
SWAMPING = 100
LEAST_COUNT = 5  # rows, from which 1, 2, 3, … is no coincidence


class Samples:
    def __init__(self, table: Table, options: Reading) -> None:
        has_header = (
            options.header
            if table.is_text and not any(table.headers[1:] or table.headers)
            else False
        )
        if has_header is None:
            has_header = _has_numbers_for_names(table)
        self.table = table.with_first_row_as_header() if has_header else table
        self.is_chosen = bool(options.columns)
        self.columns = columns_of(self.table)
        self.groups = None if options.groups is None else find(self.columns, options.groups)
        if options.columns:
            self.used = [find(self.columns, key) for key in options.columns]
        else:
            self.used = _with_numbers([each for each in self.columns if each != self.groups])
        self.width = sum(column.width for column in self.used)

    def size(self, little: int) -> int:
        """No fewer than its values. They are not counted if there are surely that `little`."""
        most = self.table.most_values
        return most if most and most <= little else self.table.count() * self.width

    def rows(self, fraction: float) -> Rows:
        """All of them; or a fraction, in stretches from all parts of the table."""
        parts: list[Array] = []
        places = []
        groups: list[str] = []
        total = 0
        done = 0
        for batch in filter(lambda each: len(each.places), self.table.batches()):
            total += len(batch.places)
            count = math.ceil(fraction * total) - done
            taken = Batch(batch.cells.slice(0, count), batch.places[:count])
            parts += [values_of(self.table, taken, self.used)] if count else []
            places.append(taken.places.copy())
            groups += texts(taken.cells.column(self.groups.position)) if self.groups else []
            done += count
        self.table.refuse_total_row(batch)
        values = np.concatenate(parts)
        left_out = {} if self.is_chosen else self._left_out(values, fraction < 1)
        used = [column for column in self.used if column not in left_out]
        each = [column for column in self.used for _ in range(column.width)]
        is_used = np.array([column not in left_out for column in each])
        remarks = self.table.remarks.copy()
        if left_out:
            remarks.append(f"left out {some([f'{c} ({why})' for c, why in left_out.items()])}")
        lines = np.concatenate(places)
        kept = [column for column in each if column not in left_out]
        return Rows(
            rows=values if is_used.all() else values[:, is_used],
            shape=(used[0].shape if len(used) == 1 else None) or (len(kept),),
            positions=np.array([column.position for column in kept]),
            headers=[column.name for column in self.columns],
            where=lambda row: self.table.where(lines[row]),
            groups=np.array(groups) if self.groups else None,
            total=total,
            remarks=remarks,
        )

    def _left_out(self, values: Array, is_sample: bool) -> dict[Column, str]:
        """Each column that cannot be data, with what it is instead."""
        found = {c: c.content for c in self.columns if c not in {*self.used, self.groups}}
        starts = np.cumsum([0, *(column.width for column in self.used)])
        single = {c: values[:, i] for c, i in zip(self.used, starts, strict=False) if not c.shape}
        dated = [c for c in single if c.is_named(CALENDAR) and _is_whole(single[c])]
        others = {}
        for column, own in single.items():
            if len(dated) >= 3 and column in dated:
                others[column] = "dates"
            elif _is_index(column, own, is_sample):
                others[column] = "a count of the rows"
        if len(others) < len(self.used):  # or else they are all that there is to compress
            found |= others
            self._ask_about_labels(
                {c: own for c, own in single.items() if c not in found}, values, found
            )
        return dict(sorted(found.items(), key=lambda item: item[0].position))

    def _ask_about_labels(
        self, single: dict[Column, Array], values: Array, left_out: dict[Column, str]
    ) -> None:
        kept = [column for column in self.used if column not in left_out]
        doubtful = [c for c, own in single.items() if _looks_like_a_label(c, own, values)]
        vectors = [column for column in kept if column.shape]
        if len(kept) < 2 or not (doubtful or vectors):
            return
        rest = vectors[:1] or [column for column in kept if column not in doubtful] or kept
        cause = (
            f"{some(list(map(str, doubtful)))} may hold labels, ids or times, and not measurements"
        )
        if vectors:
            cause = f"{vectors[0]} holds vectors, and there are numbers in other columns too"
        names = [column.name or str(column.position) for column in rest]
        example = f", as in --columns {','.join(names)}" if len(names) <= 12 else ""
        raise InputError(f"{cause}; name the `columns` to use{example}")


def _with_numbers(columns: list[Column]) -> list[Column]:
    for column in columns:
        if column.content in UNREAD:
            raise InputError(
                f"{column} holds {column.content}, which would be lost; {UNREAD[column.content]}, "
                "or name the `columns` to use"
            )
    numbers = [column for column in columns if column.content == NUMBERS]
    if all("" in column.headers[-1:] for column in numbers):  # at most an index
        numbers += [column for column in columns if column.content == BOOLEANS]
    if not numbers:
        raise InputError("it has no column of numbers; check its delimiter and decimals")
    return numbers


def _is_index(column: Column, values: Array, is_sample: bool) -> bool:
    """Whether it counts the rows, or has the empty name that pandas and R give to their numbers."""
    if column.position == 0 or len(column.headers) > 1:
        is_marked = column.headers[:1] == ("",) or column.is_named(
            r"unnamed: 0|__index_level_\d+__"
        )
        if is_marked and _is_whole(values):
            return True
    if len(values) < LEAST_COUNT or not (values[1] - values[0] == 1 or column.is_named(TIME)):
        return False
    steps = np.diff(values)
    step = steps[0] if column.is_named(TIME) else 1
    is_even = abs(steps - step) <= 1e-6 * step
    return bool(
        step > 0 and (is_even.mean() > 0.5 and steps.min() > 0 if is_sample else is_even.all())
    )


def _looks_like_a_label(column: Column, values: Array, table: Array) -> bool:
    if np.isnan(values[0]) and np.isnan(values).all():
        return False
    if column.is_named(TIME) or (column.position == 0 and column.headers[:1] == ("",)):
        return not column.name or not (np.diff(values) < 0).any()
    if column.is_named(LABEL):
        return _is_whole(values)
    is_bare = column.position == 0 and not column.name and len(values) >= 10
    if not (is_bare or column.is_named(SERIAL)) or not _is_whole(values):
        return False
    swamps = values.var() > SWAMPING * np.nan_to_num(table[:10_000, 1:]).var(axis=0).sum()
    return len(np.unique(values)) == len(values) and bool(swamps or not is_bare)


def _is_whole(values: Array) -> bool:
    parts = (values[:100], values)  # the first few mostly settle it
    return all((part[np.isfinite(part)] % 1 == 0).all() for part in parts)


def _has_numbers_for_names(table: Table) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes, or an axis such as wavelengths."""
    head = table.head.cells.slice(0, SURVEY_ROWS)
    values = cells.numbers(joined(head.columns), table.decimal).reshape(head.num_columns, -1).T
    row = table.first_row()
    corner = row[0]
    is_indexed = not corner or (np.isnan(values[0, 0]) and not np.isnan(values[1:, 0]).all())
    numeric = np.isfinite(values[0])
    first, data = values[0, numeric], values[1:, numeric]
    counts = [cell for cell in row[int(is_indexed) :] if cell] == [
        str(i) for i in range(len(first))
    ]
    if counts and len(first) and (is_indexed or (data.size and np.isnan(data).all())):
        return True
    if len(data) < 3 or not len(first):
        return False
    has_fractions = not _is_whole(data.ravel())
    if counts and has_fractions and len(first) > 2:
        return True
    is_rising = len(first) > 1 and (np.diff(first) > 0).all()
    stands_out = (
        has_fractions and all(cell.isdecimal() for cell in row) and not (data % 1 == 0).any()
    )
    if not (
        _is_axis(first, data)
        or (stands_out and (counts or is_rising))
        or (counts and len(first) > 3)
    ):
        return False
    if is_indexed or cells.fits(f"(?i:name|sample|{LABEL})", corner):
        return True
    raise InputError(
        f"{table.where(table.head.places[0])} ({', '.join(row[:4])}) may be names or data; set "
        "the option `header` to true or false"
    )


def _is_axis(first: Array, data: Array) -> bool:
    """Whether a row rises or falls throughout, in a way that the rows of data do not."""

    def is_sorted(rows: Array) -> Array:
        return np.asarray(abs(np.sign(np.diff(rows)).sum(axis=-1)) == len(first) - 1)

    if len(first) < 3 or not is_sorted(first):
        return False
    low, high = np.fmin.reduce(data), np.fmax.reduce(data)
    is_apart = (np.maximum(first - high, low - first) > 2 * (high - low)).mean() > 0.5
    steps = np.diff(first)
    is_even = len(first) > 3 and np.ptp(steps) < 0.01 * abs(steps).min() and (data % 1).any()
    is_alone = not is_sorted(data).any()
    return bool((is_apart and len(data) >= 5) or (is_alone and (is_even or len(first) >= 10)))
