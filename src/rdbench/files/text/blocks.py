"""A text file in blocks of whole rows, and a block's numbers from Arrow's CSV engine."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...interface import Array
from ..columns import Column
from .dialect import Line
from .table import Table

GAPS = ["", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "?", "MM", "-", "."]
LONGEST_CELL = 1 << 17  # characters, as Python's csv module has it


@dataclass(frozen=True)
class Block:
    first_line: int
    text: str
    count: int
    """The number of its lines."""

    def lines(self) -> list[Line]:
        return list(enumerate(self.text.removesuffix("\n").split("\n"), self.first_line))

    def ends(self, count: int) -> tuple[list[Line], list[Line]]:
        """Its first and its last lines; none, if a row may run over several."""
        head = self.text.split("\n", count)[:-1]
        tail = self.text.rstrip().rsplit("\n", count)[1:]
        if any(line.count('"') % 2 for line in head + tail):
            return [], []
        after = self.first_line + self.text.rstrip().count("\n") + 1
        return list(enumerate(head, self.first_line)), list(enumerate(tail, after - len(tail)))


def blocks(chunks: Iterable[str]) -> Iterator[Block]:
    """A chunk that ends within a quoted cell is joined to the next."""
    line = 1
    held = ""
    for chunk in chunks:
        text = held + chunk
        held = ""
        cut = _open_row(text) if '"' in text else None
        if cut:
            text, held = text[:cut], text[cut:]
        count = text.count("\n")
        if not text.endswith("\n"):
            count += 1
        block = Block(line, text, count)
        yield block
        line += block.count
    if held:
        yield Block(line, held, held.count("\n") + 1)


def _open_row(text: str) -> int | None:
    """Where the last row starts, if one of its cells is still open at the end of the text."""
    last = text.rfind('"')
    if text.count('"') % 2 == 0 or len(text) - last > LONGEST_CELL:
        return None
    start = text.rfind("\n", 0, last) + 1
    while start and text.count('"', 0, start) % 2 and len(text) - start < LONGEST_CELL:
        start = text.rfind("\n", 0, start - 1) + 1
    return None if text.count('"', 0, start) % 2 else start


def by_engine(block: Block, table: Table, used: list[Column]) -> Array | None:
    """The numbers, if every line is a plain row. Otherwise the block needs a closer look."""
    import pyarrow as pa
    from pyarrow import csv

    text = block.text
    is_spaced = table.delimiter == " "
    is_unusual = table.is_keyed or any(column.width > 1 or column.is_boolean for column in used)
    if (
        is_unusual
        or (is_spaced and '"' in text)
        or ("#" in text and re.search(r"^\s*#", text, re.M))
    ):
        return None
    if is_spaced:
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    names = [str(i) for i in range(len(table.columns))]
    ends_in_delimiter = text.partition("\n")[0].count(table.delimiter) == len(names)
    spare = ["spare"] if ends_in_delimiter else []
    kind = pa.float64() if table.decimal else pa.int64()
    kinds = {str(column.position): kind for column in used} | dict.fromkeys(spare, pa.null())
    try:
        found = csv.read_csv(
            pa.py_buffer(text.encode()),
            csv.ReadOptions(column_names=names + spare, use_threads=False, block_size=1 << 30),
            csv.ParseOptions(delimiter=table.delimiter),
            csv.ConvertOptions(
                column_types=kinds,
                include_columns=list(kinds),
                null_values=GAPS,
                decimal_point=table.decimal or ".",
            ),
            memory_pool=pa.system_memory_pool(),
        )
    except ValueError:
        return None
    if found.num_rows != block.count or (not table.decimal and "x" in text.lower()):
        return None  # Arrow takes 0x1F for an integer
    batch = found.select([str(column.position) for column in used]).combine_chunks().to_batches()[0]
    values = np.asarray(batch.to_tensor(null_to_nan=True), np.float64)
    return None if np.isnan(values).all(axis=1).any() else values  # such a row may be empty
