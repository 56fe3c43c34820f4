"""A matrix or a vector in a source's definition: a list, an array, or the path of a data file."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from ..base.number_types import to_numpy
from ..interface import Array, InputError, Spec
from .fields import local_file


class Labelled(Spec):
    """Numbers, with a label for each entry of their first axis."""

    values: Any
    labels: list[str] | None = None


def _real_array(value: Any, wanted: str = "real numbers in rows of one length") -> Array:
    if type(value).__module__.partition(".")[0] == "dit":
        raise InputError(
            "is a distribution of dit; give its `pmf`, in the order of the costs' rows"
        )
    with suppress(TypeError, ValueError, AttributeError, ZeroDivisionError):
        array = to_numpy(value)
        if array.dtype.kind in "UO":
            array = np.vectorize(_number, otypes=[float])(array)
        if array.dtype.kind != "c":
            return np.array(array, np.float64, order="C")
    raise InputError(f"should be {wanted}")


def _number(entry: Any) -> float:
    """YAML reads 1/3 as text."""
    if isinstance(entry, str) and "/" in entry:
        above, below = entry.split("/")
        return float(above) / float(below)
    return float(entry)


def _given(value: Any, info: ValidationInfo) -> Array | Path:
    if isinstance(value, str | Path):
        return local_file(value, info)
    return _real_array(value, "a file's path, or real numbers in rows of one length")


def _given_with_labels(value: Any, info: ValidationInfo) -> Array | Path | Labelled:
    """A Series, a DataFrame and a dict have labels."""
    if isinstance(value, Labelled):
        return value
    if isinstance(value, Mapping) and type(value).__module__ in ("builtins", "collections"):
        return Labelled(values=_real_array(list(value.values())), labels=list(map(str, value)))
    if hasattr(value, "iloc") and list(value.index) != list(range(len(value))):
        return Labelled(values=_real_array(value), labels=list(map(str, value.index)))
    return _given(value, info)


GivenArray = Annotated[Any, PlainValidator(lambda value: _real_array(value))]
GivenMatrix = Annotated[Any, PlainValidator(_given)]
GivenWithLabels = Annotated[Any, PlainValidator(_given_with_labels)]
