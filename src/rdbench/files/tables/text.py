"""CSV and its kin, and word vectors. Arrow parses the rows, a block of lines at a time."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ...base.units import plural
from ...interface import Array, InputError
from ..options import Reading
from . import cells
from .layout import COMMENT, LEAST_ROWS, Layout, split, tidied
from .table import Batch, Table, texts

LONGEST_CELL = 1 << 17  # characters of a quoted cell that runs over several lines
MOST_NOTES = 10  # lines below a table

Chunks = Callable[[], Iterator[str]]


def text_table(chunks: Chunks, options: Reading, delimiter: str | None = None) -> Table:
    """From a function that gives the text in whole lines."""
    start = ""
    for block, _ in _blocks(chunks()):
        start += block
        if start.count("\n") > options.skip + 2 * LEAST_ROWS:
            break
    layout = Layout.of(start + "\n", options, delimiter)
    remarks = ["commas are decimal marks"] if layout.decimal == "," and not options.decimal else []
    if layout.titles:
        remarks.append(f"skipped {_lines(layout.titles)} above the table")

    def bodies() -> Iterator[tuple[str, int]]:
        line = 1
        for text, is_last in _blocks(chunks()):
            above = max(layout.first_line - line, 0)
            count = text.count("\n")
            body = "".join(text.split("\n", above)[above:]) if above else text
            if is_last:
                body, notes = _without_notes(body, layout)
                remark = f"skipped the note {notes[:40]!r} below the table"
                remarks.extend([remark] if notes and remark not in remarks else [])
            if body and not body.isspace():
                yield body, line + above
            line += count

    def batches() -> Iterator[Batch]:
        ahead = deque[Future[Batch]]()
        with ThreadPoolExecutor(1) as parser:  # it works while the caller converts a batch
            for body, line in bodies():
                ahead.append(parser.submit(_parsed, body, line, layout))
                if len(ahead) > 1:
                    yield ahead.popleft().result()
            yield from (each.result() for each in ahead)

    def count() -> int:
        return sum(chunk.count("\n") for chunk in chunks()) + 1

    return Table(layout.headers, batches, count, True, layout.decimal, remarks)


def _blocks(chunks: Iterator[str]) -> Iterator[tuple[str, bool]]:
    """Each with whether it is the last. One that ends within a quoted cell is made longer."""
    text = ""
    for chunk in chunks:
        is_open = '"' in text[-LONGEST_CELL:] and text.count('"') % 2
        if text and not (is_open and len(text) < 64 * LONGEST_CELL):
            yield text, False
            text = ""
        text += chunk
    yield text, True


def _without_notes(text: str, layout: Layout) -> tuple[str, str]:
    """A note is a last line with words in its first cell, and no value."""
    lines = text.rsplit("\n", MOST_NOTES)
    note = ""
    while len(lines) > 1 and lines[-1].count('"') % 2 == 0:
        first, *others = split({0: lines[-1]}, layout.delimiter).get(0, [""])
        row = [first, *others] if layout.delimiter != " " else [first, *others[:1]]
        if '""' in lines[-1] or (
            first and (cells.is_value(first) or cells.fits(cells.MISSING, first))
        ):
            break
        if any(row[1:]) and (layout.delimiter != " " or any(map(cells.is_value, others))):
            break
        if cells.fits(cells.DATE, first) or (
            first and len(layout.headers) == 1 and first[0].isdigit()
        ):
            break
        note = first or note
        lines.pop()
    return "\n".join(lines) + "\n", note


def _parsed(text: str, first_line: int, layout: Layout) -> Batch:
    if not layout.has_words and ("#" in text or "%" in text):
        text = COMMENT.sub("", text)
    text = tidied(text, layout.delimiter)
    names = [str(i) for i in range(len(layout.headers))]
    uneven = []

    def set_aside(row: Any) -> str:
        uneven.append(row)
        return "skip"

    content = text.encode()
    table = csv.read_csv(
        pa.py_buffer(content),
        csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
        csv.ParseOptions(
            delimiter=layout.delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
    for row in uneven:
        if row.text.strip(f'{layout.delimiter} \t"'):
            line = first_line + text.count("\n", 0, f"\n{text}".find(f"\n{row.text}"))
            count = plural(row.actual_columns, "cell")
            raise InputError(
                f"line {line} has {count} and the other rows have {len(names)}; "
                "correct or remove it. Put quotes around a cell with the delimiter in it, and "
                "remove marks between thousands"
            )
    lines = first_line + np.arange(len(table) + len(uneven))
    lines = np.delete(lines, [row.number - 1 for row in uneven])
    if '"' in text:
        lines += _lines_within_cells(table, lines, layout.delimiter)
    is_empty = _is_empty(table)
    return (
        Batch(table.filter(~is_empty), lines[~is_empty]) if is_empty.any() else Batch(table, lines)
    )


def _lines_within_cells(table: Any, lines: Array, delimiter: str) -> Array:
    """By how many each row is moved down. A quote that is never closed would swallow rows."""
    counts = np.zeros(len(table), int)
    mark = re.escape(delimiter)
    looks_like_a_row = re.compile(rf"\n(.*{mark})?[-+]?[\d.]+({mark}|\n|$)")
    for column in table.columns:
        own = np.nan_to_num(cells.floats(pc.count_substring(column, "\n"))).astype(int)
        places = np.flatnonzero(own)
        for place, cell in zip(
            places, texts(column.take(places)) if len(places) else [], strict=True
        ):
            is_wide = cell.count(delimiter) >= table.num_columns - 1
            if is_wide and looks_like_a_row.search(cell) and not cells.is_vector(cell):
                raise InputError(f"line {lines[place]}: a quote runs on over other rows; close it")
        counts += own
    return np.asarray(counts.cumsum() - counts)


def _is_empty(table: Any) -> Array:
    """In a single column, "" is how a missing value is written."""
    is_empty = np.ones(len(table), bool)
    for column in table.columns:
        lengths = pc.binary_length(column)
        trimmed = cells.floats(pc.binary_length(pc.ascii_trim_whitespace(column)))
        is_quoted = (cells.floats(lengths) == 0) & (table.num_columns == 1)
        is_empty &= ~(trimmed > 0) & ~is_quoted
        if not is_empty.any():
            break
    return is_empty


def _lines(numbers: list[int]) -> str:
    return f"line {numbers[0]}" if len(numbers) == 1 else f"lines {numbers[0]} to {numbers[-1]}"
