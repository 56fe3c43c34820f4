"""What a page is made of. Text in a block is plain: each output escapes it in its own way."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..base.escaping import slug
from ..identity.digests import digest
from .charts import Chart


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None
    """For sorting, and in full precision for CSV."""
    link: str | None = None
    """A page of the site."""
    url: str | None = None
    """A page elsewhere, which an entry names."""
    solver: str | None = None
    """Whose colour it wears."""
    shade: tuple[str, str] | None = None
    """In a heat map, the colours of its ground and of its text."""

    @property
    def is_number(self) -> bool:
        return self.value is not None or self == number(None)


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Note:
    text: str
    link: str | None = None
    url: str | None = None


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    rows: list[list[Cell]]
    caption: str = ""
    marked: frozenset[int] = frozenset()
    """Rows that stand beside the ranking."""
    chart: Chart | None = None
    """The same as a figure, for a paper."""

    @cached_property
    def text_columns(self) -> set[int]:
        numeric = {i for row in self.rows for i, cell in enumerate(row) if cell.is_number}
        return set(range(len(self.header))) - numeric

    def without(self, *names: str) -> "Table":
        kept = [i for i, name in enumerate(self.header) if name not in names]
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, header=[self.header[i] for i in kept], rows=rows)

    @property
    def texts(self) -> list[list[str]]:
        return [[cell.text for cell in row] for row in self.rows]


@dataclass(frozen=True)
class Figure:
    name: str
    spec: Chart
    caption: str


@dataclass(frozen=True)
class Picture:
    name: str
    png: Callable[[], bytes]
    caption: str


Block = Heading | Note | Command | Table | Figure | Picture


@dataclass(frozen=True)
class Page:
    name: str
    title: str
    blocks: list[Block] = field(default_factory=list)


def file_name(*words: str, of: object) -> str:
    """Readable, harmless, and different for different things."""
    readable = slug("-".join(word[:24] for word in words))
    unique = digest([words, of])[:8]
    return f"{readable}-{unique}".lower()


def number(value: float | None, form: str = ".3g") -> Cell:
    return Cell("–") if value is None else Cell(format(value, form), value)
