"""Keeping users' text as text: in a terminal, a file's name, Markdown and CSV."""

import csv
import io
import re
from collections.abc import Container, Iterable, Sequence


def printable(text: str) -> str:
    """Users' text, without the characters that would steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def markdown(text: str) -> str:
    """pandas escapes no Markdown. Entities cannot start a tag, link or emphasis, nor end a cell."""
    special = r"[\\`*_\[\]<>&|~$!@]|#(?=.)|:(?=//|\w+:)|(?<=www)\."
    return re.sub(special, lambda found: f"&#{ord(found[0])};", printable(text))


def markdown_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text: Container[int]
) -> str:
    """The `text` columns are set left, and the others right."""
    import pandas as pd

    cells = [[markdown(cell) for cell in row] for row in rows]
    frame = pd.DataFrame(cells, columns=[markdown(name) for name in header])
    sides = ["left" if i in text else "right" for i in range(len(header))]
    return (
        frame.to_markdown(index=False, colalign=sides if cells else None, disable_numparse=True)
        + "\n"
    )


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""

    def inert(value: object) -> object:
        if not isinstance(value, str):
            return value
        if value.lstrip().startswith(("=", "+", "-", "@")):
            return "'" + printable(value)
        return printable(value)

    output = io.StringIO()
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(map(inert, row) for row in [header, *rows])
    return output.getvalue()


def slug(name: str) -> str:
    """`name` as a harmless part of a file's name."""
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:48] or "x"
