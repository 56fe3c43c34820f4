"""Numbers and names as people read them."""

import math
from dataclasses import dataclass
from typing import Literal

FLAGS = {
    "saturated": (
        "the rate is near log n, the most that n atoms can carry; raise n, or use mixture or rd-vae"
    ),
    "self-reported": "the rate is the solver's own word, which the judge cannot check",
    "crossed": "lower is above upper; estimates from different rows can cross by chance",
    "far-apart": "the bounds are too far apart to say much; from m rows, lower cannot pass log m",
    "stalled": "the solver stopped giving solutions; its last one is ranked",
    "partial": "the channel's last step came late, so an earlier one is scored, on fewer rows",
}


@dataclass(frozen=True)
class Units:
    """Nats and the summed distortion, as in records; or bits and the mean per dimension."""

    name: Literal["nats", "bits"]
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


def printable(text: str) -> str:
    """Users' text, without the characters that would steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
