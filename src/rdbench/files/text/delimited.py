"""CSV and its kin, and word vectors.

The layout is worked out from the file's start and a few lines of every later block. The blocks are
then converted one at a time, so the text is never held whole.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.text_files import chunks
from ...interface import Array, InputError
from ..columns import Column, Numbers, Sheet
from ..options import Reading
from . import cells
from .blocks import Block, blocks, by_engine
from .dialect import SAMPLE, Line, Row, declared_delimiter, delimiter_of, split
from .table import Table, gap

COMMENT = re.compile(r"(?!#\t)\s*#+(\s+[^,;\s]|\s*$)")
# The layout of a large file is found from this many characters of each of a few parts.
SURVEY = 100_000
LEAST_LINES = 20  # from each of those parts, however long the lines are


def text_sheet(path: Path, options: Reading) -> Sheet:
    text = Text(path, options)
    return Sheet(text.table.columns, text.read)


class Text:
    def __init__(self, path: Path, options: Reading) -> None:
        self.path = path
        self.options = options
        self.count = 0
        self.promised = 0  # the lines; and the rows, as word2vec's first line says
        lines, last = self._survey()
        with self._naming():
            self.table = self._layout(lines[options.skip :], last)

    def _survey(self) -> tuple[list[Line], list[Line]]:
        """The lines that stand for all, and the last ones if they are not among these."""
        lines = list[Line]()
        others = list[Line]()
        last = list[Line]()
        for block in self._blocks():
            self.count += block.count
            if len(lines) < self.options.skip + LEAST_LINES:
                lines += block.lines()
            else:
                first, last = block.ends(2)
                others += first
        if not last:
            return lines + others, last
        affordable = max(LEAST_LINES, SURVEY // (len(last[-1][1]) + 1))
        if not any(line.count('"') % 2 for _, line in lines):
            lines = lines[: self.options.skip + min(affordable, 3 * SAMPLE)]
        return lines + others[:: 1 + len(others) // affordable], last

    def _layout(self, lines: list[Line], last: list[Line]) -> Table:
        options = self.options
        delimiter = {"tab": "\t", "space": " "}.get(options.delimiter or "", options.delimiter)
        declared = declared_delimiter(lines)
        if declared:
            delimiter = delimiter or declared
            lines = lines[1:]
        comments = {number: line for number, line in lines if COMMENT.match(line)}
        plain = [
            (number, line) for number, line in lines if number not in comments and line.strip()
        ]
        delimiter = delimiter or delimiter_of(plain[:SAMPLE], options)
        self.word_width = _word_width(plain) if delimiter == " " else None
        rows = _filled(split([line for line in lines if not self._is_comment(line)], delimiter))
        if self.word_width and rows[0].cells[1:] == [str(self.word_width - 1)]:
            self.promised = 0
            if rows[0].cells[0].isdecimal():
                self.promised = int(rows.pop(0).cells[0])
        words = {n: split([(n, c.lstrip("# "))], delimiter)[0].cells for n, c in comments.items()}
        has_header = False if self.promised else options.header
        table = Table.of(rows, delimiter, has_header, options.decimal, words)
        if self.promised:
            table.columns[0] = replace(table.columns[0], content="words")
        if not self.word_width or table.columns[0].name:
            table.refuse_total_row(rows + _filled(split(last, delimiter)))
        return table

    def _is_comment(self, line: Line) -> bool:
        """Among word vectors, # is a word like any other."""
        if not COMMENT.match(line[1]):
            return False
        _, *rest = line[1].split()
        return not (len(rest) + 1 == self.word_width and all(map(cells.is_number, rest)))

    def read(self, used: list[Column]) -> Numbers:
        width = sum(column.width for column in used)
        fraction = self.options.fraction(self.count * width)
        values = np.empty((math.ceil(fraction * self.count) + 1, width))
        places = np.empty(len(values), np.int64)
        done = 0
        total = 0
        self.table.skipped |= {"as comments": [], "as empty": []}
        for block in self._blocks():
            with self._naming():
                found, lines = self._convert(block, used)
            total += len(found)
            count = math.ceil(fraction * total) - done
            values[done : done + count] = found[:count]
            places[done : done + count] = lines[:count]
            last_line = lines[-1] if len(lines) else places[max(done - 1, 0)]
            done += count
        if self.promised and self.promised != total:
            raise InputError(
                f"{self.path}: its first line promises {self.promised:,} words, but {total:,} "
                "follow; if it was cut on purpose, set the option `skip` to 1"
            )
        empty = self.table.skipped["as empty"]
        empty[:] = [line for line in empty if line < last_line]
        return Numbers(
            values[:done],
            lambda row, column: gap(self._row(int(places[row])), column),
            self._remarks(),
            total if done < total else None,
        )

    def _convert(self, block: Block, used: list[Column]) -> tuple[Array, Array]:
        """The block's numbers, and the line of each row."""
        table = self.table
        is_large = block.count < self.count
        comments = table.skipped["as comments"]
        above = table.first_line - block.first_line
        if above > 0:
            lines = block.lines()
            comments += [
                line[0] for line in lines[self.options.skip : above] if self._is_comment(line)
            ]
            text = "\n".join(line for _, line in lines[above:])
            block = Block(table.first_line, text, len(lines[above:]))
        if is_large and block.count:
            found = by_engine(block, table, used)
            if found is not None:
                return found, block.first_line + np.arange(block.count)
        lines = block.lines() if block.count else []
        comments += [line[0] for line in lines if self._is_comment(line)]
        every = split([line for line in lines if not self._is_comment(line)], table.delimiter)
        table.skipped["as empty"] += [
            row.line for row in every if not row.filled and row.cells != [""]
        ]
        rows = _filled(every)
        return table.values(rows, used), np.array([row.line for row in rows], int)

    def _row(self, line: int) -> Row:
        block = next(each for each in self._blocks() if each.first_line + each.count > line)
        return split(block.lines()[line - block.first_line :], self.table.delimiter, strict=False)[
            0
        ]

    def _remarks(self) -> list[str]:
        found = self.table.remarks()
        if self.table.decimal == "," and not self.options.decimal:
            found.append("commas are decimal marks")
        return found

    def _blocks(self) -> Iterator[Block]:
        return blocks(chunks(self.path, self.options.encoding))

    @contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None


def _filled(rows: list[Row]) -> list[Row]:
    """A lone "" is how an empty cell of a single column is written."""
    return [row for row in rows if row.filled or row.cells == [""]]


def _word_width(lines: list[Line]) -> int | None:
    """The cells in a line, if the lines are each a word and its vector."""
    rows = [line.split() for _, line in lines[1:SAMPLE]]
    if not rows or len(rows[-1]) < 3 or not all(map(cells.is_number, rows[-1][1:])):
        return None
    has_counts = lines[0][1].split()[1:] == [str(len(rows[-1]) - 1)]
    if has_counts or cells.content([row[0] for row in rows]) == "labels":
        return len(rows[-1])
    return None
