"""Text and tables for LaTeX. They need no package, and pdflatex compiles them."""

import re
import unicodedata
from collections.abc import Container, Sequence
from dataclasses import dataclass

from ..base.escaping import printable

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

# Lengths are in points. A table sets its own size of type, so that its width is known.
PAGE = 469.0  # 6.5 inches
TYPE_SIZE = 9
PADDING = 4  # on each side of a column
NARROWEST_TEXT = 80.0  # no column of text is wrapped to less
# Characters, and the most that one of them measures in ems. Any other is taken to be a whole em.
WIDTHS = {" .,:;'!il[]": 0.35, "()-frstjI": 0.42, "0123456789abcdeghknopquvxyz/_λ": 0.6, "W": 1.1}


def escaped(text: str) -> str:
    """A character that pdflatex cannot set becomes its number, as in [U+674E]."""
    return "".join(map(_character, _composed(text)))


def table(header: Sequence[str], rows: Sequence[Sequence[str]], text: Container[int]) -> str:
    """A table that is at most 6.5 inches wide.

    Headings and long texts wrap. If that is not enough, the last columns go on in a second part
    below, which repeats the columns that name the rows.

    Args:
        header: the headings.
        rows: the cells, as plain text.
        text: the columns that are set left. The others hold numbers.
    """
    columns = [_Column(name, [row[i] for row in rows], i in text) for i, name in enumerate(header)]
    parts = "\\par\\medskip\\noindent\n".join(map(_tabular, _parts(columns)))
    size = rf"\fontsize{{{TYPE_SIZE}}}{{{TYPE_SIZE + 2}}}\selectfont"
    opening = rf"{{{size}\setlength{{\tabcolsep}}{{{PADDING}pt}}\noindent"
    cells = dict.fromkeys(cell for row in [header, *rows] for cell in row)
    originals = [f"% In Unicode: {printable(cell)}\n" for cell in cells if "[U+" in escaped(cell)]
    return f"{''.join(originals)}{opening}\n{parts}\\par}}\n"


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: list[str]
    is_text: bool

    @property
    def wanted(self) -> float:
        """The width at which nothing wraps."""
        return max(map(_width, [self.heading, *self.cells]))

    @property
    def needed(self) -> float:
        longest_word = max(map(_width, self.heading.split(" ")))
        longest_cell = max(map(_width, self.cells), default=0.0)
        if self.is_text:
            return min(max(longest_word, longest_cell), NARROWEST_TEXT)
        return max(min(longest_word, NARROWEST_TEXT), longest_cell)


def _parts(columns: list[_Column]) -> list[list[_Column]]:
    """Each part begins with the first column, and with the second if that has the names."""
    has_names_second = len(columns) > 1 and columns[1].is_text and not columns[0].is_text
    names = columns[:2] if has_names_second else columns[:1]
    parts = [list(names)]
    for column in columns[len(names) :]:
        if _spare([*parts[-1], column]) < 0:
            parts.append(list(names))
        parts[-1].append(column)
    return parts


def _spare(columns: list[_Column]) -> float:
    return PAGE - sum(column.needed + 2 * PADDING for column in columns)


def _tabular(columns: list[_Column]) -> str:
    """Each column gets what it needs, and the same share of what more it wants."""
    wished = sum(column.wanted - column.needed for column in columns)
    share = min(1.0, _spare(columns) / wished) if wished else 1.0
    set_columns = []
    for column in columns:
        width = column.needed + share * (column.wanted - column.needed)
        heading = _cell(column.heading, width, column.is_text, "b")
        cells = [_cell(cell, width, column.is_text, "t") for cell in column.cells]
        set_columns.append([heading, *cells])
    head, *body = (" & ".join(row) + r" \\" for row in zip(*set_columns, strict=True))
    sides = "".join("l" if column.is_text else "r" for column in columns)
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}%", ""])


def _cell(text: str, width: float, is_text: bool, baseline: str) -> str:
    if _width(text) <= width + 1e-6:
        return escaped(text) if is_text else re.sub(r"^-(?=\d)", "$-$", escaped(text))
    words = [_word(word, width) for word in text.split(" ")]
    ragged = r"\raggedright" if is_text else r"\raggedleft"
    return rf"\parbox[{baseline}]{{{width:.1f}pt}}{{{ragged}\strut {' '.join(words)}\strut}}"


def _word(word: str, width: float) -> str:
    """One that is longer than a line may be broken anywhere."""
    if _width(word) <= width:
        return escaped(word)
    return r"\allowbreak{}".join(map(_character, _composed(word)))


def _width(text: str) -> float:
    """At least what the text measures in Computer Modern, and so in the narrower Times too."""
    ems = 0.0
    for character in _composed(text):
        if _character(character).startswith("{[U+"):
            ems += 6.0
        else:
            ems += next((em for members, em in WIDTHS.items() if character in members), 1.0)
    return ems * TYPE_SIZE


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", printable(text))


def _character(character: str) -> str:
    if character in SYMBOLS:
        return SYMBOLS[character]
    if character.isascii():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"{{\\{ACCENTS[marks[0]]}{{{letter}}}}}"
    return f"{{[U+{ord(character):04X}]}}"
