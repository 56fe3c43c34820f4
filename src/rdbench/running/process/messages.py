"""What the child is asked to do, and what it reports."""

import json
import os
import sys
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, Literal, NoReturn

from ...base.function_ref import FunctionRef
from ...interface import Distortion, Reproduction

ALLOWANCE = 120.0  # seconds for an import, a checkpoint, or a step under a budget of steps
GRACE = 2.0  # seconds past the budget, before a child that does not answer is killed


@dataclass(frozen=True)
class Request:
    code: FunctionRef
    code_key: str
    params: dict[str, Any]
    lam: float
    distortion: Distortion
    shape: tuple[int, ...]
    seed: int
    device: str
    seconds: float | None
    steps: int | None
    start: Reproduction | None
    stride: int
    """A channel's checkpoints take every stride-th held-out row."""
    patience: float
    paths: list[str]
    """The client's own folders on sys.path."""
    copies: tuple["Checkpoint", ...] = ()
    """If given, the solver is not run: these copies of its channel are applied."""


@dataclass(frozen=True)
class Checkpoint:
    path: str
    steps: int
    seconds: float
    gpu: str | None


@dataclass(frozen=True)
class End:
    status: Literal["ok", "failed", "timeout", "invalid", "unsupported", "changed", "disk"]
    """The last two are no fault of the solver's: its code is not as planned; a write failed."""
    reason: str | None = None
    missing: str | None = None
    flags: tuple[str, ...] = ()


class Pipe:
    """The pipe to the supervisor."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor

    def send(self, **event: Any) -> None:
        os.write(self.descriptor, json.dumps(event).encode() + b"\n")

    def end(self, end: End) -> NoReturn:
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()
        self.send(end=asdict(end))
        os._exit(0)
