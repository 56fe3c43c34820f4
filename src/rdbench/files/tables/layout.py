"""What the first lines of a table of text show: its delimiter, its header and its first row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from ...base.units import plural
from ...interface import InputError
from ..options import Reading
from . import cells

LAYOUT_ROWS = 300
LAYOUT_CELLS = 10_000
LEAST_ROWS = 12
COMMENT = re.compile(r'^[ \t]*[#%]+(?: +[^,;\s][^"\n]*| *)$', re.M)
QUOTED = re.compile(r'(?<![^\s,;|])"((?:[^"]|"")++)"(?![^\s,;|])')

Lines = dict[int, str]
Cells = dict[int, list[str]]


class OneOrSeveral(InputError):
    """The `delimiter` may part the cells, or be a mark within one number."""

    delimiter = ","


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str | None
    headers: list[tuple[str, ...]]
    """For each column, the cells above it: its name, and any unit or name of a group."""
    first_line: int
    titles: list[int]
    has_words: bool
    """Whether each line is a word and its vector. Then # is a word like any other."""

    @classmethod
    def of(cls, text: str, options: Reading, delimiter: str | None = None) -> "Layout":
        """From the start of the text. Only names in words are taken for a header here."""
        lines = dict(enumerate(_start(text, options.skip + 3 * LAYOUT_ROWS), 1))
        lines = {n: line for n, line in lines.items() if n > options.skip and line.strip()}
        hint = re.fullmatch(r'"?sep=(.)"?', next(iter(lines.values()), ""))  # as Excel reads it
        plain = {n: line for n, line in lines.items() if not COMMENT.match(line)}
        plain = dict(list(plain.items())[1:]) if hint else plain
        if not plain:
            raise InputError("it holds no rows")
        given = {"tab": "\t", "space": " "}.get(options.delimiter or "", options.delimiter)
        delimiter = delimiter or given or (hint[1] if hint else _delimiter(plain, options.decimal))
        rows = split(plain, delimiter)
        width = _width(rows)
        numeric = _numeric_columns(rows, width)
        first, *_ = rows.values()
        has_counts = first[1:] == [str(width - 1)] and first[0].isdecimal()  # as word2vec's first
        has_words = delimiter == " " and width > 2 and (has_counts or 0 not in numeric)
        remarks = {n: line for n, line in lines.items() if COMMENT.match(line)}
        if has_words:
            found = split(remarks, " ").items()
            rows |= {n: row for n, row in found if len(row) == width and cells.is_number(row[-1])}
        rows = dict(sorted(rows.items())[has_words and has_counts :])
        start = _first_row(rows, width, numeric)
        above = {n: row for n, row in rows.items() if n < start}
        firsts = [row[0] for n, row in rows.items() if n >= start]
        counts = all(map(str.isdecimal, firsts)) and len(firsts) > 1 + (delimiter == ",")
        has_row_names = (counts or 0 not in numeric) and len(set(firsts)) == len(firsts)
        names = _names(above, width, numeric, delimiter, has_row_names)
        if not names and options.header is not False:  # as numpy writes a header
            bare = {n: line.lstrip("#% \t") for n, line in remarks.items() if n < start}
            found = split(bare, delimiter).items()
            names = {n: row for n, row in found if len(row) == width and n >= start - 2}
        elif names and options.header is False:
            start = max(names)
            names = {}
        body = {n: row for n, row in rows.items() if n >= start}
        decimal = options.decimal or cells.decimal_of(body, delimiter)
        headers = [tuple(row[i] for row in names.values()) for i in range(width)]
        if has_words and has_counts:
            headers[0] = ("",)
        titles = [n for n in above if n < start and n not in names]
        return cls(delimiter, decimal, headers, start, titles, has_words)


def _start(text: str, count: int) -> list[str]:
    """So many lines, and any more that close a quote."""
    *lines, rest = text.split("\n", count)
    closing = re.match(r'[^"]*".*', rest) if "".join(lines).count('"') % 2 else None
    return lines + (closing[0].split("\n") if closing else [])


def tidied(text: str, delimiter: str) -> str:
    """Without the spaces that only pad cells, where these would part them or hide a quote."""
    if delimiter != " ":
        is_padded = '"' in text and ' "' in text
        return re.sub(rf'(?m)(^|{re.escape(delimiter)}) +"', r'\1"', text) if is_padded else text
    lines = (b" ".join(line.split()) for line in text.encode().split(b"\n"))
    # A lone quote is a word among word vectors.
    whole = (line.replace(b'"', b"'") if line.count(b'"') % 2 else line for line in lines)
    return b"\n".join(whole).decode()


def split(lines: Lines, delimiter: str) -> Cells:
    """The first rows that are not empty, each by the line on which it starts."""
    csv.field_size_limit(1 << 26)
    reader = csv.reader(
        (tidied(line, delimiter) + "\n" for line in lines.values()), delimiter=delimiter
    )
    numbers = list(lines)
    rows = {}
    widths: Counter[int] = Counter()
    done = 0
    for row in reader:
        if "".join(row).strip():
            rows[numbers[done]] = [cell.strip() for cell in row]
            widths[len(row)] += 1
        done = reader.line_num
        wanted = max(min(LAYOUT_ROWS, LAYOUT_CELLS / max(len(row), 1)), LEAST_ROWS)
        if widths[len(row)] >= wanted:
            break
    return rows


