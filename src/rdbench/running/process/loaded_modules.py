"""Noting the local files whose code a solver really runs, however it came to import them."""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from ...base.code_digests import imports_of, is_library, syntax_digest
from ...base.function_ref import BUILT_IN, FunctionRef
from .messages import Pipe

HARNESS = tuple(import_module("rdbench").__path__)


def watch_modules(function: FunctionRef, pipe: Pipe) -> set[str]:
    """Report each such file that the solver's key does not cover. Gives them all, as they come."""
    in_key = {path.resolve() for path in imports_of(function).local.values()}
    folder, loaded = function.folder, set[str]()
    built_in = Path(import_module(BUILT_IN).__path__[0]).resolve()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "exec" or (name := getattr(arguments[0], "co_filename", "<")) in loaded:
            return
        if name.startswith(("<", *HARNESS)) or is_library(Path(name)):
            return
        if not (path := Path(name).resolve()).is_file() or path.is_relative_to(built_in):
            return
        loaded.add(name)
        if path not in in_key:
            pipe.send(module=[os.path.relpath(path, folder), syntax_digest(path)])

    sys.addaudithook(note)
    return loaded
