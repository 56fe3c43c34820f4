"""Typed tables, as Arrow holds them: Parquet, Feather and Stata. A cell may hold a tensor."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..interface import Array, InputError
from .columns import INDEX, LABEL, NESTED, QUOTED, RAGGED, Column, Numbers, Sheet
from .options import Reading
from .text.dialect import Row
from .text.table import Table, column_of

ARROW_BATCH_ROWS = 2048  # rows
LONGEST_ID = 32  # bytes: a longer binary cell may hold an array


def arrow_sheet(path: Path, suffix: str, options: Reading) -> Sheet:
    count, batches = _opened(path, suffix)
    if not count:
        raise InputError(f"{path} has the names of its columns, but no rows")
    first = next(batch for batch in batches() if len(batch))
    index = (first.schema.pandas_metadata or {}).get("index_columns", [])
    columns = [
        Column(i, name, "an index") if name in index else _column(i, name, first.column(i))
        for i, name in enumerate(first.schema.names)
    ]

    def read(used: list[Column]) -> Numbers:
        fraction = options.fraction(count * sum(column.width for column in used))
        parts = []
        places = []
        start = 0
        for batch in filter(len, batches()):
            some = batch.slice(0, math.ceil(fraction * len(batch)))
            try:
                parts.append(np.hstack([_values(c, some.column(c.position), start) for c in used]))
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            places.append(start + np.arange(len(some)))
            start += len(batch)

        def gap(row: int, column: Column) -> str:
            return f"row {np.concatenate(places)[row] + 1}, {column} is empty or no measurement"

        return Numbers(np.vstack(parts), gap, total=count if fraction < 1 else None)

    return Sheet(columns, read)


def _opened(path: Path, suffix: str) -> tuple[int, Callable[[], Iterable[Any]]]:
    """The number of rows, and a way to go through them in batches."""
    if suffix == ".parquet":
        file = pq.ParquetFile(path)
        return file.metadata.num_rows, lambda: file.iter_batches(ARROW_BATCH_ROWS)
    if suffix == ".dta":
        from pandas import read_stata

        table = pa.Table.from_pandas(read_stata(path))
    else:
        content = pa.memory_map(str(path))
        is_feather = content.read_at(6, 0) == b"ARROW1"
        table = (pa.ipc.open_file if is_feather else pa.ipc.open_stream)(content).read_all()
    return len(table), lambda: table.to_batches(ARROW_BATCH_ROWS)


def _is_list(kind: Any) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def _is_number(kind: Any) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean
    return any(test(kind) for test in tests)


def _is_text(kind: Any) -> bool:
    return "string" in str(kind).partition("<")[0]


def _stored(cells: Any) -> Any:
    """An extension type, such as a tensor, as the plain type that holds it."""
    return getattr(cells, "storage", cells)


def _flattened(cells: Any) -> tuple[Any, Array]:
    """The values in lists of any depth or in tensors, and how many of them each cell has."""
    ends = np.arange(len(cells) + 1)
    cells = _stored(cells)
    while _is_list(cells.type):
        lengths = pc.list_value_length(cells).fill_null(0).to_numpy()
        ends = np.concatenate([[0], lengths.cumsum()])[ends]
        cells = _stored(cells.flatten())
    if pa.types.is_dictionary(cells.type) and _is_number(cells.type.value_type):
        cells = cells.dictionary_decode()
    return cells, np.diff(ends)


def _column(position: int, name: str, cells: Any) -> Column:
    values, counts = _flattened(cells)
    counts = counts[cells.is_valid().to_numpy(zero_copy_only=False)]
    width = int(np.median(counts)) if len(counts) else 1
    is_regular = len(counts) > 0 and (counts == width).mean() > 0.9
    if _is_number(values.type) and width and is_regular:
        return Column(position, name, width=width, is_boolean=pa.types.is_boolean(cells.type))
    if _is_number(values.type):
        return Column(position, name, RAGGED if len(counts) else None)
    if _is_text(cells.type):
        found = column_of(position, name, [cell or "" for cell in cells.to_pylist()])
        if found.content or found.width > 1 or found.is_boolean:
            return found
        is_key = INDEX.fullmatch(name) or LABEL.fullmatch(name)
        return replace(found, content="labels" if is_key else QUOTED)
    if _may_hold_numbers(values):
        return Column(position, name, NESTED)
    return Column(position, name, "dates" if pa.types.is_temporal(cells.type) else "labels")


def _may_hold_numbers(cells: Any) -> bool:
    if pa.types.is_map(cells.type):
        return _may_hold_numbers(_flattened(cells.items)[0])
    if pa.types.is_struct(cells.type):
        return any(_may_hold_numbers(_flattened(part)[0]) for part in cells.flatten())
    if "binary" in str(cells.type).partition("<")[0]:
        return any(len(cell or b"") > LONGEST_ID for cell in cells[:20].to_pylist())
    return _is_number(cells.type)


def _values(column: Column, cells: Any, start: int) -> Array:
    """Rows × the column's width. A null or an empty list is a gap."""
    if _is_text(cells.type) and column.content in (None, QUOTED):
        lines = [
            Row(line, [""] * column.position + [(cell or "").strip()])
            for line, cell in enumerate(cells.to_pylist(), start + 1)
        ]
        return Table([column] * (column.position + 1), "\t", ".", 1).values(lines, [column])
    values, counts = _flattened(cells)
    if not _is_number(values.type) or column.content == RAGGED:
        raise InputError(f"{column} does not hold numbers but {column.content}; choose another")
    odd = set(counts.tolist()) - {0, column.width}
    if odd:
        raise InputError(f"{column} has lists of {column.width} and of {min(odd)} numbers")
    if not pa.types.is_floating(values.type):
        values = values.cast(pa.float64(), safe=False)
    rows = np.full((len(cells), column.width), np.nan)
    rows[counts > 0] = values.to_numpy(zero_copy_only=False).reshape(-1, column.width)
    return rows
