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
from .checkpoints import Checkpoints
from .clock import TimedRun
from .libraries import Libraries
from .loaded_modules import watch_modules
from .messages import End, Pipe, Request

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
    # A read-only map: no flag makes it writable.
    train = np.asarray(np.load(folder / "train.npy", "r"))
    train.sum()  # page it in, off the clock
    # Bytecode is checked by whole seconds, so it could outlive a quick edit of the solver.
    sys.dont_write_bytecode = not request.code.module.startswith("rdbench.")
    own_files = watch_modules(request.code, pipe)
    solve = request.code.load()
    libraries = Libraries(named, request.device, request.seed)
    checkpoints = Checkpoints(request, folder, pipe, train, own_files)
    if request.copies:
        checkpoints.save_last(checkpoints.restore(request.copies[-1]), request.copies[-1])
        pipe.end(End("ok"))
    timed = TimedRun(request, checkpoints, pipe, libraries)
    problem = Problem(
        train=train,
        lam=request.lam,
        distortion=request.distortion,
        shape=request.shape,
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
