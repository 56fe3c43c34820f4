"""What a page is made of. Text in a block is plain: each output escapes it in its own way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ..analysis.ranking import Place
from ..base.units import formatted
from ..records.schema import Record
from . import addresses
from .charts import Rows


class Link(NamedTuple):
    text: str
    address: str
    """Within the site, or a web address."""


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None
    """For sorting, and in full precision for CSV."""
    link: str | None = None
    solver: str | None = None
    """Whose colour it wears."""
    shade: tuple[str, str] | None = None
    """In a heat map, the colours of its ground and of its text."""

    @property
    def is_number(self) -> bool:
        return self.value is not None


@dataclass(frozen=True)
class Heading:
    text: str
    anchor: str | None = None
    level: int = 2


@dataclass(frozen=True)
class Note:
    text: str
    links: Sequence[Link] = ()
    """They follow the text."""


@dataclass(frozen=True)
class Command:
    """Text to copy."""

    text: str


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    rows: list[list[Cell]]
    caption: str = ""
    marked: frozenset[int] = frozenset()
    """Rows that stand beside the ranking."""
    is_ranking: bool = False
    """Then it is also offered as LaTeX."""
    is_heat_map: bool = False
    only_links: Sequence[str] = ()
    """The columns that mean nothing outside the site, and which downloads leave out."""

    @cached_property
    def text_columns(self) -> set[int]:
        found = set()
        for i in range(len(self.header)):
            cells = [row[i] for row in self.rows]
            are_missing = all(cell.text == "–" for cell in cells)
            if not are_missing and not any(cell.is_number for cell in cells):
                found.add(i)
        return found

    def without(self, *names: str) -> "Table":
        kept = [i for i, name in enumerate(self.header) if name not in names]
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, header=[self.header[i] for i in kept], rows=rows)

    def without_empty_columns(self) -> "Table":
        if not self.rows:
            return self
        filled = {
            self.header[i] for row in self.texts for i, text in enumerate(row) if text.strip("–")
        }
        return self.without(*(name for name in self.header if name not in filled))

    @property
    def texts(self) -> list[list[str]]:
        return [[cell.text for cell in row] for row in self.rows]


class Drawable(Protocol):
    @property
    def rows(self) -> Rows: ...

    def for_screen(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Figure:
    name: str
    chart: Drawable
    caption: str


@dataclass(frozen=True)
class Picture:
    name: str
    png: Callable[[], bytes]
    caption: str


@dataclass(frozen=True)
class Card:
    """A summary of another page."""

    title: Link
    sentences: list[str]
    chart: Drawable | None = None


@dataclass(frozen=True)
class Cards:
    cards: list[Card]


Block = Heading | Note | Command | Table | Figure | Picture | Cards
Files = dict[str, bytes | Path]
"""By their addresses within the site. A path is of a file to copy."""


@dataclass(frozen=True)
class Page:
    address: str
    title: str
    blocks: list[Block] = field(default_factory=list)
    files: Files = field(default_factory=dict)
    """Those that it links to, apart from the downloads of its tables and figures."""

    @property
    def name(self) -> str:
        return self.address.removesuffix(".html")


def number(value: float | None, form: str = ".3g") -> Cell:
    return Cell("–") if value is None else Cell(formatted(value, form), value)


def rank(place: Place | None) -> Cell:
    """Solvers that tie all have the first of their places."""
    return Cell(str(place), place.first) if place else Cell("–")


def solver_cell(label: str, record: Record) -> Cell:
    return Cell(label, link=addresses.solver(record), solver=record.solver)
