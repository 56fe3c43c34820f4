"""Where runs are executed. Every place is a `concurrent.futures.Executor`."""

import logging
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import psutil

from . import machine
from .execute import Job, execute, own_version
from .interface import InputError, positive, whole
from .plan import Run
from .potential import blas
from .process.launch import Share
from .registry import Solver
from .store import Outcome

log = logging.getLogger("rdbench")

IN_FLIGHT = 1000  # runs handed to a cluster at a time


@dataclass(frozen=True, kw_only=True)
class Resources:
    """What the user asked to run on."""

    device: str = "auto"
    jobs: int = 1
    threads: int | None = None
    memory_limit: int | str | None = None
    time_limit: float | None = None
    scheduler: str | None = None
    slurm: str | os.PathLike[str] | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"auto|cpu|cuda(:\d+)?", self.device):
            raise InputError(f"unknown device {self.device!r}; use auto, cpu, cuda or cuda:N")
        places = [whole("jobs", self.jobs) > 1, self.scheduler, self.slurm, self.executor]
        if sum(map(bool, places)) > 1:
            raise InputError("give only one of --jobs, --scheduler, --slurm and an executor")
        self.share(1)

    @property
    def local(self) -> bool:
        return not (self.scheduler or self.slurm or self.executor)

    @property
    def width(self) -> int:
        """How many runs go at a time, as far as can be told without asking a scheduler."""
        if not self.slurm:
            return self.jobs
        from .cluster import read_settings

        return read_settings(Path(self.slurm)).workers

    def share(self, threads: int) -> Share:
        """A run's share, with `threads` unless the user has chosen."""
        return Share(
            threads=threads if self.threads is None else whole("threads", self.threads),
            gpu=int(self.device.partition(":")[2] or 0),
            memory_limit=None if self.memory_limit is None else _bytes(self.memory_limit),
            time_limit=None if self.time_limit is None else positive("time limit", self.time_limit),
        )


@dataclass(frozen=True)
class Pool:
    executor: Executor
    shares: list[Share]
    """One for each run that may be in flight."""
    call: Callable[[Job], Outcome] = execute

    def job(self, run: Run, share: Share) -> Job:
        prefixes = (sys.prefix, sys.base_prefix)
        paths = [str(Path(path).resolve()) for path in sys.path if not path.startswith(prefixes)]
        return Job(run, share, own_version(), paths)


@contextmanager
def open_pool(resources: Resources) -> Iterator[Pool]:
    if resources.executor:
        yield Pool(resources.executor, [resources.share(1)] * IN_FLIGHT)
    elif resources.scheduler or resources.slurm:
        from . import cluster

        with cluster.connect(resources.scheduler, resources.slurm) as (executor, threads):
            yield Pool(executor, [resources.share(threads)] * IN_FLIGHT, cluster.execute_on_worker)
    else:
        stop, shares = threading.Event(), local_shares(resources)
        if (wanted := len(shares) * shares[0].threads) > len(machine.cores()):
            log.warning(
                "%d threads share %d cores: timings will be unfair", wanted, len(machine.cores())
            )
        executor = ThreadPoolExecutor(len(shares))
        # The judge's limit on BLAS is global: set here, the judges of several jobs cannot undo it.
        with blas().limit(limits=1 if len(shares) > 1 else None, user_api="blas"):
            try:
                yield Pool(executor, shares, partial(execute, abandoned=stop.is_set))
            finally:
                stop.set()
                executor.shutdown(wait=False, cancel_futures=True)


def local_shares(resources: Resources) -> list[Share]:
    """Divide the cores, the memory and the GPUs among the jobs."""
    cores, jobs = machine.cores(), resources.jobs
    share = resources.share(max(1, len(cores) // jobs))
    memory = share.memory_limit or int(0.9 * psutil.virtual_memory().total / jobs)
    return [
        replace(
            share,
            cores=tuple(
                {cores[(job * share.threads + i) % len(cores)] for i in range(share.threads)}
            ),
            gpu=share.gpu + job,
            memory_limit=memory,
        )
        for job in range(jobs)
    ]


def with_devices(runs: list[Run], resources: Resources, pool: Pool | None) -> list[Run]:
    """Give each run its kind of device."""
    chosen = _on_gpu({run.solver for run in runs}, resources, pool)
    return [replace(run, device="cuda") if run.solver in chosen else run for run in runs]


def choose_gpu(device: str, solver: Solver) -> str | None:
    """The GPU of this machine that a solver should have, if any."""
    resources = Resources(device=device)
    return machine.gpus()[resources.share(1).gpu] if _on_gpu({solver}, resources, None) else None


def _on_gpu(solvers: set[Solver], resources: Resources, pool: Pool | None) -> set[Solver]:
    """The solvers that get a GPU. One that is asked for and absent is an error."""
    if (device := resources.device) == "cpu" or not (resources.local or pool):
        return solvers if "cuda" in device else set()
    libraries = machine.GPU_COUNTS.keys() & {name for s in solvers for name in s.libraries}
    if pool and not resources.local:
        gpus, blind = pool.executor.submit(machine.gpu_support, libraries).result()
    else:
        gpus, blind = machine.gpu_support(libraries)
    if device == "auto":
        solvers = {s for s in solvers if gpus and s.libraries & (libraries - set(blind))}
    elif resources.share(1).gpu >= len(gpus):
        raise InputError(f"no device {device}: {len(gpus)} GPUs are visible; use --device cpu")
    elif blind:
        raise InputError(
            f"{' and '.join(blind)} cannot use the GPU; install a CUDA build "
            '(for JAX: pip install "rdbench[cuda]"), or use --device cpu'
        )
    if solvers and resources.jobs > (1 if ":" in device else len(gpus)):
        raise InputError(
            f"{resources.jobs} jobs need a GPU each; lower --jobs, or use --device cpu"
        )
    return solvers


def _bytes(size: int | str) -> int:
    if not isinstance(size, str):
        return whole("memory limit", size)
    match = re.fullmatch(r"(\d+\.?\d*) ?([KMGT])(i?)B?", size.strip(), re.I)
    if not match or not float(match[1]):
        raise InputError(f"memory limit {size!r} is no size; write it as 4GB or 500MB")
    return int(
        float(match[1]) * (1024 if match[3] else 1000) ** (1 + "KMGT".index(match[2].upper()))
    )
