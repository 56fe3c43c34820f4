"""A codec's own points, and how far above a curve they lie."""

import csv
import math
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..base.text_files import read_text
from ..files.text import cells
from ..interface import InputError

MAX_POINTS = 1000
MAX_TABLE_BYTES = 1 << 20
RATE_COLUMNS = ("bits", "bits_per_value", "bits_per_dim")  # if there are several, they must agree
ERROR_COLUMNS = ("mse", "snr", "psnr")  # the first wins
AGREEMENT = 0.02  # between two rates, which may have been rounded
NAME_COLUMNS = ("name", "codec", "method", "algorithm", "model", "label")
WANTED = (
    "give a table with a rate (bits for each row, or bits_per_value), an error (mse, snr or psnr), "
    "and optionally a name"
)
ABOUT_BPP = (
    "bpp can be compared only if the codec coded each of these rows on its own, as a small image "
    "or a patch. Then give a CSV file with bits_per_value, which is bpp divided by the number of "
    "channels. A codec of whole images uses what neighbouring patches share, so it cannot be "
    "compared with a curve of patches"
)
Cells = tuple[str, dict[str, Any]]  # where a row is, and its cells by their columns' names


@dataclass(frozen=True)
class CodecPoint:
    name: str
    bits: float
    mse: float
    by_peak: bool = field(default=False, compare=False)
    """Whether its error was given as psnr."""


@dataclass(frozen=True)
class Signal:
    """What the other units of a codec's table refer to."""

    dim: int = 1
    variance: float | None = None
    """The mean for each value, on the held-out rows. Decibels need squared error."""
    peak: float | None = None
    span: tuple[float, float] | None = None
    """The least and the greatest held-out value."""

    def snr(self, mse: float) -> float | None:
        if self.variance and mse > 0:
            return 10 * math.log10(self.variance / mse)
        return None

    def mse(self, unit: str, decibels: float, place: str) -> float:
        if self.variance is None:
            raise InputError(f"{place}: {unit} needs squared error; give the mean error as mse")
        if unit == "snr":
            power = self.variance
        elif self.peak is None:
            raise InputError(f"{place}: psnr needs the data's peak; give --peak, such as 1 or 255")
        else:
            power = self.peak**2
        return float(power * 10 ** min(-decibels / 10, 100))


def read_codecs(table: Any, signal: Signal | None = None) -> list[CodecPoint]:
    """From the path of a CSV file, or from a DataFrame."""
    if isinstance(table, str | os.PathLike):
        label = str(table)
        rows = _from_text(Path(table).expanduser())
    elif hasattr(table, "itertuples"):
        label = "against"
        names = _names(table.columns, "against")
        body = table.astype(object).where(table.notna(), "").itertuples(index=False)
        rows = [(f"row {i}", dict(zip(names, c, strict=True))) for i, c in enumerate(body, 1)]
    else:
        raise InputError(f"against takes a path or a DataFrame, not {type(table).__name__}")
    if not 0 < len(rows) <= MAX_POINTS:
        raise InputError(f"{label} has {len(rows):,} rows; give 1 to {MAX_POINTS:,} points")
    has_commas = any("," in str(row[column]) for _, row in rows for column in _numbers(row))
    signal = signal or Signal()
    return [_point(row, f"{label}: {place}", has_commas, signal) for place, row in rows]


def _point(row: dict[str, Any], place: str, has_commas: bool, signal: Signal) -> CodecPoint:
    name = str(next((row[column] for column in NAME_COLUMNS if column in row), "")).strip()
    if cells.SUMMARY.fullmatch(name):
        raise InputError(f"{place} looks like a summary ({name!r}); remove or rename it")
    _, error = _numbers(row)
    bits = _bits(row, place, has_commas, signal.dim)
    value = _number(row[error], f"{place}, {error}", has_commas, is_decibels=error != "mse")
    mse = value if error == "mse" else signal.mse(error, value, place)
    return CodecPoint(name or "codec", bits, mse, by_peak=error == "psnr")


def _bits(row: dict[str, Any], place: str, has_commas: bool, dim: int) -> float:
    """For each row. A column `bits` may instead hold a setting, which another rate then shows."""
    first, *others = [name for name in RATE_COLUMNS if name in row]
    given = [first] + [name for name in others if str(row[name]).strip()]
    rates = {name: _number(row[name], f"{place}, {name}", has_commas) for name in given}
    bits = {name: rate if name == "bits" else rate * dim for name, rate in rates.items()}
    for other in given[1:]:
        if not math.isclose(bits[first], bits[other], rel_tol=AGREEMENT):
            raise InputError(
                f"{place}: the two rates disagree. For rows of {dim} values, {first} gives "
                f"{bits[first]:g} bits and {other} gives {bits[other]:g}; rename the column that "
                "is not the measured rate"
            )
    return bits[first]


