"""Arrays of any library and any number type, converted to numpy's own types."""

from typing import Any

import numpy as np

from ..interface import Array


def type_named(name: str) -> np.dtype[Any]:
    import ml_dtypes  # noqa: F401  (it teaches numpy the names of bfloat16 and fp8)

    return np.dtype(name)


def native(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """A type of numpy's that holds every value of this one, such as float32 for bfloat16 or fp8."""
    if dtype.type.__module__ != "ml_dtypes":
        return dtype
    return np.dtype(np.complex64 if "complex" in dtype.name else np.float32)


def is_numeric(dtype: np.dtype[Any]) -> bool:
    return native(dtype).kind in "biufc"


def to_numpy(value: Any) -> Array:
    """A numpy, JAX, torch or CuPy array, or nested lists, on the host. A masked value is NaN."""
    if hasattr(value, "detach"):
        value = value.detach().cpu().to_dense().resolve_conj()
        if value.is_floating_point() and value.element_size() < 4:
            value = value.float()
    elif type(value).__module__.startswith("cupy"):
        value = value.get()
    array = np.asarray(value)
    array = array.astype(native(array.dtype), copy=False)
    return np.where(value.mask, np.nan, array) if np.ma.is_masked(value) else array


def real_rows(value: Any) -> Array:
    """Rows × values, in float64. A complex number becomes its real and its imaginary part."""
    rows = to_numpy(value).reshape(len(value), -1)
    if rows.dtype.kind == "c":
        return np.ascontiguousarray(rows, np.complex128).view(np.float64)
    with np.errstate(invalid="ignore"):  # a signalling NaN is a gap like any other
        return rows.astype(np.float64, copy=False)
