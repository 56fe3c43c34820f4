"""One run, from its data to its record. This is what every executor calls."""

import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base import gpus, machine
from ..base.function_ref import BUILT_IN_SOLVERS
from ..identity.inputs import input_digests, named_files
from ..identity.sources import source_key
from ..interface import Array, InputError, Invalid, Problem, Source
from ..numerics.rows import THREADS
from ..records.new_record import scored_fields, task_fields
from ..records.schema import Record
from ..records.store import RunFiles
from ..registry.lookup import Solver
from ..registry.plan import Run
from ..scoring.judge import VERSION, Judge, LastJudge
from ..scoring.networks.sandbox import one_sandbox
from ..supervision.child import End
from ..supervision.parent import Allocation, supervised
from .devices import claimed_gpu, explanation, is_stranded
from .timed.call import call
from .timed.messages import SolverCall, SolverOutput
from .trace import base_stride, trace, trace_of_failure

# What the built-in solvers of each library import. torch's optimisers need `_dynamo`.
SLOW_IMPORTS = {
    "jax": ("jax", "optax"),
    "torch": ("torch", "torch._dynamo", "zuko", "scipy.spatial", "scipy.special"),
}


@dataclass(frozen=True)
class Installation:
    """What a worker must know of the rdbench that planned its run."""

    version: str | None
    judge: int
    paths: list[str]
    """The user's own folders on sys.path."""

    @classmethod
    def here(cls) -> "Installation":
        prefixes = (sys.prefix, sys.base_prefix)
        paths = [str(Path(path).resolve()) for path in sys.path if not path.startswith(prefixes)]
        return cls(machine.version("rdbench"), VERSION, paths)


def execute(
    run: Run,
    allocation: Allocation,
    client: Installation,
    abandoned: Callable[[], bool] = lambda: False,
    judges: LastJudge | None = None,
    debug: bool = False,
) -> RunFiles:
    """Run the solver in a process of its own, or to `debug` it in this one, and judge it.

    Raises:
        InputError: where the fault is not the solver's, so that no record blames it.
    """
    _check_this_machine(run, client, allocation.gpu)
    with _same_files_as_the_client(run.solver.name):
        commit = run.solver.commit  # now, because its files may be edited during the run
    named = named_files(run.params)
    THREADS.set(allocation.threads)
    judge = (judges or LastJudge()).of(run.source, run.lam)
    train = run.source.train(run.seed, run.samples)
    with (
        claimed_gpu(run.device == "cuda", allocation.gpu, abandoned) as gpu,
        ExitStack() as stack,
    ):

        def output_of(request: SolverCall) -> SolverOutput:
            if debug:
                from .timed.debugging import debugged

                request = replace(request, debug=True)
                return stack.enter_context(
                    debugged(request, train, judge.test, allocation.threads, gpu)
                )
            process = stack.enter_context(supervised(allocation, _modules(run), gpu, abandoned))
            process.share("train", train)
            process.share("test", judge.test)
            output = SolverOutput.of(process.call(partial(call, request)), process.folder)
            if output.end.status == "changed":
                raise _elsewhere(run.solver.name, str(output.end.reason))
            return output

        request = _request(run, allocation, client, judge.test, gpu)
        output = output_of(request)
        if output.end.status == "ok" and output.copies:  # of a channel whose last step was late
            applied = output_of(replace(request, copies=tuple(output.copies)))
            output = output.with_copies_applied(applied)
        stack.enter_context(one_sandbox())
        fields, content = _result(run, output, judge, train)
    report = output.report
    fields["versions"] = fields.get("versions", {}) | machine.versions(run.solver.libraries)
    record = Record(
        **task_fields(run.source, run.lam, gpu.name if gpu else None),
        **fields,
        key=run.key,
        source_key=run.source_key,
        solver=run.solver.name,
        solver_key=run.solver.key,
        solver_commit=commit,
        modules=input_digests(run.solver.code, report.of_kind("input"), named),
        params=run.params,
        overrides=run.solver.overrides(run.params),
        seed=run.seed,
        samples=len(train),
        budget=run.budget,
        log=report.of_kind("log"),
        peak_memory=report.peak_memory or None,
        device=_device_used(gpu, output),
        threads=allocation.threads,
    )
    return RunFiles(record, content, report.log)


def _modules(run: Run) -> tuple[str, ...]:
    """What may be imported before the run's process is forked.

    A user's solver imports its own libraries, because it may configure them first. So does any
    solver with a GPU or on a Mac, whose drivers and frameworks may not survive a fork.
    """
    is_built_in = run.solver.code.module.startswith(BUILT_IN_SOLVERS)
    if not is_built_in or run.device != "cpu" or sys.platform != "linux":
        return (call.__module__,)
    families = sorted(SLOW_IMPORTS.keys() & run.solver.libraries)
    return (call.__module__, *(name for family in families for name in SLOW_IMPORTS[family]))


