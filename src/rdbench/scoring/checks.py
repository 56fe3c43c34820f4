"""Reading a solution's arrays, and refusing those that cannot be right."""

from typing import Any

import numpy as np

from ..base.number_types import to_numpy
from ..interface import Array, Invalid

HALF_PRECISION = 1e-2  # how far rounding to 16 bits can take a sum of weights, or BᵀB, from 1 or I


def to_host(value: Any, name: str) -> Array:
    """A numpy, JAX, torch or CuPy array, or nested lists, in float64."""
    try:
        array = to_numpy(value)
        if array.dtype.kind in "cOSUMm":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise Invalid(f"{name} is not an array of real numbers: {error}") from None


def frozen(value: Any, name: str) -> Any:
    """An array that is fully computed and cannot change, so no work is left for after the clock.

    The arrays of JAX, torch and CuPy stay on their device. Anything else is read at once.
    """
    library = type(value).__module__.partition(".")[0]
    if value is None:
        return None
    if library == "jaxlib":
        return value.block_until_ready()
    if library == "torch" and hasattr(value, "detach"):
        return value.detach().clone()
    if library == "cupy":
        return value.copy()
    try:
        return np.array(to_numpy(value))
    except (TypeError, ValueError) as error:
        raise Invalid(f"{name} is not an array: {error}") from None


def finite(value: Any, name: str) -> Array:
    array = to_host(value, name)
    if not np.isfinite(array).all():
        cause = "NaN" if np.isnan(array).any() else "an infinite value"
        raise Invalid(f"{name} holds {cause}; every number must be finite")
    return array


def rows_of(arrays: dict[str, Array], name: str, dim: int) -> Array:
    """The array `name` as n × dim. For a scalar source, a list of numbers will do."""
    rows = arrays.get(name, np.empty(0))
    if rows.ndim == 1 and dim == 1:
        rows = rows[:, None]
    if rows.ndim != 2 or rows.shape[1] != dim or not len(rows):
        raise Invalid(f"{name} has shape {rows.shape}; this source needs (n, {dim}), with n ≥ 1")
    return rows


def shaped(arrays: dict[str, Array], name: str, *shape: int | str) -> Array:
    """The array `name`, if it has this shape. A length that is given as a letter is free."""
    array = arrays.get(name, np.empty(0))
    lengths = zip(array.shape, shape, strict=False)
    if array.ndim != len(shape) or any(has != n for has, n in lengths if isinstance(n, int)):
        wanted = str(shape).replace("'", "")
        raise Invalid(f"{name} has shape {array.shape}; it must be {wanted}")
    return array


def weights_of(arrays: dict[str, Array], size: int) -> Array | None:
    """Weights that sum to exactly 1, or None if none are given."""
    if "weights" not in arrays:
        return None
    weights = shaped(arrays, "weights", size)
    if weights.min() < 0:
        raise Invalid(f"weights must not be negative, and one is {weights.min():g}")
    if abs(weights.sum() - 1) > HALF_PRECISION:
        raise Invalid(f"weights sum to {weights.sum():g}; divide them by their sum")
    return np.asarray(weights / weights.sum())
