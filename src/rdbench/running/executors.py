"""Where runs are executed. Every place is a `concurrent.futures.Executor`."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from ..base import machine
from ..numerics.rows import blas
from ..records.store import RunFiles
from ..registry.plan import Run
from ..scoring.judge import LastJudge
from ..supervision.parent import Allocation
from . import cluster
from .resources import Resources, local_allocations
from .single_run import Installation, execute

log = logging.getLogger("rdbench")

IN_FLIGHT = 1000  # runs handed to a cluster at a time


@dataclass(frozen=True)
class Pool:
    executor: Executor
    allocations: list[Allocation]
    """One for each run that may be in flight."""
    call: Callable[[Run, Allocation, Installation], RunFiles] = execute

    def submit(self, run: Run, allocation: Allocation) -> Future[RunFiles]:
        return self.executor.submit(self.call, run, allocation, Installation.here())


@contextmanager
def open_pool(resources: Resources) -> Iterator[Pool]:
    if resources.executor:
        yield Pool(resources.executor, [resources.allocation(1)] * IN_FLIGHT)
    elif resources.scheduler or resources.slurm:
        with cluster.connect(resources.scheduler, resources.slurm) as executor:
            allocations = [resources.allocation(resources.threads_of_a_run)] * IN_FLIGHT
            yield Pool(executor, allocations, cluster.execute_on_worker)
    else:
        with _local_pool(local_allocations(resources)) as pool:
            yield pool


@contextmanager
def _local_pool(allocations: list[Allocation]) -> Iterator[Pool]:
    threads = len(allocations) * allocations[0].threads
    cores = len(machine.cores())
    if threads > cores:
        log.warning("%d threads compete for %d cores: timings will be unfair", threads, cores)
    stop = threading.Event()
    executor = ThreadPoolExecutor(len(allocations))
    # The limit on BLAS is global. It is set here, so that one job's judge cannot undo another's.
    with blas().limit(limits=1 if len(allocations) > 1 else None, user_api="blas"):
        try:
            call = partial(execute, abandoned=stop.is_set, judges=LastJudge())
            yield Pool(executor, allocations, call)
        finally:
            stop.set()
            executor.shutdown(wait=False, cancel_futures=True)
