"""A function named as `file.py:function` or `module:function`: finding, hashing and loading it.

Everything but `load` reads the code as text, so planning never imports a solver's libraries.
"""

import ast
import hashlib
import importlib
import importlib.util
import pickle
import pickletools
import sys
import sysconfig
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .files import digest, digest_file
from .interface import InputError

BUILT_IN = "rdbench.solvers"


@dataclass(frozen=True)
class Code:
    """A function in `module`, which is looked for in `root` first; or a pickled function."""

    module: str
    function: str
    root: Path | None = None
    pickled: bytes | None = None

    @classmethod
    def parse(cls, text: str, folder: Path) -> "Code":
        target, _, function = text.rpartition(":")
        if not target or not function.isidentifier():
            raise InputError(f"{text!r} names no function; write it as file.py:function")
        if not target.endswith(".py"):
            if cls(target, function).locate(target) is None:
                raise InputError(f"no module {target!r}; install it, or write file.py:{function}")
            return cls(target, function)
        path = (folder / Path(target).expanduser()).resolve()
        if not path.is_file():
            raise InputError(f"no such file: {path}; check the path in {text!r}")
        root = path.parent
        while (root / "__init__.py").is_file() and root.name.isidentifier():
            root = root.parent
        return cls(".".join(path.with_suffix("").relative_to(root).parts), function, root)

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "Code":
        """A function that may live in no file, as in a notebook."""
        import cloudpickle

        name = getattr(function, "__name__", type(function).__name__)
        try:
            return cls("", name, pickled=cloudpickle.dumps(function))
        except Exception as error:
            raise InputError(
                f"{name} cannot be sent to its own process ({error}); move it to a file"
            ) from None

    def load(self) -> Any:
        if self.pickled is not None:
            return pickle.loads(self.pickled)
        if self.root is None:
            return getattr(importlib.import_module(self.module), self.function)
        if str(self.root) not in sys.path:
            sys.path.insert(0, str(self.root))
        # By path, for the file may share its name with a module that is already imported.
        name = f"{self.module}_" if self.module in sys.modules else self.module
        spec = importlib.util.spec_from_file_location(name, self.path)
        assert spec and spec.loader
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        exec(compile(self.path.read_bytes(), self.path, "exec"), vars(module))
        return getattr(module, self.function)

    @property
    def path(self) -> Path:
        if path := self.locate(self.module):
            return path
        place = f"{self.root / self.module}.py" if self.root else f"module {self.module}"
        raise InputError(f"{place} is missing")

    def scan(self) -> tuple[str, frozenset[str]]:
        """A digest of the code with the local modules it imports, and the libraries they name."""
        if self.pickled is None:
            queue = [self.module]
            files = {"": digest_file(self.path)}
        else:
            words = (word for _, word, _ in pickletools.genops(self.pickled))
            queue = [w for w in words if isinstance(w, str) and w.replace(".", "_").isidentifier()]
            files = {"": hashlib.sha256(self.pickled).hexdigest()}
        seen = set()
        while queue:
            if (name := queue.pop()) in seen or not name:
                continue
            seen.add(name)
            queue.append(name.rpartition(".")[0])
            if (path := self.locate(name)) and self._is_local(name, path):
                files[name] = digest_file(path)
                queue.extend(_imports(name, path))
        return digest([self.function, files]), frozenset(n for n in seen if "." not in n)

    def locate(self, module: str) -> Path | None:
        """The source file of a module, found without importing anything of it."""
        if self.root and (flat := self.root / f"{module}.py").is_file():
            return flat
        top = BUILT_IN if module.startswith(BUILT_IN) else module.partition(".")[0]
        places = [self.root / top] if self.root else []
        try:
            # Each process has another __main__, whose functions travel whole in their pickle.
            spec = None if top == "__main__" else importlib.util.find_spec(top)
        except (ImportError, ValueError):
            spec = None
        if spec:
            places += map(Path, spec.submodule_search_locations or [])
            places += [Path(spec.origin.removesuffix(".py"))] if spec.origin else []
        for place in places:
            stem = place.joinpath(*module.removeprefix(top).split("."))
            for path in (stem / "__init__.py", Path(f"{stem}.py")):
                if path.is_file():
                    return path
        return None

    def _is_local(self, module: str, path: Path) -> bool:
        top = module.partition(".")[0]
        if top == "rdbench":
            return module.startswith(BUILT_IN)
        installed = {"site-packages", "dist-packages"} & set(path.parts)
        standard = path.is_relative_to(sysconfig.get_path("stdlib"))
        return top == self.module.partition(".")[0] or not (installed or standard)


def _imports(module: str, path: Path) -> Iterator[str]:
    """Every name that a file may import as a module, at any depth of its code."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        return  # the run that imports it will say so
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    for node in ast.walk(tree):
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
