"""The forms in which the functions take their arguments."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..interface import InputError

PathLike = str | os.PathLike[str]


def several(value: Any) -> list[Any]:
    """A list of one, unless it is a list already. None is an empty one."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple | range) else [value]


def numbers(value: Any) -> list[Any]:
    """As `several`, where an array is a list too."""
    return several(value.tolist() if isinstance(value, np.ndarray) else value)


def grid_of(
    params: Mapping[str, Any] | None, grid: Mapping[str, Sequence[Any]] | None
) -> dict[str, list[Any]]:
    found = {key: [value] for key, value in (params or {}).items()}
    for key, values in (grid or {}).items():
        if key in found:
            raise InputError(f"{key} is in both params and grid; remove one of them")
        found[key] = numbers(values) or [values]
        if isinstance(values, list | tuple | range) and not values:
            raise InputError(f"the grid has no value for {key}; give at least one")
    return found
