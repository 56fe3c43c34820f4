"""The digest of a function that lives in no file, as in a notebook."""

import dis
import hashlib
import io
import types
from collections.abc import Callable
from typing import Any

import cloudpickle


def function_digest(function: Callable[..., Any]) -> str:
    """Of what the function does and the values that it uses, but not of how it was written."""
    buffer = io.BytesIO()
    _Outliner(buffer).dump(function)
    return hashlib.sha256(buffer.getvalue()).hexdigest()


class _Outliner(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles code as its instructions, which name no file, line or docstring."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):
            steps = [(i.opname, i.argval) for i in dis.get_instructions(value) if i.opname != "NOP"]
            return tuple, ([value.co_varnames, steps],)
        reduced = super().reducer_override(value)
        if isinstance(value, types.FunctionType) and reduced is not NotImplemented:
            _, slots = reduced[2]
            slots["__doc__"] = None
        return reduced