def _delimiter(lines: Lines, decimal: str | None) -> str:
    """The first that parts most lines into several cells, with a value among them."""

    def unquoted(found: re.Match[str]) -> str:
        return "0" if cells.is_value(found[1].strip()) or cells.is_glued(found[1]) else "x"

    text = "\n".join(lines.values())
    every = [line[:2000] for line in QUOTED.sub(unquoted, text).split("\n")]
    body = every[len(every) // 3 :][-100:]  # past any title

    def parts(delimiter: str | None) -> bool:
        rows = [line.split(delimiter, 20) for line in body]
        count = sum(len(row) > 1 and any(cells.is_value(c.strip()) for c in row) for row in rows)
        return count > 0 and 2 * count >= sum(any(map(str.isdigit, line)) for line in body)

    for delimiter in "\t;|":
        if parts(delimiter):
            return delimiter
    with_commas = [word for line in body for word in line.split()[:20] if "," in word]
    if not all(map(cells.is_number, with_commas)) and parts(","):
        return ","
    if all(cells.is_number(line.strip()) for line in body) and (parts(",") or parts(None)):
        header = every[0] if not any(map(cells.is_value, re.split("[, ]", every[0]))) else None
        if with_commas and (decimal == "," or header):
            return "," if decimal != "," and "," in (header or "") else ";"
        line, last = list(lines.items())[-1]
        doubt = OneOrSeveral(
            f"line {line}: {last.strip()!r} may be one number or several; set the option "
            "`delimiter` to , or space for several, or to ; for one"
        )
        doubt.delimiter = " " if parts(None) else ","
        raise doubt
    words = [word for line in body for word in line.split()[:20]]
    if with_commas and sum(map(cells.is_number, words)) < 2 * len(body):
        return "," if parts(",") else ";"
    return " " if parts(None) else ","


def _width(rows: Cells) -> int:
    if not rows:
        raise InputError("it holds no rows")
    with_values = [row for row in rows.values() if any(map(cells.is_value, row))]
    widths = Counter(len(row) for row in reversed(with_values or rows.values()))
    return widths.most_common(1)[0][0]


def _numeric_columns(rows: Cells, width: int) -> list[int]:
    full = [row for row in rows.values() if len(row) == width and any(map(cells.is_value, row))]
    if not full:
        raise InputError(
            "it has a header, but no rows below it"
            if len(rows) == 1
            else "it has no column of numbers, or they are joined to other text"
        )
    later = full[len(full) // 3 :][-20:]
    columns = (list(column) for column in zip(*later, strict=True))
    return [i for i, column in enumerate(columns) if any(column) and cells.hold_values(column)]


def _first_row(rows: Cells, width: int, numeric: list[int]) -> int:
    """The first that has values in most of the columns of numbers."""

    def is_data(row: list[str]) -> bool:
        filled = [row[i] for i in numeric if row[i].strip("-")]
        values = sum(cells.is_value(cell) or cells.fits(cells.MISSING, cell) for cell in filled)
        return 2 * values >= len(filled) > 0

    def is_names(row: list[str]) -> bool:
        return all(row[i] and not cells.is_value(row[i]) for i in numeric) and not is_data(row)

    full = {n: row for n, row in rows.items() if len(row) == width}
    start = next((n for n, row in full.items() if is_data(row)), max(rows))
    # The details of an export, such as "Rows,500", may look like data. The names then follow.
    for n, row in list(full.items())[:LEAST_ROWS]:
        is_detail = [not cells.is_value(each[0]) for m, each in full.items() if m < n]
        if n > start and 0 in numeric and is_names(row) and all(is_detail):
            return next((m for m, each in full.items() if m > n and is_data(each)), start)
    return start


def _names(
    above: Cells, width: int, numeric: list[int], delimiter: str, has_row_names: bool
) -> Cells:
    """The rows just above the data that have a word for each column of numbers."""
    names: Cells = {}
    for n, row in reversed(above.items()):
        filled = max(i for i, cell in enumerate(row, 1) if cell)
        is_text = sum(map(cells.is_value, row)) <= filled / 2
        lacks_a_corner = len(row) == width - 1 >= 2 and width - 1 in numeric and not names
        if lacks_a_corner and has_row_names and (is_text or len(set(row)) == len(row)):
            return {n: ["", *row]}  # as R writes a header above the names of rows
        padded = [row[0].removeprefix("#") or row[0], *row[1:], *[""] * width][:width]
        is_named = all(padded[i] for i in numeric if i) and (len(row) == width or is_text)
        if names and (min(names) > n + 1 or any(map(cells.is_number, row))):
            break
        if filled <= width and is_named:
            names = {n: padded, **names}
        elif names:
            break
        elif len(row) != width and (not is_text or (filled > 1 and delimiter != " ")):
            raise InputError(
                f"line {n} has {plural(filled, 'cell')} and the rows below have {width}; "
                f"correct it, or if it is a title set the option `skip` to {n}"
            )
    return names
