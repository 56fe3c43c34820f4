"""What is sent to a solver's process, and what comes back."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...base.function_ref import FunctionRef
from ...interface import Problem
from ...scoring import solutions
from ...scoring.contract import Checked
from ...supervision.child import End
from ...supervision.parent import ProcessReport
from .journal import Position


class SolverError(Exception):
    """It sets what a debugged solver has raised apart from the harness's own errors."""

    def __init__(self, error: Exception) -> None:
        self.error = error


@dataclass(frozen=True)
class Checkpoint:
    """A saved solution: its file, and what the solver had spent when it came."""

    path: str
    steps: int
    seconds: float
    peak_gpu_memory: int | None
    cpu_seconds: float
    waiting_seconds: float

    def spent(self) -> dict[str, Any]:
        """As fields of a record."""
        names = ("steps", "seconds", "cpu_seconds", "waiting_seconds", "peak_gpu_memory")
        return {name: getattr(self, name) for name in names}

    def solution(self, shape: tuple[int, ...]) -> Checked:
        return solutions.load(Path(self.path), shape)


@dataclass(frozen=True)
class SolverCall:
    """All that the solver's process needs, beside the rows."""

    code: FunctionRef
    code_key: str
    params: dict[str, Any]
    problem: Problem
    """Without its rows and its clock."""
    stride: int
    """A channel's checkpoints take every stride-th held-out row."""
    patience: float
    paths: list[str]
    """The client's own folders on sys.path."""
    copies: tuple[Checkpoint, ...] = ()
    """If given, the solver is not run: these copies of its channel are applied."""
    debug: bool = False
    """Whether it is called in the client's own process, where nothing may interrupt it."""


@dataclass(frozen=True)
class SolverOutput:
    """How the solver's process ended, and the solutions that it saved."""

    end: End
    checkpoints: list[Checkpoint]
    """By rising steps. Of two for one step, the last is the whole solution."""
    copies: list[Checkpoint]
    """Copies of a channel, if the run ended before it could be applied."""
    report: ProcessReport
    position: Position | None
    """How far the solver had come at the end."""

    @classmethod
    def of(cls, report: ProcessReport, folder: Path) -> "SolverOutput":
        """Collect the saved solutions, and decide the status of a process that hung."""
        # A channel's last step is saved on all rows and then on a few. The first must come last.
        checkpoints = [Checkpoint(**each) for each in reversed(report.of_kind("checkpoint"))]
        checkpoints.sort(key=lambda each: each.steps)
        copies = [Checkpoint(**each) for each in report.of_kind("copy")]
        if checkpoints and copies and checkpoints[-1].steps >= copies[-1].steps:
            copies = []  # none is newer than the last checkpoint
        has_solution = bool(checkpoints or copies)
        end = report.end
        if report.hung and has_solution:
            end = End("ok", end.reason, flags=("stalled",))
        elif report.hung:
            end = End("timeout", f"no solution: {end.reason}")
        elif end.status == "ok" and not has_solution:
            end = End("timeout", "its networks went on working past the budget when they were run")
        return cls(end, checkpoints, copies, report, Position.left_in(folder))

    def with_copies_applied(self, applied: "SolverOutput") -> "SolverOutput":
        """With the checkpoints that a second process has made from the copies."""
        end = applied.end
        if end.status == "ok":
            end = replace(self.end, flags=("partial", *self.end.flags))
        return replace(self, end=end, checkpoints=applied.checkpoints)
