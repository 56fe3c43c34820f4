"""Loading a solver's code and data, and calling it on the clock."""

import gc
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...identity.code import code_digest, imports_of
from ...identity.inputs import watch_inputs
from ...interface import Array, InputError, stream
from ...supervision.child import End, Link
from . import pools
from .checkpoints import Checkpoints
from .clock import TimedRun
from .libraries import Libraries
from .messages import SolverCall


def call(request: SolverCall, link: Link) -> None:
    """It ends the process, for the solver must never run again."""
    gc.disable()  # imports make many objects and next to no garbage
    sys.path[:0] = request.paths
    try:
        key = code_digest(request.code)
        named = imports_of(request.code).libraries
    except InputError as error:
        link.end(End("changed", str(error)))
    if key != request.code_key:
        link.end(End("changed", "its code is not the code that was planned"))
    train = link.array("train")
    train.sum()  # page it in, off the clock
    # Bytecode is checked by whole seconds, so it could outlive a quick edit of the solver.
    sys.dont_write_bytecode = not request.code.module.startswith("rdbench.")
    solver_files = watch_inputs(request.code, link.folder, lambda file: link.send(input=file))
    solve = pools.load(request.code, link.folder)
    libraries = Libraries(named, request.problem.device, request.problem.seed)
    gc.freeze()  # so no solver spends its time on searching them
    gc.enable()
    checkpoints = Checkpoints(request, link, train, solver_files)
    on_the_clock(solve, timed_run(request, checkpoints, libraries), request.params, train)


def timed_run(request: SolverCall, checkpoints: Checkpoints, libraries: Libraries) -> TimedRun:
    """A request that only has copies to apply ends here."""
    if request.copies:
        checkpoints.save_last(checkpoints.restore(request.copies[-1]), request.copies[-1])
        checkpoints.link.end(End("ok"))
    return TimedRun(request, checkpoints, checkpoints.link, libraries)


def on_the_clock(
    solve: Callable[..., Any], timed: TimedRun, params: dict[str, Any], train: Array
) -> None:
    problem = replace(timed.problem, train=train, progress=timed.progress, log=timed.log)
    timed.follow(stream(solve, problem, params))
