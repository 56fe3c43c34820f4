"""A solver's keyword arguments: read without importing it, and checked before it runs."""

import ast
import inspect
import json
import subprocess
import sys
import typing
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from ..base.function_ref import FunctionRef
from ..interface import InputError, budgeted, unknown

# The annotations that are checked. Any other lets every value through.
TYPES: dict[str, Any] = {
    "__builtins__": {},
    **{kind.__name__: kind for kind in (bool, float, int, str)},
    **{name: getattr(typing, name) for name in ("Literal", "Optional")},
    **{
        name: getattr(pydantic, name)
        for name in ("NonNegativeFloat", "NonNegativeInt", "PositiveFloat", "PositiveInt")
    },
}


@dataclass(frozen=True)
class Signature:
    types: dict[str, str]
    """The annotation of each parameter, as written."""
    defaults: dict[str, Any]
    """The defaults that are plain data."""
    required: list[str]
    takes_any: bool

    def takes(self, name: str) -> bool:
        return self.takes_any or name in self.types

    def bind(self, solver: str, params: Mapping[str, Any]) -> dict[str, Any]:
        """The checked `params`, over the defaults."""
        for name in self.required:
            if name not in params:
                raise InputError(f"{solver} has no default for {name}; add --set {name}=VALUE")
        bound = dict(self.defaults)
        for name, value in params.items():
            if not self.takes(name):
                raise unknown(f"{solver} parameter", name, self.types)
            try:
                value = _adapter(self.types.get(name, "")).validate_python(_plain(value))
            except pydantic.ValidationError as error:
                raise InputError(f"{solver}.{name}={value!r}: {error.errors()[0]['msg']}") from None
            except (TypeError, ValueError):
                raise InputError(
                    f"{solver}.{name}={value!r} cannot be recorded; use finite numbers or text"
                ) from None
            bound[name] = value
        return dict(sorted(bound.items()))


def signature(code: FunctionRef) -> Signature:
    """Read a plain `def` from its text. Anything else is imported, in a process of its own."""
    if code.pickled is not None:
        return _of_function(code.load())
    try:
        tree = ast.parse(code.path.read_bytes(), code.path)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{code.path} is not valid Python: {error}") from None
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    found = functions.get(code.function)
    if found and {*map(ast.unparse, found.decorator_list)} <= {budgeted.__name__}:
        return _of_syntax(found)
    names = {getattr(n, f, None) for n in ast.walk(tree) for f in ("id", "name", "asname")}
    if not names & {code.function, "*"}:
        raise unknown(f"function of {code.path.name}:", code.function, functions)
    command = [sys.executable, "-BPm", __name__, code.module, code.function, str(code.root or "")]
    with suppress(subprocess.SubprocessError, ValueError):
        probe = subprocess.run(command, input=b"", capture_output=True, timeout=60, check=True)
        return Signature(**json.loads(probe.stdout.splitlines()[-1]))
    return Signature({}, {}, [], takes_any=True)  # it does not import, and its run will say why


def _of_syntax(function: ast.FunctionDef) -> Signature:
    spec = function.args
    positional = spec.posonlyargs + spec.args
    if not positional and not spec.vararg:
        raise InputError(f"{function.name} takes no problem; write def {function.name}(problem)")
    values = [None] * (len(positional) - len(spec.defaults)) + spec.defaults
    pairs = list(zip(positional[1:] + spec.kwonlyargs, values[1:] + spec.kw_defaults, strict=True))
    defaults = {}
    for arg, value in pairs:
        with suppress(TypeError, ValueError):
            defaults[arg.arg] = _plain(ast.literal_eval(value or "missing"))
    types = {arg.arg: ast.unparse(arg.annotation) if arg.annotation else "" for arg, _ in pairs}
    return Signature(types, defaults, [a.arg for a, v in pairs if v is None], bool(spec.kwarg))


def _of_function(function: Callable[..., Any]) -> Signature:
    every = list(inspect.signature(function).parameters.values())
    named = [p for p in every[1:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    defaults = {}
    for parameter in named:
        with suppress(TypeError, ValueError):
            defaults[parameter.name] = _plain(parameter.default)
    return Signature(
        {p.name: inspect.formatannotation(p.annotation) for p in named},
        defaults,
        [p.name for p in named if p.default is p.empty],
        any(p.kind is p.VAR_KEYWORD for p in every),
    )


def _plain(value: Any) -> Any:
    """`value` as strict JSON would give it back."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return json.loads(json.dumps(value, allow_nan=False))


@cache
def _adapter(annotation: str) -> pydantic.TypeAdapter[Any]:
    try:
        return pydantic.TypeAdapter(eval(annotation.strip("'"), dict(TYPES)))
    except Exception:
        return pydantic.TypeAdapter(Any)


if __name__ == "__main__":
    module, name, root = sys.argv[1:]
    with redirect_stdout(sys.stderr):
        found = _of_function(FunctionRef(module, name, Path(root) if root else None).load())
    print("\n" + json.dumps(vars(found)))
