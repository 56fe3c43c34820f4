"""When two solvers have the same code: by digests of a function and of its local modules."""

import ast
import dis
import hashlib
import io
import pickletools
import sysconfig
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import cloudpickle

from ..base.function_ref import BUILT_IN_SOLVERS, FunctionRef
from ..interface import InputError
from .digests import digest


@dataclass(frozen=True)
class Imports:
    local: dict[str, Path]
    """The user's own modules, and those of the built-in solvers, by name."""
    libraries: frozenset[str]
    """The top level of every name that they import."""


def code_digest(function: FunctionRef) -> str:
    """Changes with what the code does, and not with its comments, docstrings or layout."""
    top = function.pickled_digest or syntax_digest(function.path)
    modules = {name: syntax_digest(path) for name, path in imports_of(function).local.items()}
    return digest([function.function, {"": top} | modules])


def syntax_digest(path: Path) -> str:
    return _read(path.read_bytes())[0]


def imports_of(function: FunctionRef) -> Imports:
    """Follow the imports, as far as they stay in local modules."""
    queue = [function.module]
    if function.pickled is not None:
        words = (word for _, word, _ in pickletools.genops(function.pickled))
        queue = [w for w in words if isinstance(w, str) and w.replace(".", "_").isidentifier()]
    seen = set()
    local = {}
    while queue:
        name = queue.pop()
        if name in seen or not name:
            continue
        seen.add(name)
        queue.append(name.rpartition(".")[0])
        path = function.locate(name)
        if path and _is_local(function, name, path):
            local[name] = path
            queue.extend(_imported_names(name, path))
    return Imports(local, frozenset(name for name in seen if "." not in name))


def is_library(path: Path) -> bool:
    """Whether a file belongs to Python, or to an installed package."""
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(installed) or path.is_relative_to(sysconfig.get_path("stdlib"))


def _is_local(function: FunctionRef, module: str, path: Path) -> bool:
    top = module.partition(".")[0]
    if top == "rdbench":
        return module.startswith(BUILT_IN_SOLVERS)
    return top == function.module.partition(".")[0] or not is_library(path)


@lru_cache(maxsize=256)
def _read(content: bytes) -> tuple[str, list[ast.AST]]:
    """A file's digest without its prose, and the nodes of its code that may import something."""
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):  # the run that imports it will say so
        return hashlib.sha256(content).hexdigest(), []
    nodes = list(ast.walk(tree))
    for node in nodes:
        body = getattr(node, "body", None)
        if isinstance(body, list):
            body[:] = [statement for statement in body if not _does_nothing(statement)]
    importing = ast.Import | ast.ImportFrom | ast.Call
    text = ast.unparse(_FStrings().visit(tree))
    return digest(text), [node for node in nodes if isinstance(node, importing)]


class _FStrings(ast.NodeTransformer):
    """Spells out f-strings, because each version of Python unparses them with other quotes."""

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.Name:
        return ast.Name(f"f{self._text(node)!r}")

    def _text(self, node: ast.expr | None) -> str:
        match node:
            case ast.JoinedStr(parts):
                return "".join(map(self._text, parts))
            case ast.Constant(str(text)):
                return text.replace("{", "{{").replace("}", "}}")
            case ast.FormattedValue(value, conversion, form):
                suffix = f"!{chr(conversion)}" if conversion > 0 else ""
                suffix += f":{self._text(form)}" if form else ""
                return "{" + ast.unparse(self.visit(value)) + suffix + "}"
        return ""


def _does_nothing(statement: ast.stmt) -> bool:
    match statement:
        case ast.Expr(ast.Constant()) | ast.Pass():
            return True
    return False


def _imported_names(module: str, path: Path) -> Iterator[str]:
    """Every name that a file may import as a module, at any depth of its code."""
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    for node in _read(path.read_bytes())[1]:
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(name, names, level):
                base = package[: len(package) - level + 1] if level else []
                yield from (".".join(filter(None, [*base, name, a.name])) for a in names)
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
                [ast.Constant(str(name)), *_],
            ):
                yield name


def pickled_ref(function: Callable[..., Any]) -> FunctionRef:
    """A function that may live in no file, as in a notebook. Its digest has the values it uses."""
    name = getattr(function, "__name__", type(function).__name__)
    outline = io.BytesIO()
    try:
        pickled = cloudpickle.dumps(function)
        _Outliner(outline).dump(function)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to its own process ({error}); move it to a file"
        ) from None
    digest = hashlib.sha256(outline.getvalue()).hexdigest()
    return FunctionRef("", name, None, pickled, digest, function)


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
