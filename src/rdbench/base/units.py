"""The units that people read numbers in."""

import math
from dataclasses import dataclass
from typing import Literal

Unit = Literal["nats", "bits"]


@dataclass(frozen=True)
class Units:
    """Nats and the summed distortion, as in records; or bits and the mean per dimension."""

    name: Unit
    metric: str
    dim: int

    def information(self, nats: float) -> float:
        return nats / math.log(2) if self.name == "bits" else nats

    def distortion(self, value: float) -> float:
        return value if self.name == "nats" else value * self.per_dimension

    @property
    def per_dimension(self) -> float:
        return (2 if self.metric == "squared" else 1) / self.dim

    @property
    def distortion_name(self) -> str:
        summed, mean = {
            "squared": ("½‖x−y‖²", "mean squared error"),
            "absolute": ("Σ|x−y|", "mean absolute error"),
            "hamming": ("Hamming distance", "symbol error rate"),
        }.get(self.metric, (self.metric, self.metric))
        return summed if self.name == "nats" else mean


def information(nats: float | None, unit: Unit) -> float | None:
    return None if nats is None else Units(unit, "", 1).information(nats)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
