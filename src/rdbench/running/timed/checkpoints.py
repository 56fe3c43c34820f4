"""Saving a solver's solutions for the judge.

Most are saved as their arrays. A channel can only be judged by handing it the held-out rows,
and a solver that has seen those could learn them. So while the solver runs, a channel is only
copied. It is applied when the run is over, and the earlier copies after it, for the trace.
"""

import io
import math
import pickle
import sys
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from types import ModuleType
from typing import IO, Any

import cloudpickle

from ...interface import Array, Channel, Solution
from ...scoring import solutions
from ...scoring.channel import apply_channel
from ...scoring.networks.modules import SLOW_CALLS
from ...supervision.child import Link
from .messages import Checkpoint, SolverCall

# A copy with more bytes replaces the one before, instead of being kept beside it.
LARGE_COPY = 64 << 20


class Checkpoints:
    def __init__(
        self, request: SolverCall, link: Link, train: Array, solver_files: set[str]
    ) -> None:
        """`solver_files` are those of the solver's local modules, as they are loaded."""
        self.request = request
        self.link = link
        self.train = train
        self.solver_files = solver_files
        self.copies = list(request.copies)
        self.why_no_copy: str | None = None
        self.solver_seconds = 0.0
        """The seconds that the solver's own code has taken while its solutions were saved."""

    def save(self, solution: Solution, at: Checkpoint) -> None:
        """`at` says when the solution came, and lacks its path."""
        if isinstance(solution, Channel):
            self._copy(solution, at)
        else:
            self._write(solution, at, f"{at.steps}.npz")

    def save_last(self, solution: Solution, at: Checkpoint) -> None:
        """The solver must never run again."""
        if not isinstance(solution, Channel):
            return self.save(solution, at)
        test = self.link.array("test")
        self._apply(solution, at, test, stride=1)
        # On the few rows too, so that it has the same noise as the copies.
        if self.request.stride > 1:
            self._apply(solution, at, test, self.request.stride)
        for copy in self.copies:
            if copy.steps < at.steps:
                with suppress(Exception):  # the trace can do without it
                    self._apply(self.restore(copy), copy, test, self.request.stride)

    def restore(self, copy: Checkpoint) -> Channel:
        with Path(copy.path).open("rb") as file:
            channel: Channel = _Restorer(file, self.train).load()
        return channel

    def _apply(self, channel: Channel, at: Checkpoint, test: Array, stride: int) -> None:
        self.link.send(lease=self.request.patience)
        output = apply_channel(channel, test, self.request.problem.seed, stride)
        self._write(output, at, f"{at.steps}-{stride}.npz")

    def _write(self, solution: solutions.Scorable, at: Checkpoint, name: str) -> None:
        slow_calls: list[float] = []
        SLOW_CALLS.set(slow_calls)
        content = solutions.dumps(solution, self.request.problem.shape)
        self.solver_seconds += sum(slow_calls)
        seconds = at.seconds + sum(slow_calls)
        if seconds <= (self.request.problem.seconds or math.inf):
            path = self.link.store(name, content)
            self.link.send(checkpoint=asdict(replace(at, path=path, seconds=seconds)))

    def _copy(self, channel: Channel, at: Checkpoint) -> None:
        # By value, or the copy would go on reading the globals that the solver changes.
        for module in list(sys.modules.values()):
            if type(module) is ModuleType and vars(module).get("__file__") in self.solver_files:
                cloudpickle.register_pickle_by_value(module)
        buffer = io.BytesIO()
        try:
            _Copier(buffer, self.train).dump(channel)
        except Exception as error:
            self.why_no_copy = f"{type(error).__name__}: {error}"
            return
        copy = replace(at, path=self.link.store(f"{at.steps}.pickle", buffer.getvalue()))
        self.link.send(copy=asdict(copy))
        if buffer.tell() > LARGE_COPY and self.copies:
            Path(self.copies.pop().path).unlink()
        self.copies.append(copy)


class _Copier(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out the training rows, which cannot change."""

    def __init__(self, file: IO[bytes], train: Array) -> None:
        super().__init__(file)
        self.train = train

    def persistent_id(self, value: Any) -> str | None:
        return "train" if value is self.train else None


class _Restorer(pickle.Unpickler):
    def __init__(self, file: IO[bytes], train: Array) -> None:
        super().__init__(file)
        self.train = train

    def persistent_load(self, name: Any) -> Array:
        return self.train