def _numbers(names: Collection[str]) -> list[str]:
    """The columns of the rate and of the error, as far as there are such."""
    found = (
        next((name for name in kind if name in names), None)
        for kind in (RATE_COLUMNS, ERROR_COLUMNS)
    )
    return list(filter(None, found))


def _plain(name: Any) -> str:
    """`PSNR (dB)` is psnr, and `bits per value` is bits_per_value."""
    name = re.sub(r"[ _]*[(\[]?db[)\]]?$", "", str(name).strip().strip('"').lower())
    return re.sub(r"[ -]+", "_", name).replace("/", "_per_")


def _names(header: Any, label: str) -> list[str]:
    names = [_plain(name) for name in header]
    if [names.count(column) for column in _numbers(names)] != [1, 1]:
        columns = ", ".join(names[:20])
        raise InputError(f"{label} has the columns {columns}; {_advice(columns)}")
    return names


def _advice(text: str) -> str:
    """For a table that lacks the columns, and that holds this text."""
    has_bpp = re.search(r"(?<![a-z])(bpp|bits[ _/-]+(per[ _-])?pixel)", text, re.IGNORECASE)
    return ABOUT_BPP if has_bpp else WANTED


def _from_text(path: Path) -> list[Cells]:
    """The header is the first line that names both columns, and it shows the delimiter."""
    if not path.is_file():
        raise InputError(f"no such file: {path}; {WANTED}")
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path} is over the limit of 1 MiB; {WANTED}")
    text = read_text(path)
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        raise InputError(f"{path} is JSON, which is not read; {_advice(text)}")
    lines = text.splitlines(keepends=True)
    bare = [re.sub(r"^\s*[#%]+[ ]*(?![,;\t|])", "", line) for line in lines]  # as numpy writes one
    # A comment is the header only if no other line is, and then it is the last that could be.
    comments = [i for i, line in enumerate(lines) if line != bare[i]]
    for start in sorted(set(range(len(lines))) - set(comments)) + comments[::-1]:
        for delimiter in ",;\t| ":
            if len(_numbers([_plain(cell) for cell in bare[start].split(delimiter)])) == 2:
                lines[start] = bare[start]
                return _rows(path, lines, start, delimiter)
    raise InputError(f"{path} has no header with bits and mse; {_advice(text)}")


def _rows(path: Path, lines: list[str], start: int, delimiter: str) -> list[Cells]:
    padless = (line.rstrip(" \n") + "\n" for line in lines[start:])
    reader = csv.reader(padless, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        (_, header), *body = [(start + reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}: line {start + reader.line_num}: {error}") from None
    names = _names(header, str(path))
    rows = []
    for number, row in body:
        if not "".join(row).strip() or (len(row) != len(names) and row[0].startswith("#")):
            continue
        # Between spaces, an empty cell leaves no trace and moves the others.
        least = len(names)
        if delimiter != " ":  # text after the last column of numbers may be left out
            least = 1 + max(map(names.index, _numbers(names)))
        if len(row) < least or "".join(row[len(names) :]).strip():
            raise InputError(
                f"{path}: line {number} does not have the {len(names)} cells of the header; put "
                "quotes around a name with the delimiter in it, and remove marks between thousands"
            )
        rows.append((f"line {number}", dict(zip(names, row, strict=False))))
    return rows


def _number(cell: Any, place: str, has_commas: bool, *, is_decibels: bool = False) -> float:
    """In a table with decimal commas, a point too may part the thousands."""
    text = str(cell).strip()
    if has_commas and re.fullmatch(r"[1-9]\d{0,2}[,.]\d{3}", text):
        raise InputError(f"{place}: the mark in {text!r} may be for decimals or thousands")
    value = _value_of(text)
    if not (value > -math.inf if is_decibels else 0 <= value < math.inf):
        wanted = "a number of decibels" if is_decibels else "a finite number of at least 0"
        raise InputError(f"{place} holds {text[:40]!r}; give {wanted}")
    return value


def _value_of(text: str) -> float:
    """The last mark is taken for the decimal one. NaN for no number."""
    if cells.INFINITE.fullmatch(text):
        return -math.inf if text.startswith("-") else math.inf
    decimal = "," if text.rfind(",") > text.rfind(".") else "."
    value = cells.number(text, decimal)
    return math.nan if value is None else value
