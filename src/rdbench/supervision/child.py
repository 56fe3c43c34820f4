"""The supervised process. It does each piece of work that it is given, and says how that ended."""

import faulthandler
import importlib
import json
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal, NoReturn

import numpy as np

from ..interface import Array, InputError, Invalid, Unsupported

REASON_LENGTH = 400


@dataclass(frozen=True)
class End:
    status: Literal["ok", "failed", "timeout", "invalid", "unsupported", "changed", "disk"]
    """The last two are no fault of the solver's: its code is not as planned; a write failed."""
    reason: str | None = None
    missing: str | None = None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Link:
    """The child's way to its parent: a folder for arrays, and a pipe to the supervisor."""

    folder: Path
    descriptor: int

    def array(self, name: str) -> Array:
        """A read-only map: no flag makes it writable."""
        return np.asarray(np.load(self.folder / f"{name}.npy", "r"))

    def store(self, name: str, content: bytes) -> str:
        try:
            (self.folder / name).write_bytes(content)
        except OSError as error:
            self.end(End("disk", error.strerror))
        return str(self.folder / name)

    def send(self, **event: Any) -> None:
        os.write(self.descriptor, json.dumps(event).encode() + b"\n")

    def end(self, end: End) -> NoReturn:
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()
        self.send(end=asdict(end))
        os._exit(0)


Work = Callable[[Link], None]


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split())[:REASON_LENGTH]


def explain(error: BaseException) -> End:
    text = one_line(error)
    if isinstance(error, Unsupported):
        return End("unsupported", text or "the solver cannot take this problem")
    if isinstance(error, Invalid):
        return End("invalid", text)
    traceback.print_exception(error)
    if isinstance(error, InputError) and isinstance(error.__cause__, ModuleNotFoundError):
        return End("unsupported", text, error.__cause__.name)  # one of rdbench's own extras
    frame = traceback.extract_tb(error.__traceback__)[-1]
    name = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    missing = error.name if isinstance(error, ModuleNotFoundError) else None
    reason = f"{name}: {text} ({Path(frame.filename).name}, line {frame.lineno})"
    return End("failed", reason, missing if missing and "." not in missing else None)


def main(link: Link, calls: int) -> None:
    """Each byte that comes through `calls` means that the parent has left work in the folder."""
    faulthandler.enable()
    importlib.invalidate_caches()  # files may have come since the fork server looked
    try:
        while os.read(calls, 1):
            work: Work = pickle.loads((link.folder / "work.pickle").read_bytes())
            work(link)
            link.send(done=True)
    except BaseException as failure:
        link.end(explain(failure))
