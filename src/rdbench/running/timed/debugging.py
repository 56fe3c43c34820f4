"""Calling a solver in this very process, so that debuggers, prints and tracebacks work."""

import os
import pdb
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn
from unittest.mock import patch

from threadpoolctl import threadpool_limits

from ...base import gpus
from ...identity.code import imports_of
from ...interface import Array, Invalid, Unsupported
from ...supervision.child import End, Link, explain
from ...supervision.parent import ProcessReport, environment
from .call import on_the_clock, timed_run
from .checkpoints import Checkpoints
from .clock import TimedRun
from .libraries import Libraries
from .messages import SolverCall, SolverError, SolverOutput


class Ended(BaseException):
    """Takes the place of the end of a process. Its argument is the `End`."""


@dataclass(frozen=True)
class LocalLink(Link):
    test: Array
    events: list[dict[str, Any]] = field(default_factory=list)

    def array(self, name: str) -> Array:
        return self.test

    def send(self, **event: Any) -> None:
        if "lease" not in event:
            self.events.append(event)

    def end(self, end: End) -> NoReturn:
        raise Ended(end)


@contextmanager
def debugged(
    request: SolverCall, train: Array, test: Array, threads: int, gpu: gpus.Gpu | None
) -> Iterator[SolverOutput]:
    """What a supervised process would give. Its files last until the context is left."""
    train = train.view()
    train.flags.writeable = False
    with tempfile.TemporaryDirectory(prefix="rdbench-") as folder:
        link = LocalLink(Path(folder), -1, test)
        try:
            _call(request, link, train, threads, gpu)
        except Ended as ended:
            end = ended.args[0]
        except (Invalid, Unsupported) as error:
            end = explain(error)
        except Exception as error:
            raise SolverError(error) from error
        yield SolverOutput.of(ProcessReport(end, events=link.events), link.folder)


def _call(
    request: SolverCall, link: Link, train: Array, threads: int, gpu: gpus.Gpu | None
) -> None:
    problem = request.problem
    with ExitStack() as stack:
        # A library that is loaded already keeps its device.
        stack.enter_context(patch.dict(os.environ, environment(threads, gpu)))
        stack.enter_context(patch.object(sys, "dont_write_bytecode", True))
        solve = request.code.load()
        libraries = Libraries(imports_of(request.code).libraries, problem.device, problem.seed)
        stack.enter_context(threadpool_limits(threads))
        timed = timed_run(request, Checkpoints(request, link, train, set()), libraries)
        stack.enter_context(_paused_at_prompts(timed))
        try:
            on_the_clock(solve, timed, request.params, train)
        except Exception as error:
            error.add_note(f"It came in step {timed.steps + 1:,}, after {timed.clock():.3g} s.")
            raise


def _paused_at_prompts(timed: TimedRun) -> Any:
    """Time at the prompt of pdb, or of a debugger that is built on it, is not the solver's."""
    interaction = pdb.Pdb.interaction

    def off_the_clock(*arguments: Any) -> None:
        with timed.clock.paused():
            interaction(*arguments)

    return patch.object(pdb.Pdb, "interaction", off_the_clock)
