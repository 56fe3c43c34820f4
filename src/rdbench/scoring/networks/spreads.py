"""What the second output of an encoder may be."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...interface import Array, Invalid

DEFAULT = "log_scale"


@dataclass(frozen=True)
class Spread:
    noun: str
    to_log_scale: Callable[[Array], Array]
    from_scale: Callable[[Any], Any]
    """For a torch tensor."""


SPREADS = {
    "log_scale": Spread("a log-scale", lambda values: values, lambda scale: scale.log()),
    "log_variance": Spread(
        "a log-variance", lambda values: values / 2, lambda scale: 2 * scale.log()
    ),
    "scale": Spread("a scale", np.log, lambda scale: scale),
    "variance": Spread("a variance", lambda values: np.log(values) / 2, lambda scale: scale**2),
}


def spread_name(given: Any) -> str | None:
    """From a string, or from the array that holds one in a file."""
    if given is None:
        return None
    if isinstance(given, np.ndarray) and given.size == 1:
        given = given.item()
    if isinstance(given, bytes):
        given = given.decode(errors="replace")
    if not isinstance(given, str) or given not in SPREADS:
        raise Invalid(f"spread is {repr(given)[:50]}; choose from {', '.join(SPREADS)}")
    return str(given)
