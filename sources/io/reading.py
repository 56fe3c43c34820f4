"""A user's data file as rows of numbers: .npy, .npz, Parquet or delimited text."""

import math
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import IO, Annotated, Any

import numpy as np
from pydantic import BeforeValidator, NonNegativeInt

from rdbench.interface import Array, InputError, unknown

from ..common.fields import listed
from .columns import Column, Rows, choose, find, log, ordinal
from .delimited import TextOptions, read_text

MAX_VALUES = 1 << 29  # 4 GiB in float64
MAX_TEXT_BYTES = 256 << 20
NEVER_READ = {".pkl", ".pickle", ".pt", ".pth", ".xls", ".xlsx", ".ods", ".mat", ".h5", ".json"}


class Reading(TextOptions):
    """How to read a file. What is not given is worked out from the file."""

    columns: Annotated[list[NonNegativeInt | str], BeforeValidator(listed)] | None = None
    array: str | None = None

    @staticmethod
    def arrays(path: Path) -> list[str]:
        """The names in an .npz file; none for any other."""
        if path.suffix.lower() != ".npz" or not zipfile.is_zipfile(path):
            return []
        with zipfile.ZipFile(path) as archive:
            return [name.removesuffix(".npy") for name in archive.namelist()]


def read(path: Path, options: Reading) -> Rows:
    suffix = path.suffix.lower()
    if suffix in NEVER_READ:
        raise InputError(f"{path}: {suffix} files are not read; save it as CSV, Parquet or .npy")
    if suffix not in (".npy", ".npz", ".parquet", ".pq"):
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(f"{path} is over the limit of 256 MiB for text; use .npy or Parquet")
        columns, remarks = read_text(path, options)
        return choose(path, columns, options.columns, remarks)
    try:
        if suffix in (".parquet", ".pq"):
            return choose(path, _parquet(path), options.columns, [])
        array = _numpy(path, options)
    except InputError:
        raise
    except (ValueError, EOFError, OSError, zipfile.BadZipFile, zlib.error) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path} is not a whole {suffix} file ({cause}); save it again") from None
    if array.dtype.names:
        fields = [_typed(path, i, name, array[name]) for i, name in enumerate(array.dtype.names)]
        return choose(path, fields, options.columns, [])
    if options.columns and array.ndim:
        array = array.reshape(len(array), -1)
        plain = [Column(i, None, partial(np.array, [])) for i in range(array.shape[1])]
        array = array[:, [find(path, plain, key).position for key in options.columns]]
    rows = as_rows(array, str(path))
    log.info("%s: %s rows of %d columns", path.name, f"{len(rows):,}", rows.shape[1])
    return Rows(rows, [""] * rows.shape[1])


def as_rows(values: Any, name: str) -> Array:
    """An array with a sample along its first axis, as finite float64 rows."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    try:
        array = np.asarray(values.detach().cpu() if hasattr(values, "detach") else values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {array.dtype} values; it must hold real numbers only")
    if not array.ndim or not array.size:
        raise InputError(f"{name} has shape {array.shape}; it must be samples by dimensions")
    rows = array.reshape(len(array), -1).astype(np.float64, copy=False)
    finite = np.isfinite(rows)
    if not finite.all():
        row, column = np.argwhere(~finite)[0]
        raise InputError(
            f"{name}: row {row + 1}, the {ordinal(column + 1)} column is {rows[row, column]}; "
            "correct the value or remove the row"
        )
    return rows


def _numpy(path: Path, options: Reading) -> Array:
    if path.suffix.lower() == ".npy":
        with path.open("rb") as file:
            return _npy(file, path)
    with zipfile.ZipFile(path) as archive:
        names = options.arrays(path)
        if options.array is None and len(names) != 1:
            held = ", ".join(names) or "nothing"
            raise InputError(f"{path} holds {held}; choose one with the option `array`")
        if (name := options.array or names[0]) not in names:
            raise unknown(f"array of {path.name}:", name, names)
        with archive.open(archive.namelist()[names.index(name)]) as member:
            return _npy(member, path)


def _npy(file: IO[bytes], path: Path) -> Array:
    """The header is checked before any memory is spent."""
    npy: Any = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError(f"{path} holds pickled objects, which are never loaded; save numbers")
    _check_size(path, math.prod(shape) * math.ceil(dtype.itemsize / 8))
    file.seek(0)
    array: Array = npy.read_array(file, allow_pickle=False)
    return array


def _parquet(path: Path) -> list[Column]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(path)
    _check_size(path, file.metadata.num_rows * file.metadata.num_columns)
    table = file.read()
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    columns = []
    for i, (name, cells) in enumerate(zip(table.column_names, table.columns, strict=True)):
        if pa.types.is_nested(cells.type):
            raise InputError(f"{path}: column {name!r} holds lists; give each number a column")
        cells = cells.cast(pa.float64()) if pa.types.is_decimal(cells.type) else cells
        columns.append(
            _typed(path, i, name, cells.to_numpy(), "an index" if name in index else None)
        )
    return columns


def _typed(path: Path, position: int, name: str, cells: Array, role: str | None = None) -> Column:
    def values() -> Array:
        if cells.dtype.kind not in "biuf" or cells.ndim > 1:
            raise InputError(f"{path}: column {name!r} does not hold numbers; choose another")
        if len(bad := np.flatnonzero(~np.isfinite(cells))):
            raise InputError(
                f"{path}: row {bad[0] + 1}, column {name!r} is empty or not finite; "
                "fill the cell or remove the row"
            )
        return cells.astype(np.float64)

    content = {"i": None, "u": None, "f": None, "M": "dates", "m": "times"}
    return Column(position, name, values, role or content.get(cells.dtype.kind, "labels"))


def _check_size(path: Path, values: int) -> None:
    if values > MAX_VALUES:
        raise InputError(f"{path} is over the limit of {MAX_VALUES:,} values; save fewer rows")
