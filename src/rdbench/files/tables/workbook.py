"""A sheet of an .xlsx workbook. Its titles, names and labels are found as in a table of text."""

import csv
import io
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from ...base.escaping import printable
from ...base.units import some
from ...interface import InputError, unknown
from ..options import Reading
from .table import Table
from .text import text_table

MAX_WORKBOOK_BYTES = 256 << 20  # unpacked: about five million cells, which take a minute to read
MAX_CELLS = 10_000_000  # with the empty ones, which cost a file nothing


def workbook_table(path: Path, options: Reading) -> Table:
    """A formula gives its saved value, or else its own text."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise _too_large(path)
    lines = _cells(path, options, saved=False)
    formulas = [(n, i) for n, row in lines.items() for i, c in enumerate(row) if c[:1] == "="]
    if formulas:
        saved = _cells(path, options, saved=True)
        # A library that calculates nothing saves no value with a formula, or 0.
        if any(saved[n][i] not in ("", "0") for n, i in formulas if n in saved):
            lines = saved
    filled = {i for row in lines.values() for i, cell in enumerate(row) if cell}
    columns = range(min(filled, default=0), max(filled, default=0) + 1)
    if len(columns) * len(lines) > MAX_CELLS:
        raise _too_large(path)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for line in range(1, max(lines, default=0) + 1):
        row = lines.get(line, [])
        writer.writerow(row and [row[i] if i < len(row) else "" for i in columns])
    return text_table(lambda: iter([text.getvalue()]), options, "\t")


def _cells(path: Path, options: Reading, *, saved: bool) -> dict[int, list[str]]:
    from openpyxl import load_workbook

    lines = {}
    count = 0
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles
        sheet = _chosen(path, load_workbook(file, read_only=True, data_only=saved), options.array)
        for line, values in islice(enumerate(sheet.values, 1), options.skip, None):
            count = count + len(values) + 1
            if count > MAX_CELLS:
                raise _too_large(path)
            cells = list(map(_text, values))
            if any(cells):
                lines[line] = cells
    return lines


def _text(value: Any) -> str:
    if type(value).__name__.endswith("Formula"):  # of an array, or of a data table
        return "=…"
    return "" if value is None else " ".join(str(value).split("\n")).strip()


def _too_large(path: Path) -> InputError:
    return InputError(f"{path} is over the limit for a workbook; save the sheet as CSV")


def _chosen(path: Path, workbook: Any, name: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in workbook.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # a sheet's own word on its size is often wrong
    if name is not None and name not in sheets:
        raise unknown(f"sheet of {path.name}:", name, map(printable, sheets))
    used = [name] if name else [title for title, sheet in sheets.items() if not _is_empty(sheet)]
    if len(used) > 1:
        held = some(list(map(printable, used)))
        raise InputError(f"{path} has the sheets {held}; choose one with the option `array`")
    return sheets[used[0]] if used else workbook.worksheets[0]


def _is_empty(sheet: Any) -> bool:
    return all(value is None for values in islice(sheet.values, 1000) for value in values)
