"""The solver's process: load the code and the data, call the solver, say how it ended."""

import faulthandler
import pickle
import sys
import traceback
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..interface import InputError, Problem, Unsupported
from ..solutions import Invalid
from .libraries import Libraries
from .referee import Line, Referee
from .request import End, Request

REASON_LENGTH = 400


def run(folder: Path, line: Line) -> None:
    request: Request = pickle.loads((folder / "request.pickle").read_bytes())
    sys.path[:0] = request.paths
    try:
        key, named = request.code.scan()
    except InputError as error:
        line.end(End("changed", str(error)))
    if key != request.code_key:
        line.end(End("changed", "its code is not the code that was planned"))
    # Read-only maps: no flag makes them writable.
    train, test = (np.asarray(np.load(folder / f"{n}.npy", "r")) for n in ("train", "test"))
    train.sum()  # page it in, off the clock
    # Bytecode is checked by whole seconds, so it could outlive a quick edit of the solver.
    sys.dont_write_bytecode = not request.code.module.startswith("rdbench.")
    solve = request.code.load()
    referee = Referee(request, test, folder, line, Libraries(named, request.device, request.seed))
    problem = Problem(
        train=train,
        lam=request.lam,
        distortion=request.distortion,
        seed=request.seed,
        device=request.device,
        seconds=request.seconds,
        steps=request.steps,
        start=request.start,
        progress=referee.progress,
    )
    try:
        referee.follow(stream(solve, problem, request.params))
    finally:
        referee.lock.acquire()  # a failure is the run's end: no late solution may overtake it


def stream(solve: Callable[..., Any], problem: Problem, params: dict[str, Any]) -> Iterator[Any]:
    """All that the solver yields, then what it returns."""
    result = solve(problem, **params)
    if isinstance(result, Generator):
        result = yield from result
    if isinstance(result, Iterator):
        yield from result
    elif result is not None:
        yield result


def explain(error: BaseException) -> End:
    text = " ".join(str(error).split())[:REASON_LENGTH]
    if isinstance(error, Unsupported):
        return End("unsupported", text or "the solver cannot take this problem")
    if isinstance(error, Invalid):
        return End("invalid", text)
    traceback.print_exception(error)
    if isinstance(error, ModuleNotFoundError) and error.name and "." not in error.name:
        return End("unsupported", missing=error.name)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    name = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    return End("failed", f"{name}: {text} ({Path(frame.filename).name}, line {frame.lineno})")


if __name__ == "__main__":
    faulthandler.enable()
    warden = Line(int(sys.argv[2]))
    try:
        run(Path(sys.argv[1]), warden)
    except BaseException as failure:
        warden.end(explain(failure))
