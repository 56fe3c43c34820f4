"""What the child is asked to do, and what it reports."""

from dataclasses import dataclass
from typing import Any, Literal

from ..code import Code
from ..interface import Atoms, Distortion, Mixture

Status = Literal["ok", "failed", "timeout", "invalid", "unsupported"]

ALLOWANCE = 120.0  # seconds for an import, a checkpoint, or a step under a budget of steps
GRACE = 2.0  # seconds past the budget, before a child that does not answer is killed


@dataclass(frozen=True)
class Request:
    code: Code
    code_key: str
    params: dict[str, Any]
    lam: float
    distortion: Distortion
    seed: int
    device: str
    seconds: float | None
    steps: int | None
    start: Atoms | Mixture | None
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
    status: Status | Literal["changed", "disk"]
    """The last two are no fault of the solver's: its code is not as planned; a write failed."""
    reason: str | None = None
    missing: str | None = None
