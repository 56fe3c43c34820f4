"""Which kind of device the runs of a command get, and a GPU of its own for each run."""

import logging
import os
import platform
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..base import gpus, machine
from ..base.escaping import slug
from ..interface import InputError
from ..registry.lookup import Solver
from ..registry.plan import Run
from ..supervision.parent import Abandoned
from .resources import Resources

log = logging.getLogger("rdbench")

LEAST_JAX_SECONDS = 10  # for a GPU to be chosen. Compiling for it would take most of less.


def with_devices(runs: list[Run], resources: Resources, workers: Executor | None) -> list[Run]:
    """The runs of one command are ranked together, so all get the same kind of device."""
    processor = (machine.processor() if resources.local else None, resources.threads_of_a_run)
    runs = [replace(run, processor=processor) for run in runs]
    is_brief = any(map(_is_brief, runs))
    if not use_gpu({run.solver for run in runs}, resources, workers, is_brief=is_brief):
        return runs
    usable = gpus.candidates(resources.gpu) if resources.local else []
    models = tuple(sorted({gpu.name for gpu in usable}))
    return [replace(run, device="cuda", gpu_models=models) for run in runs]


def _is_brief(run: Run) -> bool:
    seconds = run.budget.seconds
    return bool(seconds and seconds < LEAST_JAX_SECONDS and "jax" in run.solver.libraries)


def use_gpu(
    solvers: set[Solver], resources: Resources, workers: Executor | None, *, is_brief: bool = False
) -> bool:
    """Whether these solvers get a GPU. On a cluster, one of the `workers` is asked what it has.

    Raises:
        InputError: if a GPU is asked for, and cannot be used.
    """
    device = resources.device
    if device == "cpu":
        return False
    libraries = {name for solver in solvers for name in solver.libraries}
    if resources.local:
        visible, failures = gpus.survey(libraries, resources.gpu)
    elif workers:
        visible, failures = workers.submit(gpus.survey, libraries, resources.gpu).result()
    else:
        return device != "auto"
    if device == "auto":
        if not visible or not _all_can(solvers, failures, is_brief):
            return False
    elif (resources.gpu or 0) >= len(visible):
        raise InputError(f"no device {device}: {len(visible)} GPUs are visible; use --device cpu")
    elif any(is_stranded(solver, failures) for solver in solvers):
        raise InputError(f"{explanation(failures)} Or use --device cpu.")
    usable = len(visible) if resources.gpu is None else 1
    if resources.jobs > usable:
        raise InputError(
            f"{resources.jobs} jobs need a GPU each; lower --jobs, or use --device cpu"
        )
    return True


def is_stranded(solver: Solver, failures: dict[str, str]) -> bool:
    """Whether it has libraries for a GPU, and none of them works."""
    libraries = solver.libraries & gpus.TRIALS.keys()
    return bool(libraries) and libraries <= failures.keys()


def explanation(failures: dict[str, str]) -> str:
    causes = " ".join(f"{name} cannot use the GPU ({error})." for name, error in failures.items())
    return (
        f"{causes} Install a CUDA build that suits the card and its driver, as `make install` "
        "does. From driver 580, cards newer than the V100 take CUDA 13 (for JAX: "
        f"{machine.how_to_install('cuda')}). On an older driver, an RTX 50 card or a B200 needs "
        "CUDA=12.8, and others need CUDA=12."
    )


def _all_can(solvers: set[Solver], failures: dict[str, str], is_brief: bool) -> bool:
    """The baseline is left out, because its result is the same on any device."""
    solvers = {solver for solver in solvers if not solver.is_baseline} or solvers
    plain = sorted(s.name for s in solvers if not s.libraries & gpus.TRIALS.keys())
    causes = []
    if plain:
        causes.append(f"JAX, torch and CuPy are not imported by {', '.join(plain)}.")
    if any(is_stranded(solver, failures) for solver in solvers):
        causes.append(explanation(failures))
    if is_brief:
        causes.append(
            f"JAX takes seconds to compile for a GPU, and a run has under {LEAST_JAX_SECONDS} s. "
            "Give it more, or use --device cuda."
        )
    if causes:
        log.warning("There is a GPU, but every solver runs on the CPU. %s", " ".join(causes))
    return not causes


@contextmanager
def claimed_gpu(
    wanted: bool, index: int | None, abandoned: Callable[[], bool]
) -> Iterator[gpus.Gpu | None]:
    """A GPU that no other run of this user has. It waits until there is one."""
    if not wanted:
        yield None
        return
    from filelock import FileLock, Timeout

    candidates = gpus.candidates(index)
    if not candidates:
        raise InputError(f"{platform.node()} has no device cuda:{index or 0}; use --device cpu")
    while not abandoned():
        for gpu in candidates:
            lock = Path(tempfile.gettempdir(), f"rdbench-{os.getuid()}-{slug(gpu.uuid)}.lock")
            try:
                claim = FileLock(lock).acquire(timeout=0)
            except Timeout:
                continue
            with claim:
                yield gpu
            return
        time.sleep(0.2)
    raise Abandoned
