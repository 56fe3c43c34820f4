"""Fits for `curve` and `bound`, which leave no record. They share a process, to compile once."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.function_ref import FunctionRef
from ..base.gpus import Gpu
from ..interface import FAILED_FITS, Array, Incomplete, InputError, Problem, Source
from ..registry.lookup import Solver
from ..scoring import solutions
from ..scoring.contract import Checked
from ..supervision.child import Link
from ..supervision.contention import Usage
from ..supervision.parent import Process, supervised
from .devices import claimed_gpu, use_gpu
from .resources import Resources, local_allocations
from .single_run import explained, problem_for


@dataclass(frozen=True)
class Fitter:
    """Unlike a benchmark's run, a fit keeps the step that crosses its budget."""

    process: Process
    problem: Problem
    gpu: Gpu | None
    contentions: list[bool] = field(default_factory=list)
    """For each fit, whether other processes took much of its time."""
    failing: set[str] = field(default_factory=set)
    """The solvers that have dropped a fit, because it was not finite."""

    def solution(self, solver: Solver, params: dict[str, Any], **task: Any) -> Checked:
        """The solver's last solution. `task` has the problem's `lam`, `seconds` and `start`."""
        path = self._fit(solver, params, replace(self.problem, **task))
        return solutions.load_verifiable(path, self.problem.shape)

    def values(self, solver: Solver, params: dict[str, Any], rows: Array, **task: Any) -> Array:
        """Fit a function of a row, and give its values on `rows`."""
        self.process.share("rows", rows)
        return np.fromfile(self._fit(solver, params, replace(self.problem, **task)))

    def _fit(self, solver: Solver, params: dict[str, Any], problem: Problem) -> Path:
        work = partial(_fit, solver.code, solver.bind(params), problem)
        report = self.process.call(work, problem.seconds or 0)
        self.contentions.extend(report.of_kind("contended"))
        if report.of_kind("failed"):
            self.failing.add(solver.name)
        end = explained(solver, report.end)
        if end.status != "ok":
            error = InputError if end.status == "unsupported" else Incomplete
            raise error(f"{solver.name} at lam={problem.lam:g}: {end.reason}")
        return self.process.folder / "fit"


@contextmanager
def fitter(
    source: Source, train: Array, seed: int, resources: Resources, first: Solver
) -> Iterator[Fitter]:
    """A process for fits, with the limits of a run.

    Args:
        source: for its distortion and its shape.
        train: the rows to fit, m × d.
        seed: for the solvers.
        resources: its device and its threads.
        first: the solver whose libraries decide the device.
    """
    (allocation,) = local_allocations(resources)
    with (
        claimed_gpu(use_gpu({first}, resources, None), resources.gpu, lambda: False) as gpu,
        supervised(allocation, (__name__,), gpu) as process,
    ):
        process.share("train", train)
        yield Fitter(process, problem_for(source, gpu, lam=1.0, seed=seed), gpu)


def _fit(code: FunctionRef, params: dict[str, Any], problem: Problem, link: Link) -> None:
    def log(**figures: Any) -> None:
        if FAILED_FITS in figures:
            link.send(failed=True)

    problem = replace(problem, train=link.array("train"), log=log)
    solve = code.load()
    usage = Usage.now()
    last = deque(problem.run(solve, **params), maxlen=1).pop()
    link.send(contended=Usage.now().contended_since(usage))
    if callable(last):
        link.store("fit", np.asarray(last(link.array("rows")), np.float64).tobytes())
    else:
        link.store("fit", solutions.dumps(last, problem.shape))
