"""Digests of a function's code with the local modules that it imports, read without running it."""

import ast
import hashlib
import pickletools
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from .digests import digest, digest_file
from .function_ref import BUILT_IN, FunctionRef


@dataclass(frozen=True)
class Imports:
    local: dict[str, Path]
    """The user's own modules, and those of the built-in solvers, by name."""
    libraries: frozenset[str]
    """The top level of every name that they import."""


def code_digest(function: FunctionRef) -> str:
    """Changes with what the code does, and not with its comments, docstrings or layout."""
    own = function.pickled_digest or syntax_digest(function.path)
    modules = {name: syntax_digest(path) for name, path in imports_of(function).local.items()}
    return digest([function.function, {"": own} | modules])


def text_digest(function: FunctionRef) -> str:
    """Changes with any byte of the files. The keys of sources were released with this one."""
    modules = {name: digest_file(path) for name, path in imports_of(function).local.items()}
    return digest([function.function, {"": digest_file(function.path)} | modules])


def syntax_digest(path: Path) -> str:
    return _read(path.read_bytes())[0]


def imports_of(function: FunctionRef) -> Imports:
    """Follow the imports, as far as they stay in local modules."""
    queue = [function.module]
    if function.pickled is not None:
        words = (word for _, word, _ in pickletools.genops(function.pickled))
        queue = [w for w in words if isinstance(w, str) and w.replace(".", "_").isidentifier()]
    seen, local = set(), {}
    while queue:
        if (name := queue.pop()) in seen or not name:
            continue
        seen.add(name)
        queue.append(name.rpartition(".")[0])
        if (path := function.locate(name)) and _is_local(function, name, path):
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
        return module.startswith(BUILT_IN)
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
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _does_nothing(statement)]
    importing = ast.Import | ast.ImportFrom | ast.Call
    return digest(ast.unparse(tree)), [node for node in nodes if isinstance(node, importing)]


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
