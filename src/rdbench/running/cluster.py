"""Dask clusters: one that is running, or one that we start on Slurm."""

import logging
import os
import shutil
import subprocess
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

from ..base import machine
from ..interface import InputError
from ..records.store import RunFiles
from ..registry.plan import Run
from ..supervision.parent import Allocation
from .single_run import Installation, execute
from .slurm_settings import Slurm, read_settings

log = logging.getLogger("rdbench")

CONNECT_SECONDS = 4


@contextmanager
def connect(scheduler: str | None, slurm: str | os.PathLike[str] | None) -> Iterator[Executor]:
    """An executor with at least one worker."""
    if not all(map(machine.version, ("distributed", "dask-jobqueue", "cryptography"))):
        raise InputError(f"clusters need Dask: {machine.how_to_install('cluster')}")
    from distributed import Client

    settings = read_settings(Path(slurm)) if slurm else None
    with ExitStack() as stack:
        place = stack.enter_context(_start(settings)) if settings else scheduler
        try:
            client = stack.enter_context(
                Client(place, timeout=CONNECT_SECONDS, set_as_default=False)
            )
        except (OSError, ValueError, TimeoutError):
            raise InputError(
                f"no Dask scheduler answers at {scheduler}; check the address (tcp://host:port) "
                "and that `dask scheduler` is running"
            ) from None
        _wait_for_worker(client, settings)
        for worker, found in client.run(metadata.version, "rdbench", on_error="return").items():
            if found != machine.version("rdbench"):
                has = f"rdbench {found}" if isinstance(found, str) else "no rdbench"
                raise InputError(
                    f"worker {worker} has {has} and the client {machine.version('rdbench')}; "
                    "install the same on both"
                )
        yield client.get_executor(pure=False)


def execute_on_worker(run: Run, allocation: Allocation, client: Installation) -> RunFiles:
    """Dask cannot interrupt a task, but it marks one whose client has gone."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return execute(run, allocation, client, lambda: task.state not in ("executing", "resumed"))


@contextmanager
def _start(settings: Slurm) -> Iterator[Any]:
    from dask_jobqueue.slurm import SLURMCluster

    if not shutil.which("sbatch"):
        raise InputError("sbatch is not on the PATH; use --slurm on a node that can submit jobs")
    Path(settings.logs).mkdir(parents=True, exist_ok=True)
    try:
        cluster = SLURMCluster(
            job_name="rdbench",
            cores=1,
            job_cpu=settings.cores,
            memory=settings.memory,
            walltime=settings.walltime,
            queue=settings.queue,
            account=settings.account,
            interface=settings.interface,
            job_extra_directives=settings.directives,
            job_script_prologue=settings.prologue,
            log_directory=settings.logs,
            security=True,  # temporary TLS credentials, which only this user can read
            shared_temp_directory=settings.logs,
            worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
            scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
    except (RuntimeError, ValueError) as error:
        raise InputError(f"the Slurm cluster cannot start: {_last_line(error)}") from None
    with cluster:
        # Dask only logs a refused job, and would leave us waiting for its worker.
        trial = subprocess.run(
            ["sbatch", "--test-only"], input=cluster.job_script(), capture_output=True, text=True
        )
        if trial.returncode:
            raise InputError(f"Slurm refused the job: {' '.join(trial.stderr.split())}")
        cluster.scale(settings.workers)
        # Adapting replaces workers that are pre-empted or reach their walltime.
        cluster.adapt(minimum=settings.workers, maximum=settings.workers)
        yield cluster


def _wait_for_worker(client: Any, settings: Slurm | None) -> None:
    if not client.nthreads():
        log.warning("waiting for a worker to join %s", client.scheduler.address)
    try:
        client.wait_for_workers(1, timeout=settings.wait if settings else None)
    except TimeoutError:
        assert settings
        raise InputError(
            f"no worker started within {settings.wait:g} s; see {settings.logs}, or raise `wait`"
        ) from None


def _last_line(error: BaseException) -> str:
    lines = str(error.__cause__ or error).strip().splitlines()
    return lines[-1] if lines else type(error).__name__
