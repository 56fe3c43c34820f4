"""Tables in other languages, in which users' text stays text."""

import re
from collections.abc import Container, Iterable, Sequence

from .wording import printable


def markdown(text: str) -> str:
    """Entities cannot start a tag, a link or emphasis, nor end a cell."""
    special = r"[\\`*_\[\]<>&|~$#!@]|:(?=//|\w+:)|(?<=www)\."
    return re.sub(special, lambda found: f"&#{ord(found[0])};", printable(text))


def markdown_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text: Container[int]
) -> str:
    """The `text` columns are set left, and the others right."""
    rule = ["---" if i in text else "---:" for i in range(len(header))]
    lines = [map(markdown, header), rule, *(map(markdown, row) for row in rows)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