def _check_this_machine(run: Run, client: Installation, gpu: int | None) -> None:
    worker = Installation.here()
    if (worker.version, worker.judge) != (client.version, client.judge):
        raise InputError(
            f"a worker has rdbench {worker.version} (judge {worker.judge}) and the client "
            f"{client.version} (judge {client.judge}); install the same on both"
        )
    with _same_files_as_the_client(run.source.name):
        if source_key(run.source) != run.source_key:
            raise InputError("its files are not those that were planned")
    if run.device == "cuda":
        _, failures = gpus.survey(run.solver.libraries, gpu)
        if is_stranded(run.solver, failures):
            raise InputError(f"on {platform.node()}, {explanation(failures)}")


@contextmanager
def _same_files_as_the_client(name: str) -> Iterator[None]:
    """Adds the remedy to an error about the files of this source or solver."""
    try:
        yield
    except InputError as error:
        raise _elsewhere(name, str(error)) from None


def _device_used(gpu: gpus.Gpu | None, output: SolverOutput) -> str | None:
    """It is not known of a run that was given a GPU, and ended before its first solution."""
    if gpu and not output.checkpoints:
        return None
    if gpu and output.checkpoints[-1].peak_gpu_memory is not None:
        return f"cuda:{gpus.visible().index(gpu)}"
    return "cpu"


def problem_for(source: Source, gpu: gpus.Gpu | None, **fields: Any) -> Problem:
    """The problem without its rows, which the solver's process adds."""
    return Problem(
        train=np.empty((0, source.dim)),
        distortion=source.distortion,
        costs=source.finite.costs if source.finite else None,
        shape=source.shape,
        device="cuda:0" if gpu else "cpu",
        **fields,
    )


def _request(
    run: Run, allocation: Allocation, client: Installation, test: Array, gpu: gpus.Gpu | None
) -> SolverCall:
    budget = {"seconds": run.budget.seconds, "steps": run.budget.steps}
    return SolverCall(
        code=run.solver.code,
        code_key=run.solver.key,
        params=run.params,
        problem=problem_for(run.source, gpu, lam=run.lam, seed=run.seed, start=run.start, **budget),
        stride=base_stride(test),
        patience=allocation.patience,
        paths=client.paths,
    )


def _result(
    run: Run, output: SolverOutput, judge: Judge, train: Array
) -> tuple[dict[str, Any], bytes | None]:
    end = explained(run.solver, output.end)
    last = output.checkpoints[-1] if output.checkpoints else None
    spent = last.spent() if last else {}
    if end.status != "ok" or last is None:
        ending: dict[str, Any] = {
            "status": end.status,
            "reason": end.reason,
            "missing": end.missing,
        }
        ending |= spent | {"flags": list(end.flags)}
        if end.status in ("failed", "invalid") and output.position:
            steps, seconds = output.position
            ending |= {"steps": steps, "seconds": seconds}
            ending["reason"] = f"{end.reason}; in step {steps + 1:,}, after {seconds:.3g} s"
            ending["trace"] = trace_of_failure(output.checkpoints, judge)
        return ending, None
    try:
        solution, choice = judge.completed(last.solution(run.source.shape), train)
        fields, content = scored_fields(judge, solution, train)
    except Invalid as error:
        points = trace_of_failure(output.checkpoints[:-1], judge)
        valid_steps = points[-1].steps if points else 0
        first = next((each for each in output.checkpoints if each.steps > valid_steps), last)
        reason = f"{error}; by step {first.steps:,}, after {first.seconds:.3g} s"
        return {"status": "invalid", "reason": reason, "trace": points, **spent}, None
    fields["flags"] += end.flags
    fields["trace"] = trace(output.checkpoints, judge, solution, fields["objective"], fields["gap"])
    remarks = "; ".join(filter(None, (end.reason, choice)))
    return fields | spent | {"reason": remarks or None}, content


def explained(solver: Solver, end: End) -> End:
    """A library that is missing is the solver's fault, unless its entry names an extra for it."""
    if not end.missing or end.status != "failed":
        return end
    extra = solver.entry.extra
    if extra:
        reason = f"{end.missing} is not installed: {machine.how_to_install(extra)}"
        return replace(end, status="unsupported", reason=reason)
    return replace(end, reason=f"{end.reason}; check its spelling, or install it")


def _elsewhere(name: str, cause: str) -> InputError:
    return InputError(
        f"{name} cannot run on {platform.node()}: {cause}; every worker must see the same files at "
        "the same paths, and none may be edited during a run"
    )
