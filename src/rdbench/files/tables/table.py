"""A table as every format gives it: the names of its columns, and its cells in batches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import pyarrow as pa

from ...interface import Array, InputError
from . import cells


class Batch(NamedTuple):
    cells: Any
    """A table of Arrow's."""
    places: Array
    """The number of each row's line in a text, and otherwise that of the row. Both are from 1."""


@dataclass(frozen=True)
class Table:
    headers: list[tuple[str, ...]]
    """For each column, the cells above it. An empty name marks a column that labels the rows."""
    batches: Callable[[], Iterator[Batch]]
    count: Callable[[], int]
    """No fewer than its rows. In a text, that takes a pass over the file."""
    is_text: bool = False
    """Whether the cells are all text, because the format has no types."""
    decimal: str | None = "."
    remarks: list[str] = field(default_factory=list)
    most_values: int | None = None
    """What the size of its file allows."""

    @cached_property
    def head(self) -> Batch:
        for batch in self.batches():
            if len(batch.places):
                return batch
        raise InputError("it has a header, but no rows below it")

    def where(self, place: int) -> str:
        return f"{'line' if self.is_text else 'row'} {place}"

    def first_row(self) -> list[str]:
        return [texts(column.slice(0, 1))[0] for column in self.head.cells.columns]

    def with_first_row_as_header(self) -> "Table":
        first = self.head.places[0]

        def batches() -> Iterator[Batch]:
            for batch in self.batches():
                skipped = int(first in batch.places[:1])
                yield Batch(batch.cells.slice(skipped), batch.places[skipped:])

        return replace(self, headers=[(name,) for name in self.first_row()], batches=batches)

    def refuse_total_row(self, last: Batch) -> None:
        for column in filter(is_string, last.cells.columns):
            *others, name = texts(column.slice(max(len(column) - 100, 0)))
            is_word = self.headers[0] == ("",) or not any(self.headers)  # as among word vectors
            if (
                cells.fits(cells.SUMMARY, name)
                and name not in others
                and not (is_word and name.islower())
            ):
                where = self.where(last.places[-1])
                raise InputError(f"{where} looks like a summary ({name!r}); remove or rename it")


def is_string(column: Any) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def texts(column: Any) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in column.to_pylist()]
