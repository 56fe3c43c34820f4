"""The units that people read numbers in."""

import math
from dataclasses import dataclass
from typing import Literal, overload

Unit = Literal["nats", "bits"]


@dataclass(frozen=True)
class Units:
    """Nats and the summed distortion, as in records; or bits and the mean per dimension."""

    name: Unit
    distortion_name: str
    scale: float
    """From a record's distortion to the one that is shown."""

    def information(self, nats: float) -> float:
        return nats / math.log(2) if self.name == "bits" else nats

    def distortion(self, value: float) -> float:
        return value * self.scale


@overload
def information(nats: float, unit: Unit) -> float: ...
@overload
def information(nats: None, unit: Unit) -> None: ...
def information(nats: float | None, unit: Unit) -> float | None:
    return None if nats is None else Units(unit, "", 1).information(nats)


def formatted(value: float, form: str) -> str:
    """As `format`, but a figure below a billion is written out: 9200, and not 9.2e+03."""
    text = format(value, form)
    if "e+" in text and abs(value) < 1e9:
        return f"{float(text):.0f}"
    return text.removesuffix(".")


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def ordinal(number: int) -> str:
    teen = number % 100 in (11, 12, 13)
    return f"{number}{'th' if teen else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def some(items: list[str]) -> str:
    """For a message, which has no room for a long list."""
    if len(items) <= 12:
        return ", ".join(items)
    return f"{', '.join(items[:10])}, …, {items[-1]} ({len(items)} in all)"
