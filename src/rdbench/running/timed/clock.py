"""The clock, and the rule that the last solution within the budget counts."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NoReturn

from ...interface import Channel, Invalid, Solution
from ...supervision.child import End, Link
from ...supervision.contention import Usage
from .checkpoints import Checkpoints
from .journal import Journal, Position
from .libraries import Libraries
from .messages import Checkpoint, SolverCall

GRACE = 2.0  # seconds past the budget, before a child that does not answer is killed
SPACING = 1.6  # the ratio between checkpoints
OVERTIME = 0.25  # seconds that a late step may take, so that we can say how late it was
CLOSING = 0.99  # a channel stops at this share of the budget, so that its last step is seldom late
EARLY = 0.9  # a solver has ended early if it used less than this share of the budget
ENDED_EARLY = "it ended by itself, before its budget was spent"


class Clock:
    """Seconds of the solver's own time.

    Attributes:
        cpu, waiting: the processor time, and the time in wait for a core, up to the last pause.
        measured: the clock's reading then.
    """

    def __init__(self) -> None:
        self.cpu = self.waiting = self.measured = 0.0
        self.resumed = Usage.now()
        self.origin = time.perf_counter()

    def __call__(self) -> float:
        return time.perf_counter() - self.origin

    def add(self, seconds: float) -> None:
        self.origin -= seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = time.perf_counter()
        usage = Usage.now()
        self.cpu += max(usage.cpu - self.resumed.cpu, 0)
        self.waiting += max(usage.waiting - self.resumed.waiting, 0)
        self.measured = before - self.origin
        try:
            yield
        finally:
            self.resumed = Usage.now()
            self.origin += time.perf_counter() - before


@dataclass
class Held:
    solution: Solution
    steps: int
    seconds: float
    saved: bool = False

    @property
    def is_live(self) -> bool:
        """A channel is code, which changes with its solver. Arrays are held as they were."""
        return isinstance(self.solution, Channel)


class TimedRun:
    """Takes a solver's solutions, and ends the process when the budget is spent."""

    def __init__(
        self, request: SolverCall, checkpoints: Checkpoints, link: Link, libraries: Libraries
    ) -> None:
        self.problem = request.problem
        self.patience = request.patience
        self.checkpoints = checkpoints
        self.link = link
        self.libraries = libraries
        self.lock = threading.RLock()
        self.held: Held | None = None
        self.is_watched = not request.debug
        self.journal = Journal(link)
        self.usage = Usage.now()
        self.clock = Clock()

    @property
    def steps(self) -> int:
        return self.held.steps if self.held else 0

    def log(self, /, **figures: Any) -> None:
        """They belong to the step that is under way."""
        with self.lock:
            self.journal.note(Position(self.steps + 1, self.clock()), figures)

    def progress(self) -> float:
        if self.problem.seconds:
            return min(self.clock() / self.problem.seconds, 1.0)
        return self.steps / (self.problem.steps or 1)

    def follow(self, stream: Iterable[Any]) -> NoReturn:
        """`stream` must not call the solver before its first item is asked for."""
        try:
            self._follow(stream)
        finally:
            self.lock.acquire()  # a failure is the run's end: no late solution may overtake it
            self.journal.move_to(self.steps, self.clock())
            self.journal.close()

    def _follow(self, stream: Iterable[Any]) -> NoReturn:
        budget = self.problem.seconds
        due = 0.0
        self.clock = Clock()
        self.link.send(lease=self._deadline() + GRACE)
        if self.is_watched:
            threading.Thread(target=self._watch, daemon=True).start()
        for offered in stream:
            solution = self.libraries.hold(offered)
            with self.lock:
                now = self.clock()
                last = self.held
                if budget and now > budget:
                    self._finish_late(f"its first solution came after {now:.3f} s")
                held = self.held = Held(solution, self.steps + 1, now)
                self.journal.move_to(held.steps, now)
                step_seconds = now - (last.seconds if last else 0)
                next_may_be_late = bool(budget and budget - now < 2 * step_seconds)
                if held.steps == self.problem.steps or self._must_close(held, next_may_be_late):
                    self._finish(held)
                mark = now if budget else held.steps
                if next_may_be_late or mark >= due:
                    self.libraries.wait_for_gpu()  # or it would work on while the clock is paused
                    self._save(held)
                    due = max(mark * SPACING, (budget or 0) / 1000)
        with self.lock:
            if self.held is None:
                self.link.end(End("invalid", "it gave no solution; yield or return Atoms"))
            if budget and self.clock() > budget:
                self._finish_late("")
            self._finish(self.held, ENDED_EARLY if self.progress() < EARLY else None)

    def _must_close(self, held: Held, next_may_be_late: bool) -> bool:
        """A late step would spoil a live solution, and its last copy may be old, or missing."""
        if not (self.problem.seconds and held.is_live):
            return False
        no_copy = self.checkpoints.why_no_copy is not None
        return held.seconds > CLOSING * self.problem.seconds or (next_may_be_late and no_copy)

    def _deadline(self) -> float:
        last = self.held.seconds if self.held else 0.0
        return self.problem.seconds or last + self.patience

    def _watch(self) -> None:
        """End a run whose step does not return. If this thread is starved, the lease runs out."""
        while True:
            with self.lock:
                self.journal.move_to(self.steps, self.clock())
                left = self._deadline() + OVERTIME - self.clock()
                if left <= 0:
                    self._finish_late(f"no solution within {self._deadline():g} s")
                self.link.send(lease=left + GRACE)
            time.sleep(min(left, 0.5))

    def _finish(self, held: Held, reason: str | None = None) -> NoReturn:
        flags = self._contention()
        self.journal.close()
        if held.is_live or not held.saved:
            self.link.send(lease=self.patience)
            with self.clock.paused():
                self.checkpoints.save_last(held.solution, self._checkpoint(held))
        self.link.end(End("ok", reason, flags=flags))

    def _finish_late(self, if_no_solution: str) -> NoReturn:
        """The solver has gone on past its budget, so only what it cannot have changed counts."""
        flags = self._contention()
        self.journal.close()
        held = self.held
        if held is None:
            self.link.end(End("timeout", if_no_solution, flags=flags))
        idle = min(self.clock(), self._deadline()) - held.seconds
        if not held.is_live:
            with suppress(RuntimeError, Invalid):  # the late step donated its buffers
                self._save(held)
        elif not self.checkpoints.copies:
            cause = f"its channel cannot be copied ({self.checkpoints.why_no_copy})"
            self.link.end(End("timeout", f"its last step came late, and {cause}", flags=flags))
        if idle > self._deadline() / 4:
            reason = f"it gave no new solution in its last {idle:.3g} s"
            self.link.end(End("ok", reason, flags=("stalled", *flags)))
        self.link.end(End("ok", flags=flags))

    def _contention(self) -> tuple[str, ...]:
        return ("contended",) if Usage.now().contended_since(self.usage) else ()

    def _checkpoint(self, held: Held) -> Checkpoint:
        """The clock must be paused. It has gone on since the solution, if a later step was late."""
        share = held.seconds / self.clock.measured
        usage = share * self.clock.cpu, share * self.clock.waiting
        return Checkpoint("", held.steps, held.seconds, self.libraries.peak_gpu_memory(), *usage)

    def _save(self, held: Held) -> None:
        if held.saved:
            return
        self.link.send(lease=self.patience)
        earlier_work = self.checkpoints.solver_seconds
        with self.clock.paused():
            self.checkpoints.save(held.solution, self._checkpoint(held))
        self.clock.add(self.checkpoints.solver_seconds - earlier_work)
        held.saved = True
        self.link.send(lease=self._deadline() - self.clock() + GRACE)
