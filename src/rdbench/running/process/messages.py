"""What the child is asked to do, and what it reports."""

from dataclasses import dataclass
from typing import Any, Literal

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


@dataclass(frozen=True)
class Checkpoint:
    file: str
    steps: int
    seconds: float
    gpu: str | None


@dataclass(frozen=True)
class End:
    status: Literal["ok", "failed", "timeout", "invalid", "unsupported", "changed", "disk"]
    """The last two are no fault of the solver's: its code is not as planned; a write failed."""
    reason: str | None = None
    missing: str | None = None
