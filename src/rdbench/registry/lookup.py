"""The registry: the built-in registry.yaml, with a user's file on top of it."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.resources import files
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from ..base.atomic_files import atomic
from ..base.commits import commit_of
from ..base.function_ref import FunctionRef
from ..identity.code import code_digest, imports_of, pickled_ref
from ..identity.sources import source_key
from ..interface import InputError, Source, unknown
from .entries import Sections, SolverEntry, Suite, validate
from .parameters import Signature, signature
from .reported import ReportedCurve

# It lies beside solvers/: at the top of a checkout, and in the installed package.
BUILT_IN = Path(str(files("rdbench.solvers"))).parent / "registry.yaml"
MAX_PARTS = 256  # sources that one source may be built from, at any depth
MAX_DEPTH = 16

SourceLike = str | os.PathLike[str] | Mapping[str, Any] | Source | np.ndarray[Any, Any]
SolverLike = str | Callable[..., Any]


@dataclass(frozen=True)
class Solver:
    name: str
    code: FunctionRef
    entry: SolverEntry = field(compare=False)
    is_baseline: bool = False

    @cached_property
    def signature(self) -> Signature:
        return signature(self.code)

    @cached_property
    def key(self) -> str:
        return code_digest(self.code)

    @cached_property
    def libraries(self) -> frozenset[str]:
        return imports_of(self.code).libraries

    @cached_property
    def commit(self) -> str | None:
        if self.code.pickled is not None:
            return None
        package = None if self.code.root else self.code.module.partition(".")[0]
        return commit_of(self.code.path, package)

    def overrides(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a run's parameters that are not the solver's defaults."""
        defaults = self.signature.defaults | self.entry.params
        return {k: v for k, v in params.items() if k not in defaults or defaults[k] != v}

    def with_params(self, params: Mapping[str, Any]) -> "Solver":
        """With these as its defaults."""
        return replace(self, entry=self.entry.model_copy(update={"params": self.bind(params)}))

    def bind(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return self.signature.bind(self.name, self.entry.params | dict(params))


@dataclass(frozen=True)
class Context:
    """What a source's fields are resolved against, while it is validated."""

    registry: "Registry"
    folder: Path
    within: tuple[str, ...]
    parts: list[Any]
    default_split: str = "stretches"

    def source(self, entry: Any) -> Source:
        self.parts.append(entry)
        if len(self.parts) > MAX_PARTS or len(self.within) > MAX_DEPTH:
            raise InputError(
                f"over the limit of {MAX_PARTS} parts or {MAX_DEPTH} levels; simplify the source"
            )
        return self.registry.build(entry, self)


class Registry:
    """Sources, solvers and suites by name. A user's file is checked whole when it is read."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        built_in = dict(_built_in())
        self.kinds: dict[str, str] = built_in.pop("kinds")
        self.roles: dict[str, Any] = built_in.pop("roles")
        self._reported: list[tuple[dict[str, Any], Path]] = [(built_in.pop("reported"), BUILT_IN)]
        self.entries: dict[str, dict[str, tuple[Any, Path]]] = {
            section: {name: (entry, BUILT_IN) for name, entry in entries.items()}
            for section, entries in built_in.items()
        }
        self._keys: dict[str, str] = {}
        if path is not None:
            self._add(Path(path).expanduser())

    def _add(self, path: Path) -> None:
        added = dict(validate(Sections, _yaml(path) or {}, str(path)))
        reported = added.pop("reported")
        self._reported.append((reported, path))
        for section, entries in added.items():
            for name, entry in entries.items():
                if name in self.entries[section]:
                    raise InputError(f"{path}: {section}.{name} is built in; choose another name")
                self.entries[section][name] = (entry, path)
        for name in added["sources"]:
            self.source(name)
        for name in added["solvers"]:
            self.solver(name)
        for name in added["suites"]:
            self._check_suite(name, path)
        for name in reported:
            if name not in self.entries["sources"]:
                cause = unknown("source", name, self.entries["sources"])
                raise InputError(f"{path}: reported: {cause}")
            self.reported(self.source(name))

    def _check_suite(self, name: str, path: Path) -> None:
        suite = self.suite(name)
        try:
            if suite.seconds and suite.steps:
                raise InputError("a budget is seconds or steps; remove one of them")
            for task in suite.tasks:
                self.source(task.source, path.parent)
                for entrant in task.solvers or suite.solvers or ():
                    solver = self.solver(entrant.name, path.parent)
                    first = entrant.params | {key: each[0] for key, each in entrant.grid.items()}
                    solver.bind(first)
                    for key, values in entrant.grid.items():
                        for value in values:
                            solver.bind(first | {key: value})
        except InputError as error:
            raise InputError(f"{path}: suites.{name}: {error}") from None

    def source(self, source: SourceLike, folder: Path = Path()) -> Source:
        """A source from its name, its definition, a data file's path or an array of rows."""
        return self.build(source, Context(self, folder, (), []))

    def recorded_source(self, name: str, key: str) -> Source | None:
        """A record's source, if it is registered as it was then. The name is never a path."""
        if name not in self.entries["sources"]:
            return None
        # A record keeps its split, and in format 4 and before, the default was a shuffle.
        for split in ("stretches", "shuffle"):
            source = self.build(name, Context(self, Path(), (), [], split))
            if source_key(source) == key:
                return source
        return None

    def source_with_key(self, key: str) -> Source | None:
        """The first registered source that has this key."""
        for name in self.entries["sources"]:
            with suppress(InputError):  # a source whose file is missing is not the one
                source = self.recorded_source(name, key)
                if source:
                    return source
        return None

    def build(self, source: SourceLike, context: Context) -> Source:
        folder = context.folder
        name = None
        place = "source"
        if isinstance(source, Source):
            return source
        if isinstance(source, str) and source in self.entries["sources"]:
            if source in context.within:
                raise InputError(f"{source} is built from itself; name another source")
            name = source
            (entry, file) = self.entries["sources"][source]
            folder = file.parent
            place = f"{file}: sources.{source}"
        elif isinstance(source, str | os.PathLike):
            path = Path(source)
            if not (path.suffix[1:2].isalpha() or len(path.parts) > 1 or (folder / path).exists()):
                raise unknown("source", str(source), self.entries["sources"])
            name = path.name or (folder / path).resolve().name
            place = ""
            entry = {"kind": "file", "path": path}
        else:
            entry = source if isinstance(source, Mapping) else {"kind": "array", "data": source}
        place = "" if context.within else place
        kind = entry.get("kind") if isinstance(entry, Mapping) else None
        if not isinstance(kind, str) or kind not in self.kinds:
            cause = (
                unknown("kind", kind, self.kinds) if kind else "no kind; add one, as in kind: file"
            )
            raise InputError(f"{place}: {cause}".removeprefix(": "))
        family: type[Source] = resolve_name(self.kinds[kind])
        inner = replace(context, folder=folder, within=(*context.within, name or ""))
        return validate(family, {**entry, "name": name or entry.get("name", kind)}, place, inner)

    def solver(self, solver: SolverLike, folder: Path = Path()) -> Solver:
        """A solver from its name, from `file.py:function`, or from a function."""
        if callable(solver):
            code = pickled_ref(solver)
            return Solver(code.function, code, SolverEntry(run=code.function))
        if solver in self.entries["solvers"]:
            raw, file = self.entries["solvers"][solver]
            entry = validate(SolverEntry, raw, f"{file}: solvers.{solver}")
            try:
                code = FunctionRef.parse(entry.run, file.parent)
                found = Solver(solver, code, entry, is_baseline=solver == self.roles["baseline"])
                if entry.params and not found.signature.required:
                    found.bind({})
            except InputError as error:
                raise InputError(f"{file}: solvers.{solver}: {error}") from None
            return found
        if ":" in solver or solver.endswith(".py"):
            return Solver(
                Path(solver).name, FunctionRef.parse(solver, folder), SolverEntry(run=solver)
            )
        raise unknown("solver", solver, self.entries["solvers"])

    def has_other_code(self, name: str, key: str | None) -> bool:
        """Whether a record's solver is registered, and has changed. The name is never a path."""
        if name not in self.entries["solvers"] or key is None:
            return False
        if name not in self._keys:
            self._keys[name] = self.solver(name).key
        return self._keys[name] != key

    def default_solver(self, distortion: str) -> Solver:
        """The built-in solver that is safest at an unknown rate."""
        return self.solver(self.roles["high-rate"].get(distortion, self.roles["atoms"][distortion]))

    def bound_network(self) -> Solver:
        entry = SolverEntry(**self.roles["neural-bound"])
        return Solver("neural-bound", FunctionRef.parse(entry.run, Path()), entry)

    def suite(self, name: str) -> Suite:
        if name not in self.entries["suites"]:
            raise unknown("suite", name, self.entries["suites"])
        entry, file = self.entries["suites"][name]
        return validate(Suite, entry, f"{file}: suites.{name}")

    def reported(self, source: Source) -> list[ReportedCurve]:
        """What papers report for it. A source that only has a registered one's name gets none."""
        curves = []
        for section, file in self._reported:
            listed = section.get(source.name, [])
            for i, entry in enumerate(listed if isinstance(listed, list) else [listed]):
                curves.append(validate(ReportedCurve, entry, f"{file}: reported.{source.name}.{i}"))
        if curves and self.recorded_source(source.name, source_key(source)):
            return curves
        return []

    def suite_file(self, name: str) -> Path:
        return self.entries["suites"][name][1]


@cache
def _built_in() -> dict[str, Any]:
    """Parsing it would be a third of a short command, so it is kept as JSON, beside bytecode."""
    digest = hashlib.sha256(BUILT_IN.read_bytes()).hexdigest()[:24]
    path = Path(__file__).with_name("__pycache__") / f"registry-{digest}.json"
    with suppress(OSError, ValueError):
        return dict(json.loads(path.read_bytes()))
    found = dict(_yaml(BUILT_IN))
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic(path) as file:
            file.write(json.dumps(found).encode())
    return found


def _yaml(path: Path) -> Any:
    from ..base import yaml_reader

    return yaml_reader.read(path)
