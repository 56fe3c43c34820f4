"""The errors that users see, and the checks of arguments that raise them."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A request that cannot be met. The message names the thing, the cause and the remedy."""


class Invalid(InputError):
    """A solution that cannot be scored."""


class Incomplete(RuntimeError):
    """Some runs left no record, through no fault of their solver."""


class Unsupported(Exception):
    """Raised by a solver for a problem that it cannot take."""


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest that is."""
    names = list(choices)
    near = get_close_matches(str(name).lower(), names, n=1)
    if near:
        return InputError(f"unknown {what} {name!r}; did you mean {near[0]!r}?")
    remedy = f"choose from {', '.join(names[:40])}" if names else "there is none to choose from"
    return InputError(f"unknown {what} {name!r}; {remedy}")


def positive(name: str, value: Any) -> float:
    """`value` as a float, if it is a finite number above 0."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {value!r}")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
