"""Text and tables for LaTeX. pdflatex compiles them, with the package graphicx."""

import re
import sys
import textwrap
import unicodedata
from collections.abc import Container, Sequence
from typing import Any

from ..base.escaping import printable

# pandas' own escaping leaves out brackets, <, >, | and Unicode, which pdflatex refuses or garbles.
SYMBOLS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # each has a meaning after \\ or !
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "–": "--", "−": "$-$"},
    **{"λ": r"$\lambda$", "Σ": r"$\Sigma$", "±": r"$\pm$", "×": r"$\times$", "…": r"\dots{}"},
    **{"½": r"$\frac12$", "‖": r"$\|$", "²": "$^2$", "⁴": "$^4$", "β": r"$\beta$", "’": "'"},
    **{"ß": r"{\ss}", "ø": r"{\o}", "Ø": r"{\O}", "ł": r"{\l}", "Ł": r"{\L}", "ı": r"{\i}"},
    **{"æ": r"{\ae}", "Æ": r"{\AE}", "œ": r"{\oe}", "Œ": r"{\OE}"},
}
ACCENTS = {  # Unicode's combining marks, and their commands
    **{"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u"},
    **{"\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d"},
    "\u0327": "c",
}

WIDTH = r"\ifdim\width>\linewidth\linewidth\else\width\fi"  # the table's own, if that fits
# Longer texts wrap, so that a table is seldom scaled down. Both count characters.
LONGEST_HEADING = 12
LONGEST_TEXT = 36


def escaped(text: str) -> str:
    """A character that pdflatex cannot set becomes its number, as in [U+674E]."""
    return "".join(map(_character, unicodedata.normalize("NFC", printable(text))))


def table(header: Sequence[str], rows: Sequence[Sequence[str]], text: Container[int]) -> str:
    """A table that is scaled down if it is wider than the line.

    Args:
        header: the headings.
        rows: the cells, as plain text.
        text: the columns that are set left. The others hold numbers.
    """
    import pandas as pd

    sides = ["l" if i in text else "r" for i in range(len(header))]
    cells = [[_cell(cell, side) for cell, side in zip(row, sides, strict=True)] for row in rows]
    styler = pd.DataFrame(cells, columns=list(map(_heading, header, sides))).style.hide()
    rules: list[Any] = [
        {"selector": f"{place}rule", "props": ":hline;"} for place in ("top", "mid", "bottom")
    ]
    with pd.option_context("styler.render.max_elements", sys.maxsize):  # or it would drop rows
        tabular = styler.set_table_styles(rules).to_latex(column_format="".join(sides))
    texts = dict.fromkeys(cell for row in [header, *rows] for cell in row)
    originals = [f"% In Unicode: {printable(each)}\n" for each in texts if "[U+" in escaped(each)]
    return "".join(originals) + f"\\noindent\\resizebox{{{WIDTH}}}{{!}}{{%\n{tabular.rstrip()}}}\n"


def _heading(text: str, side: str) -> str:
    """A task's name wraps at its comma, so that its slope stays on one line."""
    parts = re.split(r"(?<=,) ", text)
    lines = [line for part in parts for line in textwrap.wrap(part, LONGEST_HEADING)]
    return _stacked(lines, side, "b")


def _cell(text: str, side: str) -> str:
    if side == "r":
        return re.sub(r"^-(?=\d)", "$-$", escaped(text))
    return _stacked(textwrap.wrap(text, LONGEST_TEXT), side, "t")


def _stacked(lines: list[str], side: str, baseline: str) -> str:
    body = r"\\".join(map(escaped, lines))
    if len(lines) < 2:
        return body
    return rf"\begin{{tabular}}[{baseline}]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"


def _character(character: str) -> str:
    if character in SYMBOLS:
        return SYMBOLS[character]
    if character.isascii():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"{{\\{ACCENTS[marks[0]]}{{{letter}}}}}"
    return f"{{[U+{ord(character):04X}]}}"
