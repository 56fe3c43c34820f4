"""A codec's own points, and how far above a curve they lie."""

import csv
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..base.decoding import SUMMARY, read_text
from ..interface import InputError

MAX_POINTS, MAX_BYTES = 1000, 1 << 20
NUMBERS = ("bits", "mse")
WANTED = "give a table with the columns bits (for each row) and mse, and optionally name"

Cells = tuple[str, dict[str, Any]]  # where a row is, and its cells by their columns' names


@dataclass(frozen=True)
class CodecPoint:
    name: str
    bits: float
    mse: float


def read_codecs(table: Any) -> list[CodecPoint]:
    """From the path of a CSV file, or from a DataFrame."""
    if isinstance(table, str | os.PathLike):
        label, rows = str(table), _from_text(Path(table).expanduser())
    elif hasattr(table, "itertuples"):
        label, names = "against", _names(table.columns, "against")
        cells = table.astype(object).where(table.notna(), "").itertuples(index=False)
        rows = [(f"row {i}", dict(zip(names, c, strict=True))) for i, c in enumerate(cells, 1)]
    else:
        raise InputError(f"against takes a path or a DataFrame, not {type(table).__name__}")
    if not 0 < len(rows) <= MAX_POINTS:
        raise InputError(f"{label} has {len(rows):,} rows; give 1 to {MAX_POINTS:,} points")
    has_commas = any("," in str(row[column]) for _, row in rows for column in NUMBERS)
    return [_point(row, f"{label}: {place}", has_commas) for place, row in rows]


def _point(row: dict[str, Any], place: str, has_commas: bool) -> CodecPoint:
    name = str(row.get("name", row.get("codec", ""))).strip()
    if SUMMARY.fullmatch(name):
        raise InputError(f"{place} looks like a summary ({name!r}); remove or rename it")
    bits, mse = (_number(row[column], f"{place}, {column}", has_commas) for column in NUMBERS)
    return CodecPoint(name or "codec", bits, mse)


def _names(header: Any, label: str) -> list[str]:
    names = [str(name).strip().lower() for name in header]
    if any(names.count(column) != 1 for column in NUMBERS):
        raise InputError(f"{label} has the columns {', '.join(names[:20])}; {WANTED}")
    return names


def _from_text(path: Path) -> list[Cells]:
    """The header is the first line that names both columns, and it shows the delimiter."""
    if not path.is_file():
        raise InputError(f"no such file: {path}; {WANTED}")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over the limit of 1 MiB; {WANTED}")
    lines = read_text(path).splitlines(keepends=True)
    for start, line in enumerate(lines):
        for delimiter in ",;\t| ":
            header = {cell.strip().strip('"').lower() for cell in line.split(delimiter)}
            if {"bits", "mse"} <= header:
                return _rows(path, lines, start, delimiter)
    raise InputError(f"{path} has no header with bits and mse; {WANTED}")


def _rows(path: Path, lines: list[str], start: int, delimiter: str) -> list[Cells]:
    padless = (line.rstrip(" \n") + "\n" for line in lines[start:])
    reader = csv.reader(padless, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        (_, header), *body = [(start + reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}: line {start + reader.line_num}: {error}") from None
    names, rows = _names(header, str(path)), []
    for number, row in body:
        if not "".join(row).strip() or (len(row) != len(names) and row[0].startswith("#")):
            continue
        is_short = len(row) <= max(names.index("bits"), names.index("mse"))
        if is_short or "".join(row[len(names) :]).strip():
            raise InputError(
                f"{path}: line {number} does not have the {len(names)} cells of the header; put "
                "quotes around a name with the delimiter in it"
            )
        rows.append((f"line {number}", dict(zip(names, row, strict=False))))
    return rows


def _number(cell: Any, place: str, has_commas: bool) -> float:
    """In a table with decimal commas, a point too may part the thousands."""
    text = str(cell).strip()
    if has_commas and re.fullmatch(r"[1-9]\d{0,2}[,.]\d{3}", text):
        raise InputError(f"{place}: the mark in {text!r} may be for decimals or thousands")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{place} holds {text[:40]!r}; give a finite number of at least 0")
    return value
