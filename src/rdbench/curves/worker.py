"""One process that runs the built-in solvers for a whole sweep, so that they compile once."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

from ..base import machine
from ..base.function_ref import FunctionRef
from ..interface import Incomplete, Problem
from ..running.in_process import drive
from ..running.process.parent import environment
from ..scoring import solutions
from ..scoring.checks import Distribution


@dataclass(frozen=True)
class Fit:
    code: FunctionRef
    params: dict[str, Any]
    lam: float
    seconds: float
    start: Any


@contextmanager
def start_worker(data: dict[str, Any], gpu: str | None) -> Iterator[Callable[[Fit], Distribution]]:
    """A function that makes a fit. `data` holds what all the Problems have in common."""
    process = subprocess.Popen(
        [sys.executable, "-Pm", __name__, str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment(len(machine.cores()), gpu),
        start_new_session=True,
    )

    def fit(request: Fit) -> Distribution:
        assert process.stdin and process.stdout
        try:
            _send(process.stdin, (data if not sent else None, vars(request)))
            sent.append(True)
            solution: Distribution = pickle.load(process.stdout)
        except (EOFError, BrokenPipeError):
            raise Incomplete(f"the solver's process ended at lam={request.lam:g}") from None
        return solution

    sent: list[bool] = []
    with process:
        try:
            yield fit
        finally:
            process.kill()


def _send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _solve(request: Fit, data: dict[str, Any]) -> Distribution:
    """Unlike a benchmark's run, a fit keeps the step that crosses its budget."""
    problem = Problem(**data, lam=request.lam, seconds=request.seconds, start=request.start)
    solution, _ = deque(drive(request.code.load(), problem, request.params), maxlen=1).pop()
    return solutions.checked_distribution(solution, problem.train.shape[1])


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_follow, args=[int(sys.argv[1])], daemon=True).start()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    common: dict[str, Any] = {}
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        new, fields = pickle.load(sys.stdin.buffer)
        common = new or common
        _send(answers, _solve(Fit(**fields), common))
