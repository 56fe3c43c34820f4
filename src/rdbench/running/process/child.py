"""The solver's process: load the code and the data, call the solver, say how it ended."""

import faulthandler
import pickle
import sys
import traceback
from pathlib import Path

import numpy as np

from ...base.code_digests import code_digest, imports_of
from ...interface import InputError, Problem, Unsupported
from ...scoring.checks import Invalid
from ..in_process import stream
from .clock import Pipe, TimedRun
from .libraries import Libraries
from .messages import End, Request

REASON_LENGTH = 400


def run(folder: Path, pipe: Pipe) -> None:
    request: Request = pickle.loads((folder / "request.pickle").read_bytes())
    sys.path[:0] = request.paths
    try:
        key, named = code_digest(request.code), imports_of(request.code).libraries
    except InputError as error:
        pipe.end(End("changed", str(error)))
    if key != request.code_key:
        pipe.end(End("changed", "its code is not the code that was planned"))
    # Read-only maps: no flag makes them writable.
    train, test = (np.asarray(np.load(folder / f"{n}.npy", "r")) for n in ("train", "test"))
    train.sum()  # page it in, off the clock
    # Bytecode is checked by whole seconds, so it could outlive a quick edit of the solver.
    sys.dont_write_bytecode = not request.code.module.startswith("rdbench.")
    solve = request.code.load()
    timed = TimedRun(request, test, folder, pipe, Libraries(named, request.device, request.seed))
    problem = Problem(
        train=train,
        lam=request.lam,
        distortion=request.distortion,
        seed=request.seed,
        device=request.device,
        seconds=request.seconds,
        steps=request.steps,
        start=request.start,
        progress=timed.progress,
    )
    try:
        timed.follow(stream(solve, problem, request.params))
    finally:
        timed.lock.acquire()  # a failure is the run's end: no late solution may overtake it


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
    supervisor = Pipe(int(sys.argv[2]))
    try:
        run(Path(sys.argv[1]), supervisor)
    except BaseException as failure:
        supervisor.end(explain(failure))
