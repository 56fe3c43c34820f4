"""What the user asks to run on, and how it is divided among the runs."""

import os
import re
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ByteSize, TypeAdapter, ValidationError

from ..base import machine
from ..interface import InputError, positive, whole
from ..supervision.parent import Allocation
from .slurm_settings import read_settings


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
        self.allocation(1)

    @property
    def local(self) -> bool:
        return not (self.scheduler or self.slurm or self.executor)

    @property
    def gpu(self) -> int | None:
        """The GPU that was named, if one was."""
        index = self.device.partition(":")[2]
        return int(index) if index else None

    @property
    def width(self) -> int:
        """How many runs go at a time, as far as can be told without asking a scheduler."""
        if not self.slurm:
            return self.jobs
        return read_settings(Path(self.slurm)).workers

    @property
    def threads_of_a_run(self) -> int:
        if self.threads:
            return self.threads
        if self.slurm:
            return read_settings(Path(self.slurm)).cores
        return max(1, len(machine.cores()) // self.jobs) if self.local else 1

    def allocation(self, threads: int) -> Allocation:
        """A run's allocation, with `threads` unless the user has chosen."""
        return Allocation(
            threads=threads if self.threads is None else whole("threads", self.threads),
            gpu=self.gpu,
            memory_limit=None if self.memory_limit is None else _bytes(self.memory_limit),
            time_limit=None if self.time_limit is None else positive("time limit", self.time_limit),
        )


def local_allocations(resources: Resources) -> list[Allocation]:
    """Divide the cores and the memory among the jobs."""
    cores = machine.cores()
    jobs = resources.jobs
    allocation = resources.allocation(resources.threads_of_a_run)
    memory = allocation.memory_limit or allocation.memory // jobs
    allocations = []
    for job in range(jobs):
        first = job * allocation.threads
        share = {cores[(first + i) % len(cores)] for i in range(allocation.threads)}
        allocations.append(replace(allocation, cores=tuple(share), memory_limit=memory))
    return allocations


def _bytes(size: int | str) -> int:
    if not isinstance(size, str):
        return whole("memory limit", size)
    with suppress(ValidationError):
        count = TypeAdapter(ByteSize).validate_python(size)
        if count >= 1000 and size.strip()[-1].isalpha():  # a bare number is seldom meant as bytes
            return int(count)
    raise InputError(f"memory limit {size!r} is not a size; write it as 4GB or 500MB")
