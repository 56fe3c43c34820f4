"""Parquet files, whose columns hold numbers or lists of them."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from rdbench.interface import Array, InputError

from .columns import Column, Numbers, Sheet
from .options import Reading

BATCH = 2048  # rows


def parquet_sheet(path: Path, options: Reading) -> Sheet:
    file = pq.ParquetFile(path)
    if not (count := file.metadata.num_rows):
        raise InputError(f"{path} has the names of its columns, but no rows")
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    first = next(file.iter_batches(BATCH))
    columns = [
        Column(i, name, "an index") if name in index else _column(i, name, first.column(i))
        for i, name in enumerate(first.schema.names)
    ]

    def read(used: list[Column]) -> Numbers:
        fraction = options.fraction(count * sum(column.width for column in used))
        parts, places, start = [], [], 0
        for batch in file.iter_batches(BATCH):
            some = batch.slice(0, math.ceil(fraction * len(batch)))
            parts.append(np.hstack([_values(path, c, some.column(c.position)) for c in used]))
            places.append(start + np.arange(len(some)))
            start += len(batch)

        def gap(row: int, column: Column) -> str:
            return f"row {np.concatenate(places)[row] + 1}, {column} is empty or no measurement"

        return Numbers(np.vstack(parts), gap, total=count if fraction < 1 else None)

    return Sheet(columns, read)


def _is_list(kind: Any) -> bool:
    types = pa.types
    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind))


def _is_number(kind: Any) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def _column(position: int, name: str, cells: Any) -> Column:
    if _is_number(cells.type):
        return Column(position, name)
    if _is_list(cells.type) and _is_number(cells.type.value_type):
        lengths = pc.list_value_length(cells).drop_null().to_numpy()
        if lengths.any() and (lengths == np.median(lengths)).mean() > 0.9:
            return Column(position, name, width=int(np.median(lengths)))
        return Column(position, name, "lists of different lengths")
    return Column(position, name, "dates" if pa.types.is_temporal(cells.type) else "labels")


def _values(path: Path, column: Column, cells: Any) -> Array:
    """Rows × the column's width. A null or an empty list is a gap."""
    if _is_number(cells.type) or pa.types.is_boolean(cells.type):
        return _floats(cells)[:, None]
    if column.content:
        raise InputError(
            f"{path}: {column} does not hold numbers but {column.content}; choose another"
        )
    lengths = pc.list_value_length(cells).fill_null(0).to_numpy()
    if odd := set(lengths.tolist()) - {0, column.width}:
        raise InputError(f"{path}: {column} has lists of {column.width} and of {min(odd)} numbers")
    values = np.full((len(cells), column.width), np.nan)
    values[lengths > 0] = _floats(cells.flatten()).reshape(-1, column.width)
    return values


def _floats(cells: Any) -> Array:
    if not pa.types.is_floating(cells.type):
        cells = cells.cast(pa.float64(), safe=False)
    return np.asarray(cells.to_numpy(zero_copy_only=False), np.float64)
