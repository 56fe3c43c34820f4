"""A function named as `file.py:function` or `module:function`: finding it, and loading it.

Only `load` imports anything, so planning a run never imports a solver's libraries.
"""

import importlib
import importlib.util
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..interface import InputError

BUILT_IN_SOLVERS = "rdbench.solvers"


@dataclass(frozen=True)
class FunctionRef:
    """A function in `module`, which is looked for in `root` first; or a pickled function."""

    module: str
    function: str
    root: Path | None = None
    pickled: bytes | None = None
    pickled_digest: str = ""
    """A digest of the pickled function, without its docstrings and its place in a file."""
    original: Callable[..., Any] | None = field(default=None, compare=False, repr=False)
    """The function that was pickled. It stays in this process."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"original": None}

    @classmethod
    def parse(cls, text: str, folder: Path) -> "FunctionRef":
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

    def load(self) -> Any:
        if self.pickled is not None:
            return self.original or pickle.loads(self.pickled)
        if self.root is None:
            return getattr(importlib.import_module(self.module), self.function)
        if str(self.root) not in sys.path:
            sys.path.insert(0, str(self.root))
        # By path, for the file may have the name of a module that is already imported.
        name = self.module.replace(".", "_") if self.path.stem == self.module else self.module
        if name in sys.modules:
            name += "_"
        spec = importlib.util.spec_from_file_location(name, self.path)
        assert spec and spec.loader
        module = importlib.util.module_from_spec(spec)
        sys.modules[name] = module
        exec(compile(self.path.read_bytes(), self.path, "exec"), vars(module))
        return getattr(module, self.function)

    @property
    def path(self) -> Path:
        path = self.locate(self.module)
        if path:
            return path
        place = f"{self.root / self.module}.py" if self.root else f"module {self.module}"
        raise InputError(f"{place} is missing")

    @property
    def folder(self) -> Path:
        """What a record names the function's local modules relative to."""
        return Path.cwd() if self.pickled is not None else self.path.parent

    def locate(self, module: str) -> Path | None:
        """The source file of a module, found without importing anything of it."""
        if self.root:
            flat = self.root / f"{module}.py"
            if flat.is_file():
                return flat
        top = BUILT_IN_SOLVERS if module.startswith(BUILT_IN_SOLVERS) else module.partition(".")[0]
        places = [self.root / top] if self.root else []
        try:
            # Each process has another __main__, whose functions travel whole in their pickle.
            is_own_file = bool(self.root) and module == self.module
            spec = None if top == "__main__" or is_own_file else importlib.util.find_spec(top)
        except (ImportError, ValueError):
            spec = None
        if spec:
            places += map(Path, spec.submodule_search_locations or [])
            if spec.origin:
                places.append(Path(spec.origin.removesuffix(".py")))
        for place in places:
            stem = place.joinpath(*module.removeprefix(top).split("."))
            for path in (stem / "__init__.py", Path(f"{stem}.py")):
                if path.is_file():
                    return path
        return None
