"""The files that a run turns out to use, beyond the code in its key: modules, configs and data."""

# Unlike pathlib, os.path raises nothing for a string that cannot be a path.
# ruff: noqa: PTH100, PTH110, PTH113

import os
import sys
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from ..base.downloads import cache_folder
from ..base.function_ref import BUILT_IN_SOLVERS, FunctionRef
from .code import imports_of, is_library, syntax_digest
from .digests import digest_file

HARNESS = tuple(import_module("rdbench").__path__)
SYSTEM = ("/proc/", "/sys/", "/etc/", "/usr/lib", "/usr/share/")
METADATA = (".pyc", ".egg-info", ".dist-info")
ABSENT = "absent"
CHANGED = "changed during the run"

Sighting = tuple[str, list[int] | None]  # a file's path, and its size and time when it was read


def named_files(params: dict[str, Any]) -> list[Sighting]:
    """Compiled code opens files unseen, so a file that a parameter names counts as read."""
    names = (os.path.abspath(value) for value in params.values() if isinstance(value, str))
    return [(name, _stamp(Path(name))) for name in names if os.path.isfile(name)]


def watch_inputs(
    function: FunctionRef, scratch: Path, report: Callable[[Sighting], None]
) -> set[str]:
    """Report each file that this process reads from now on, unless it has written that itself.

    Returns:
        The files of the solver's local modules, as they are loaded.
    """
    modules = set[str]()
    if function.module.startswith(BUILT_IN_SOLVERS):
        return modules
    seen = {str(path.resolve()) for path in imports_of(function).local.values()}
    built_in = import_module(BUILT_IN_SOLVERS).__path__
    folders = [*HARNESS, *built_in, str(scratch), str(cache_folder()), f"{sys.base_prefix}/lib"]
    ours = tuple(os.path.realpath(folder) + os.sep for folder in folders)

    def is_users_file(path: Path) -> bool:
        is_metadata = path.suffix in METADATA or path.parent.suffix in METADATA
        return not (is_metadata or str(path).startswith((*SYSTEM, *ours)) or is_library(path))

    def meet(name: str, *, is_read: bool) -> None:
        # A link keeps its own name, because it may later point to another file.
        path = Path(os.path.abspath(name))
        target = os.path.realpath(path)
        if target not in seen and is_users_file(Path(target)):
            seen.add(target)
            if is_read and (os.path.isfile(path) or not os.path.exists(path)):
                report((str(path), _stamp(path)))

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            is_written = arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL)
            meet(os.fsdecode(arguments[0]), is_read=not is_written)
        elif event == "os.rename":
            meet(os.fsdecode(arguments[1]), is_read=False)
        elif event == "exec":
            name = getattr(arguments[0], "co_filename", "<")
            if os.path.isfile(name) and is_users_file(Path(name).resolve()):
                modules.add(name)
                meet(name, is_read=True)  # its bytecode may be all that was opened

    sys.addaudithook(note)
    return modules


def input_digests(
    function: FunctionRef, read: Iterable[Sighting], named: Iterable[Sighting]
) -> dict[str, str]:
    """For a record. They are taken after the run, so that the clock does not count them.

    A `named` file that has changed since is the run's output, such as a log.
    """
    digests = {}
    for name, stamp in [*filter(_is_unchanged, named), *read]:
        relative = os.path.relpath(name, function.folder)
        digests[relative] = input_digest(Path(name)) if _is_unchanged((name, stamp)) else CHANGED
    return digests


def _is_unchanged(sighting: Sighting) -> bool:
    name, stamp = sighting
    return stamp == _stamp(Path(name))


def input_digest(path: Path) -> str:
    try:
        return syntax_digest(path) if path.suffix == ".py" else digest_file(path)
    except OSError:
        return ABSENT


def _stamp(path: Path) -> list[int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]
