"""One process that runs the built-in solvers for a whole sweep, so that they compile once."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any

from .. import machine, solutions
from ..code import Code
from ..interface import Atoms, Incomplete, Mixture, Problem
from ..process.launch import environment


@dataclass(frozen=True)
class Fit:
    code: Code
    params: dict[str, Any]
    lam: float
    seconds: float
    start: Atoms | Mixture | None


@contextmanager
def start_worker(
    data: dict[str, Any], gpu: str | None
) -> Iterator[Callable[[Fit], Atoms | Mixture]]:
    """A function that makes a fit. `data` holds the fields of a Problem that all fits share."""
    process = subprocess.Popen(
        [sys.executable, "-Pm", __name__, str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment(len(machine.cores()), gpu),
        start_new_session=True,
    )

    def fit(request: Fit) -> Atoms | Mixture:
        assert process.stdin and process.stdout
        try:
            _send(process.stdin, (data if not sent else None, vars(request)))
            sent.append(True)
            solution: Atoms | Mixture = pickle.load(process.stdout)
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


def _solve(request: Fit, data: dict[str, Any]) -> solutions.Stored:
    """Unlike a benchmark's run, a fit keeps the step that crosses its budget."""
    began = time.monotonic()

    def progress() -> float:
        return min(1, (time.monotonic() - began) / request.seconds)

    problem = Problem(**data, lam=request.lam, seconds=request.seconds, start=request.start)
    for solution in request.code.load()(replace(problem, progress=progress), **request.params):
        getattr(solution.weights, "block_until_ready", lambda: None)()
        if progress() >= 1:
            break
    return solutions.checked(solution, problem.train.shape[1])


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_follow, args=[int(sys.argv[1])], daemon=True).start()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    shared: dict[str, Any] = {}
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        new, fields = pickle.load(sys.stdin.buffer)
        shared = new or shared
        _send(answers, _solve(Fit(**fields), shared))
