"""A table of a codec's points, in any of the units that people measure in."""

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from ...files.errors import explained
from ...files.formats import opened
from ...files.options import Reading
from ...interface import InputError, positive
from ..held_out import HeldOut
from .points import MAX_POINTS, CodecPoint

if TYPE_CHECKING:
    from ...files.tables.columns import Column
    from ...files.tables.table import Table

MAX_TABLE_BYTES = 1 << 20
RATE_COLUMNS = ("bits", "bits_per_value", "bits_per_dim", "bpp")  # the first three must agree
ERROR_COLUMNS = ("mse", "snr_variance", "snr_mean_square", "snr", "psnr")  # the first wins
SAME_DECIBELS = 0.05  # a smaller difference between the two kinds of snr does not matter
AGREEMENT = 0.02  # between two rates, which may have been rounded
NAME_COLUMNS = ("name", "codec", "method", "algorithm", "model", "label")
WANTED = (
    "give a table with a rate (bits for each row, or bits_per_value), an error (mse, snr or psnr), "
    "and optionally a name"
)
ABOUT_BPP = (
    "give a CSV file with bpp and psnr for whole images, and read them with tile=auto. For small "
    "images or patches, the codec must have coded each alone. Then give bits_per_value, which is "
    "bpp divided by the number of channels"
)


@dataclass(frozen=True)
class Signal:
    """What the other units of a codec's table refer to."""

    dim: int = 1
    variance: float | None = None
    """The mean for each value, on the held-out rows. Decibels need squared error."""
    peak: float | None = None
    span: tuple[float, float] | None = None
    """The least and the greatest held-out value."""
    mean_square: float | None = None
    pixels: int | None = None

    @classmethod
    def of(cls, held_out: HeldOut, peak: float | None) -> "Signal":
        source = held_out.source
        if not held_out.distortion.is_quadratic:
            return cls(source.dim)
        peak = positive("peak", peak) if peak is not None else 1.0 if source.is_image else None
        x = held_out.every
        variance = float(x.var() if source.is_signal else x.var(axis=0).mean())
        span = float(x.min()), float(x.max())
        return cls(source.dim, variance, peak, span, float((x**2).mean()), source.pixels)

    def bits(self, unit: str, rate: float) -> float:
        """For each row."""
        if unit == "bpp" and not self.pixels:
            raise InputError(f"these rows are no tiles of whole images; {ABOUT_BPP}")
        return rate * {"bits": 1, "bpp": self.pixels or 0}.get(unit, self.dim)

    def snr(self, mse: float) -> float | None:
        if self.variance and mse > 0:
            return 10 * math.log10(self.variance / mse)
        return None

    def mse(self, unit: str, decibels: float, place: str) -> float:
        if self.variance is None:
            raise InputError(f"{place}: {unit} needs squared error; give the mean error as mse")
        mean_square = self.mean_square or self.variance
        if unit == "snr" and mean_square > self.variance * 10 ** (SAME_DECIBELS / 10):
            raise InputError(
                f"{place}: snr may be against the variance of the data, {self.variance:.4g}, or "
                f"against their mean square, {mean_square:.4g}, as in torch. Rename the column to "
                "snr_variance or snr_mean_square"
            )
        if unit.startswith("snr"):
            power = mean_square if unit == "snr_mean_square" else self.variance
        elif self.peak is None:
            raise InputError(f"{place}: psnr needs the data's peak; give --peak, such as 1 or 255")
        else:
            power = self.peak**2
        return float(power * 10 ** min(-decibels / 10, 100))


def read_codecs(given: Any, signal: Signal | None = None) -> list[CodecPoint]:
    """From the path of a table, or from a DataFrame."""
    from ...files.tables.columns import columns_of, values_of
    from ...files.tables.table import texts

    label = str(given) if isinstance(given, str | os.PathLike) else "against"
    with explained(label):
        table = _table(given)
        batches = list(table.batches())
        if not 0 < sum(len(batch.places) for batch in batches) <= MAX_POINTS:
            raise InputError(f"it must have 1 to {MAX_POINTS:,} points")
        table.refuse_total_row(batches[-1])
        columns = _named(columns_of(table))
        numeric = [name for name in columns if name not in NAME_COLUMNS]
        points = []
        for batch in batches:
            values = values_of(table, batch, [columns[name] for name in numeric])
            named = next((columns[name] for name in NAME_COLUMNS if name in columns), None)
            names = texts(batch.cells.column(named.position)) if named else [""] * len(values)
            for name, row, place in zip(names, values.tolist(), batch.places, strict=True):
                numbers = dict(zip(numeric, row, strict=True))
                points.append(_point(name, numbers, table.where(place), signal or Signal()))
    return points


