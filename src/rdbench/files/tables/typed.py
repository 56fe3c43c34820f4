"""Tables whose columns have types: Parquet, Feather, Stata, DataFrames and structured arrays."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...base.number_types import is_numeric, to_numpy
from ..arrays import Stored
from .table import Batch, Table

BATCH_ROWS = 2048


def parquet(path: Path) -> Table:
    from pyarrow.parquet import ParquetFile

    def batches() -> Iterator[Any]:
        with ParquetFile(path) as file:
            yield from file.iter_batches(BATCH_ROWS)

    with ParquetFile(path) as file:
        return _table(file.schema_arrow, file.metadata.num_rows, batches)


def arrow(content: Path | bytes) -> Table:
    """Feather, or Arrow's stream."""
    file = pa.memory_map(str(content)) if isinstance(content, Path) else pa.BufferReader(content)
    is_feather = file.read_at(6, 0) == b"ARROW1"
    table = (pa.ipc.open_file if is_feather else pa.ipc.open_stream)(file).read_all()
    return _table(table.schema, len(table), lambda: table.to_batches(BATCH_ROWS))


def stata(path: Path) -> Table:
    from pandas import read_stata

    return arrow(frame_bytes(read_stata(path)))


def frame_bytes(frame: Any) -> bytes:
    """A DataFrame as Arrow's stream, without its index."""

    def converted(column: Any) -> Any:
        if column.dtype.kind == "c" or any(np.ndim(cell) for cell in column[:1]):
            column = [_listed(cell) for cell in column]
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, TypeError):  # it mixes types
            return pa.array(np.asarray(column, str))

    columns = [converted(column) for _, column in frame.items()]
    table = pa.Table.from_arrays(columns, [str(name) for name in frame.columns])
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())


def structured(stored: Stored) -> Table:
    """An array of records, as from ARFF or HDF5's compound type."""
    (count,) = stored.shape
    names = list(stored.dtype.names or ())

    def converted(field: Any) -> Any:
        if is_numeric(field.dtype) and field.dtype.kind != "b":
            return pa.array(_listed(field))
        return pa.array(field if field.dtype.kind in "bM" else field.astype(str))

    def batches() -> Iterator[Any]:
        for start in range(0, count, BATCH_ROWS):
            records = stored.read((slice(start, start + BATCH_ROWS),))
            yield pa.RecordBatch.from_arrays([converted(records[name]) for name in names], names)

    return _table(pa.schema((name, pa.null()) for name in names), count, batches)


def _listed(value: Any) -> Any:
    """An array of any library as nested lists. A complex number becomes its two parts."""
    array = to_numpy(value)
    return (np.stack([array.real, array.imag], -1) if array.dtype.kind == "c" else array).tolist()


def _table(schema: Any, count: int, parts: Callable[[], Iterable[Any]]) -> Table:
    index = (schema.pandas_metadata or {}).get("index_columns", [])

    def batches() -> Iterator[Batch]:
        done = 0
        for part in parts():
            yield Batch(pa.Table.from_batches([part]), done + 1 + np.arange(len(part)))
            done += len(part)

    headers: list[tuple[str, ...]] = [
        (name, "") if name in index else (name,) for name in schema.names
    ]
    return Table(headers, batches, lambda: count)
