"""One run, from its data to its record. This is what every executor calls."""

import platform
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base import gpus, machine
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
from .devices import explanation, is_stranded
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
    failures = gpus.survey(run.solver.libraries)[1] if run.device == "cuda" else {}
    if is_stranded(run.solver, failures):
        raise InputError(f"on {platform.node()}, {explanation(failures)}")
    try:
        commit = run.solver.commit  # now, for its files may be edited during the run
    except InputError as error:
        raise _elsewhere(run.solver.name, str(error)) from None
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
    report = found.report
    fields["versions"] = fields.get("versions", {}) | machine.versions(run.solver.libraries)
    record = Record(
        **task_fields(run.source, run.lam, given.name if given else None),
        **fields,
        key=run.key,
        source_key=run.source_key,
        solver=run.solver.name,
        solver_key=run.solver.key,
        solver_commit=commit,
        modules=dict(report.of_kind("module")),
        params=run.params,
        overrides=run.solver.overrides(run.params),
        seed=run.seed,
        samples=len(train),
        budget=run.budget,
        peak_memory=report.peak_memory,
        device=_device_used(given, found),
        threads=allocation.threads,
    )
    return Outcome(record, content, report.log)


def _device_used(given: gpus.Gpu | None, found: Attempt) -> str | None:
    """It is not known of a run that was given a GPU, and ended before its first solution."""
    if given and not found.checkpoints:
        return None
    if given and found.checkpoints[-1].peak_gpu_memory is not None:
        return f"cuda:{gpus.visible().index(given)}"
    return "cpu"


def problem_for(source: Source, gpu: gpus.Gpu | None, **fields: Any) -> Problem:
    """Without its rows, which the solver's process adds."""
    rows, device = np.empty((0, source.dim)), "cuda:0" if gpu else "cpu"
    fields["costs"] = source.finite[1] if source.finite else None
    return Problem(
        train=rows, distortion=source.distortion, shape=source.shape, device=device, **fields
    )


def _request(job: Job, test: Array, gpu: gpus.Gpu | None) -> Request:
    run, solver = job.run, job.run.solver
    task = {"lam": run.lam, "seed": run.seed, "start": run.start}
    problem = problem_for(run.source, gpu, **task, **run.budget.model_dump())
    stride, patience = base_stride(test), job.allocation.patience
    return Request(solver.code, solver.key, run.params, problem, stride, patience, job.paths)


def _result(
    run: Run, found: Attempt, judge: Judge, train: Array
) -> tuple[dict[str, Any], bytes | None]:
    end = explained(run.solver, found.end)
    last = found.checkpoints[-1] if found.checkpoints else None
    spent = last.spent() if last else {}
    if end.status != "ok" or last is None:
        ending = {"status": end.status, "reason": end.reason, "missing": end.missing}
        return ending | spent | {"flags": list(end.flags)}, None
    try:
        solution = last.solution(run.source.dim)
        fields, content = scored_fields(judge, solution, train)
        advice = judge.advice(solution)
    except Invalid as error:
        return {"status": "invalid", "reason": str(error), **spent}, None
    fields["flags"] += end.flags
    fields["trace"] = trace(found.checkpoints, judge, solution, fields["objective"], fields["gap"])
    remarks = "; ".join(filter(None, (end.reason, advice)))
    return fields | spent | {"reason": remarks or None}, content


def explained(solver: Solver, end: End) -> End:
    """A library that is missing is the solver's fault, unless its entry names an extra for it."""
    if not end.missing or end.status != "failed":
        return end
    if extra := solver.entry.extra:
        reason = f"{end.missing} is not installed: {machine.how_to_install(extra)}"
        return replace(end, status="unsupported", reason=reason)
    return replace(end, reason=f"{end.reason}; check its spelling, or install it")


def _elsewhere(name: str, cause: str) -> InputError:
    return InputError(
        f"{name} cannot run on {platform.node()}: {cause}; every worker must see the same files at "
        "the same paths, and none may be edited during a run"
    )