def _table(given: Any) -> "Table":
    from ...files.tables.typed import frame_bytes

    if hasattr(given, "itertuples"):
        content: Path | bytes = frame_bytes(given)
    elif isinstance(given, str | os.PathLike):
        content = Path(given).expanduser()
        if not content.is_file():
            raise InputError(f"no such file: {content}; {WANTED}")
        if content.stat().st_size > MAX_TABLE_BYTES:
            raise InputError(f"{content} is over the limit of 1 MiB; {WANTED}")
        start = content.read_bytes().decode(errors="replace")
        if re.match(r'\W*\{\s*"', start):
            raise InputError(f"{content} is JSON, which is not read; {_advice(start)}")
    else:
        raise InputError(f"against takes a table, a name or a function, not {type(given).__name__}")
    table = opened(content, Reading())
    if not hasattr(table, "batches"):
        raise InputError(f"it is an array, which has no names for its columns; {WANTED}")
    return cast("Table", table)


def _named(columns: "list[Column]") -> "dict[str, Column]":
    """The columns of the rates, of the first kind of error that there is, and of the names."""
    known = (*RATE_COLUMNS, *ERROR_COLUMNS, *NAME_COLUMNS)
    pairs = [
        (name, each) for each in columns for name in {*map(_plain, each.headers)} if name in known
    ]
    found = dict(pairs)
    if found.keys() & RATE_COLUMNS[:-1]:
        pairs = [pair for pair in pairs if pair[0] != "bpp"]
        found = dict(pairs)
    errors = [name for name in ERROR_COLUMNS if name in found]
    if not (errors and found.keys() & RATE_COLUMNS) or len(found) < len(pairs):
        names = ", ".join(each.name for each in columns[:20] if each.name)
        held = f"the columns {names}" if names else "no header with bits and mse"
        raise InputError(f"it has {held}; {_advice(names)}")
    return {name: found[name] for name in known if name in found and name not in errors[1:]}


def _point(name: str, numbers: dict[str, float], place: str, signal: Signal) -> CodecPoint:
    *rates, error = numbers
    for column in (rates[0], error):
        is_decibels = "snr" in column
        if not (numbers[column] > -math.inf if is_decibels else 0 <= numbers[column] < math.inf):
            wanted = "a number of decibels" if is_decibels else "a finite number of at least 0"
            found = "has no value" if math.isnan(numbers[column]) else f"is {numbers[column]:g}"
            raise InputError(f"{place}, {column} {found}; give {wanted}")
    bits = {rate: signal.bits(rate, numbers[rate]) for rate in rates}
    first, *others = rates
    # A column `bits` may hold a setting instead, which another rate then shows.
    for other in (each for each in others if not math.isnan(bits[each])):
        if not math.isclose(bits[first], bits[other], rel_tol=AGREEMENT):
            raise InputError(
                f"{place}: the two rates disagree. For rows of {signal.dim} values, {first} gives "
                f"{bits[first]:g} bits and {other} gives {bits[other]:g}; rename the column that "
                "is not the measured rate"
            )
    mse = numbers[error] if error == "mse" else signal.mse(error, numbers[error], place)
    psnr = numbers[error] if error == "psnr" and signal.pixels else None
    return CodecPoint(name or "codec", bits[first], mse, psnr, by_peak=error == "psnr")


def _plain(name: Any) -> str:
    """`PSNR (dB)` is psnr, and `bits per value` is bits_per_value."""
    name = re.sub(r"[ _]*[(\[]?db[)\]]?$", "", str(name).strip().strip('"').lower())
    return re.sub(r"[ -]+", "_", name).replace("/", "_per_")


def _advice(text: str) -> str:
    """For a table that lacks the columns, and that holds this text."""
    has_bpp = re.search(r"(?<![a-z])(bpp|bits[ _/-]+(per[ _-])?pixel)", text, re.IGNORECASE)
    return ABOUT_BPP if has_bpp else WANTED
