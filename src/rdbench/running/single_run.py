"""One run, from its data to its record. This is what every executor calls."""

import errno
import platform
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from ..base import machine
from ..base.numerics.tiling import THREADS
from ..base.source_keys import source_key
from ..interface import Array, InputError
from ..records.new_record import scored_fields, task_fields
from ..records.run_keys import run_key
from ..records.schema import Record
from ..records.store import Outcome
from ..registry.plan import Run
from ..scoring.judge import VERSION, Judge
from .gpu_claims import claimed_gpu
from .process.messages import ALLOWANCE, End, Request
from .process.parent import Allocation, ProcessReport, supervised_process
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
    with attempt(job, train, judge.test, abandoned) as report:
        fields, content = _result(run, report, judge, train)
    gpu = report.checkpoints[-1].gpu if report.checkpoints else None
    record = Record(
        **task_fields(run.source, run.lam, gpu),
        **fields,
        key=run_key(run),
        source_key=run.source_key,
        solver=run.solver.name,
        solver_key=run.solver.key,
        modules=report.modules,
        params=run.params,
        overrides=run.solver.overrides(run.params),
        seed=run.seed,
        samples=len(train),
        budget=run.budget,
        peak_memory=report.peak_memory,
        device=f"cuda:{machine.gpus().index(report.gpu)}" if gpu and report.gpu else "cpu",
        threads=allocation.threads,
        versions=machine.versions(run.solver.libraries),
    )
    return Outcome(record, content, report.log)


@contextmanager
def attempt(
    job: Job, train: Array, test: Array, abandoned: Callable[[], bool]
) -> Iterator[ProcessReport]:
    """The solver's process, run to its end. Its checkpoints last until the context is left."""
    run, request = job.run, _request(job, test)
    with ExitStack() as stack:
        gpu = None
        if run.device == "cuda":
            gpu = stack.enter_context(claimed_gpu(job.allocation.gpu, abandoned))

        def process(request: Request) -> ProcessReport:
            started = supervised_process(request, train, test, job.allocation, gpu, abandoned)
            report = stack.enter_context(started)
            if report.end.status == "changed":
                raise _elsewhere(run.solver.name, str(report.end.reason))
            if report.end.status == "disk":
                raise OSError(errno.ENOSPC, report.end.reason, tempfile.gettempdir())
            return report

        report = process(request)
        if report.end.status == "ok" and report.copies:
            applied = process(replace(request, copies=tuple(report.copies)))
            end = replace(report.end, flags=("partial", *report.end.flags))
            end = end if applied.end.status == "ok" else applied.end
            report = replace(report, end=end, checkpoints=applied.checkpoints)
        yield replace(report, gpu=gpu)


def _request(job: Job, test: Array) -> Request:
    run = job.run
    return Request(
        code=run.solver.code,
        code_key=run.solver.key,
        params=run.params,
        lam=run.lam,
        distortion=run.source.distortion,
        shape=run.source.shape,
        seed=run.seed,
        device="cuda:0" if run.device == "cuda" else "cpu",
        seconds=run.budget.seconds,
        steps=run.budget.steps,
        start=run.start,
        stride=base_stride(test),
        patience=job.allocation.time_limit or ALLOWANCE,
        paths=job.paths,
    )


def _result(
    run: Run, report: ProcessReport, judge: Judge, train: Array
) -> tuple[dict[str, Any], bytes | None]:
    end, last = report.end, report.checkpoints[-1] if report.checkpoints else None
    spent = {"steps": last.steps, "seconds": last.seconds} if last else {}
    if end.status != "ok" or last is None:
        ending = {"status": end.status, "reason": reason(run, end), "missing": end.missing}
        return ending | spent | {"flags": list(end.flags)}, None
    try:
        solution = report.solution(last, run.source.dim)
        fields, content = scored_fields(judge, solution, train)
    except InputError as error:
        return {"status": "invalid", "reason": str(error), **spent}, None
    fields["flags"] += end.flags
    fields["trace"] = trace(report, judge, solution, fields["objective"], fields["gap"])
    return fields | spent | {"reason": end.reason}, content


def reason(run: Run, end: End) -> str | None:
    if not end.missing:
        return end.reason
    extra = run.solver.entry.extra
    remedy = machine.how_to_install(extra) if extra else "install the package that provides it"
    return f"{end.missing} is not installed: {remedy}"


def _elsewhere(name: str, cause: str) -> InputError:
    return InputError(
        f"{name} cannot run on {platform.node()}: {cause}; every worker must see the same files at "
        "the same paths, and none may be edited during a run"
    )
