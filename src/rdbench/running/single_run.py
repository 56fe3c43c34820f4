"""One run, from its data to its record. This is what every executor calls."""

import platform
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base import machine
from ..identity.sources import source_key
from ..interface import Array, InputError, Invalid, Problem, Source
from ..numerics.rows import THREADS
from ..records.new_record import scored_fields, task_fields
from ..records.schema import Record
from ..records.store import Outcome
from ..registry.lookup import Solver
from ..registry.plan import Run
from ..scoring.judge import VERSION, Judge
from ..scoring.networks.sandbox import one_sandbox
from ..supervision.child import End
from ..supervision.parent import Allocation, supervised
from .gpu_claims import claimed_gpu
from .timed.call import call
from .timed.request import Attempt, Request
from .trace import base_stride, trace


@dataclass(frozen=True)
class Job:
    run: Run
    allocation: Allocation
    version: tuple[str | None, int]
    paths: list[str]


def own_version() -> tuple[str | None, int]:
    return machine.version("rdbench"), VERSION


def execute(job: Job, abandoned: Callable[[], bool] = lambda: False) -> Outcome:
    """Raises InputError where the fault is not the solver's, so that no record blames it."""
    run, allocation = job.run, job.allocation
    if job.version != own_version():
        raise InputError(
            f"a worker has rdbench {own_version()[0]} (judge {VERSION}) and the client "
            f"{job.version[0]} (judge {job.version[1]}); install the same on both"
        )
    try:
        if source_key(run.source) != run.source_key:
            raise InputError("its files are not those that were planned")
    except InputError as error:
        raise _elsewhere(run.source.name, str(error)) from None
    THREADS.set(allocation.threads)
    judge, train = Judge(run.source, run.lam), run.source.train(run.seed, run.samples)
    with (
        claimed_gpu(run.device == "cuda", allocation.gpu, abandoned) as given,
        ExitStack() as stack,
    ):

        def attempt(request: Request) -> Attempt:
            process = stack.enter_context(supervised(allocation, given, abandoned))
            process.share("train", train)
            process.share("test", judge.test)
            found = Attempt.of(process.call(partial(call, request)))
            if found.end.status == "changed":
                raise _elsewhere(run.solver.name, str(found.end.reason))
            return found

        found = attempt(request := _request(job, judge.test, given))
        if found.end.status == "ok" and found.copies:
            applied = attempt(replace(request, copies=tuple(found.copies)))
            end = replace(found.end, flags=("partial", *found.end.flags))
            end = end if applied.end.status == "ok" else applied.end
            found = replace(found, end=end, checkpoints=applied.checkpoints)
        stack.enter_context(one_sandbox())
        fields, content = _result(run, found, judge, train)
    report, gpu = found.report, found.checkpoints[-1].gpu if found.checkpoints else None
    record = Record(
        **task_fields(run.source, run.lam, gpu),
        **fields,
        key=run.key,
        source_key=run.source_key,
        solver=run.solver.name,
        solver_key=run.solver.key,
        modules=dict(report.of_kind("module")),
        params=run.params,
        overrides=run.solver.overrides(run.params),
        seed=run.seed,
        samples=len(train),
        budget=run.budget,
        peak_memory=report.peak_memory,
        device=f"cuda:{machine.gpus().index(given)}" if gpu and given else "cpu",
        threads=allocation.threads,
        versions=machine.versions(run.solver.libraries),
    )
    return Outcome(record, content, report.log)


def problem_for(source: Source, gpu: str | None, **fields: Any) -> Problem:
    """Without its rows, which the solver's process adds."""
    rows, device = np.empty((0, source.dim)), "cuda:0" if gpu else "cpu"
    fields["costs"] = source.finite[1] if source.finite else None
    return Problem(
        train=rows, distortion=source.distortion, shape=source.shape, device=device, **fields
    )


def _request(job: Job, test: Array, gpu: str | None) -> Request:
    run, solver = job.run, job.run.solver
    task = {"lam": run.lam, "seed": run.seed, "start": run.start}
    problem = problem_for(run.source, gpu, **task, **run.budget.model_dump())
    stride, patience = base_stride(test), job.allocation.patience
    return Request(solver.code, solver.key, run.params, problem, stride, patience, job.paths)


def _result(
    run: Run, found: Attempt, judge: Judge, train: Array
) -> tuple[dict[str, Any], bytes | None]:
    end, last = found.end, found.checkpoints[-1] if found.checkpoints else None
    spent = {"steps": last.steps, "seconds": last.seconds} if last else {}
    if end.status != "ok" or last is None:
        ending = {"status": end.status, "reason": reason(run.solver, end), "missing": end.missing}
        return ending | spent | {"flags": list(end.flags)}, None
    try:
        solution = last.solution(run.source.dim)
        fields, content = scored_fields(judge, solution, train)
    except Invalid as error:
        return {"status": "invalid", "reason": str(error), **spent}, None
    fields["flags"] += end.flags
    fields["trace"] = trace(found.checkpoints, judge, solution, fields["objective"], fields["gap"])
    return fields | spent | {"reason": end.reason}, content


def reason(solver: Solver, end: End) -> str | None:
    if not end.missing:
        return end.reason
    extra = solver.entry.extra
    remedy = machine.how_to_install(extra) if extra else "install the package that provides it"
    return f"{end.missing} is not installed: {remedy}"


def _elsewhere(name: str, cause: str) -> InputError:
    return InputError(
        f"{name} cannot run on {platform.node()}: {cause}; every worker must see the same files at "
        "the same paths, and none may be edited during a run"
    )
