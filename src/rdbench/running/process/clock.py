"""The clock, and the rule that the last solution within the budget counts."""

import json
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NoReturn

from ...interface import Array, Channel, Solution
from ...scoring import solutions
from ...scoring.channel import apply_channel
from ...scoring.checks import Invalid
from .libraries import Libraries
from .messages import GRACE, Checkpoint, End, Request

SPACING = 1.6  # the ratio between checkpoints
OVERTIME = 0.25  # seconds that a late step may take, so that we can say how late it was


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


class Clock:
    """Seconds of the solver's own time."""

    def __init__(self) -> None:
        self.origin = time.perf_counter()

    def __call__(self) -> float:
        return time.perf_counter() - self.origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = time.perf_counter()
        try:
            yield
        finally:
            self.origin += time.perf_counter() - before


@dataclass
class Held:
    solution: Solution
    steps: int
    seconds: float
    saved: bool = False


class TimedRun:
    """Takes a solver's solutions, and ends the process when the budget is spent."""

    def __init__(
        self, request: Request, test: Array, folder: Path, pipe: Pipe, libraries: Libraries
    ) -> None:
        self.request, self.test, self.folder = request, test, folder
        self.pipe, self.libraries = pipe, libraries
        self.lock = threading.RLock()
        self.held: Held | None = None
        self.clock = Clock()

    def progress(self) -> float:
        if self.request.seconds:
            return min(self.clock() / self.request.seconds, 1.0)
        return (self.held.steps if self.held else 0) / (self.request.steps or 1)

    def follow(self, stream: Iterable[Any]) -> NoReturn:
        """`stream` must not call the solver before its first item is asked for."""
        budget, due = self.request.seconds, 0.0
        self.clock = Clock()
        self.pipe.send(lease=self._deadline() + GRACE)
        threading.Thread(target=self._watch, daemon=True).start()
        for offered in stream:
            solution = self.libraries.hold(offered)
            with self.lock:
                now, last = self.clock(), self.held
                if budget and now > budget:
                    self._finish(f"its first solution came after {now:.3f} s", in_time=False)
                held = self.held = Held(solution, last.steps + 1 if last else 1, now)
                # A channel cannot be copied, so its run ends before a step can come too late.
                closing = budget and isinstance(solution, Channel) and now > 0.99 * budget
                if closing or held.steps == self.request.steps:
                    self._finish()
                mark = now if budget else held.steps
                if budget and budget - now < 2 * (now - (last.seconds if last else 0)):
                    self._save(held)  # the next step may be late, and may spoil this solution
                elif mark >= due:
                    self._save(held, self.request.stride)
                    due = max(mark * SPACING, (budget or 0) / 1000)
        with self.lock:
            if self.held is None:
                self.pipe.end(End("invalid", "it gave no solution; yield or return Atoms"))
            self._finish(in_time=not budget or self.clock() <= budget)

    def _deadline(self) -> float:
        last = self.held.seconds if self.held else 0.0
        return self.request.seconds or last + self.request.patience

    def _watch(self) -> None:
        """End a run whose step does not return. If this thread is starved, the lease runs out."""
        while True:
            with self.lock:
                if (left := self._deadline() + OVERTIME - self.clock()) <= 0:
                    self._finish(f"no solution within {self._deadline():g} s", in_time=False)
                self.pipe.send(lease=left + GRACE)
            time.sleep(min(left, 0.5))

    def _finish(self, otherwise: str = "", *, in_time: bool = True) -> NoReturn:
        if (held := self.held) is None:
            self.pipe.end(End("timeout", otherwise))
        idle = min(self.clock(), self._deadline()) - held.seconds
        if in_time:
            self._save(held)
        elif not isinstance(held.solution, Channel):
            with suppress(RuntimeError, Invalid):  # the late step donated its buffers
                self._save(held)
        stalled = not in_time and idle > self._deadline() / 4
        reason = f"it gave no new solution in its last {idle:.3g} s" if stalled else None
        self.pipe.end(End("ok", reason))

    def _save(self, held: Held, stride: int = 1) -> None:
        if held.saved:
            return
        if isinstance(held.solution, Channel) and stride < self.request.stride:
            self._save(held, self.request.stride)  # with the noise of the earlier checkpoints
        self.pipe.send(lease=self.request.patience)
        with self.clock.paused():
            stored: solutions.Scorable
            if isinstance(held.solution, Channel):
                stored = apply_channel(held.solution, self.test, self.request.seed, stride)
                held.saved = stride == 1
            else:
                stored, held.saved = held.solution, True
            content, name = solutions.dumps(stored), f"{held.steps}-{stride}.npz"
            try:
                (self.folder / name).write_bytes(content)
            except OSError as error:
                self.pipe.end(End("disk", error.strerror))
            saved = Checkpoint(name, held.steps, held.seconds, self.libraries.gpu())
            self.pipe.send(checkpoint=asdict(saved))
        self.pipe.send(lease=self._deadline() - self.clock() + GRACE)
