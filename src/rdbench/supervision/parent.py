"""The harness's side of a supervised process."""

import errno
import json
import os
import pickle
import select
import shutil
import signal
import socket
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from ..base import gpus, machine
from ..base.atomic_files import atomic
from ..interface import Array
from . import contention
from .child import End, Work
from .fork_server import new_supervisor

ALLOWANCE = 120.0  # seconds for an import, a checkpoint, or a step under a budget of steps
THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NPROC",
)
NOT_INHERITED = ("MALLOC_", "OPENBLAS_THREAD_TIMEOUT")
# Otherwise XLA tries out many kernels for a GPU, which takes 5 to 15 s for each step it compiles.
QUICK_COMPILING = "--xla_gpu_autotune_level=0 --xla_gpu_enable_triton_gemm=false"

# torch's threads spin while they wait, which makes it a fifth faster on idle cores. Beside other
# work, a spinning thread keeps its core from the one that it waits for, so there it spins briefly.
SPINS_BESIDE_OTHERS = "300"


class Abandoned(Exception):
    """The client no longer wants this run."""


@dataclass(frozen=True)
class Allocation:
    """What one run may use of its machine."""

    threads: int
    cores: tuple[int, ...] = ()
    gpu: int | None = None
    """Which of the visible GPUs, if the run is to have one. By default, any that is free."""
    memory_limit: int | None = None
    time_limit: float | None = None

    @property
    def patience(self) -> float:
        return self.time_limit or ALLOWANCE

    @property
    def memory(self) -> int:
        return self.memory_limit or int(0.9 * psutil.virtual_memory().total)


@dataclass(frozen=True)
class ProcessReport:
    """What the supervisor saw of one piece of work."""

    end: End
    hung: bool = False
    events: list[dict[str, Any]] = field(default_factory=list)
    peak_memory: int = 0
    log: str = ""

    def of_kind(self, kind: str) -> list[Any]:
        return [event[kind] for event in self.events if kind in event]


@dataclass(frozen=True)
class Process:
    folder: Path
    supervisor: socket.socket
    allocation: Allocation
    abandoned: Callable[[], bool]

    def share(self, name: str, array: Array) -> None:
        with atomic(self.folder / f"{name}.npy", durable=False) as file:
            header = {"descr": "<f8", "fortran_order": False, "shape": array.shape}
            np.lib.format.write_array_header_1_0(file, header)
            file.write(np.ascontiguousarray(array, "<f8").data)  # np.save hides a full disk

    def call(self, work: Work, seconds: float = 0) -> ProcessReport:
        """Have the work done. It counts as hung if it is silent for `seconds` and the patience.

        The process takes more work only if this returned, and did not end it.
        """
        with atomic(self.folder / "work.pickle", durable=False) as file:
            pickle.dump(work, file)
        self.tell({"lease": seconds + self.allocation.patience})
        report = _report(self._answer(), self.allocation)
        if report.end.status == "disk":
            raise OSError(errno.ENOSPC, report.end.reason, tempfile.gettempdir())
        return report

    def tell(self, orders: dict[str, Any]) -> None:
        with suppress(ConnectionError):  # the missing answer will say that it has gone
            self.supervisor.sendall(json.dumps(orders).encode() + b"\n")

    def close(self) -> None:
        """Wait until the supervisor has cleared everything away."""
        with self.supervisor, suppress(OSError):
            self.supervisor.shutdown(socket.SHUT_WR)
            while self.supervisor.recv(1 << 16):
                pass

    def _answer(self) -> bytes:
        while not select.select([self.supervisor], [], [], 0.1)[0]:
            if self.abandoned():
                raise Abandoned
        with suppress(ConnectionError), self.supervisor.makefile("rb") as lines:
            return lines.readline()
        return b""


@contextmanager
def supervised(
    allocation: Allocation,
    modules: tuple[str, ...],
    gpu: gpus.Gpu | None = None,
    abandoned: Callable[[], bool] = lambda: False,
) -> Iterator[Process]:
    """A process that does work for us. It and its folder last until the context is left.

    Args:
        allocation: its threads, cores and limits.
        modules: those that the work needs. They are imported once for many processes, so they
            must start no threads.
        gpu: the only one that it sees, if any.
        abandoned: says when the result is no longer wanted.
    """
    settings = environment(allocation.threads, gpu)
    cores = allocation.cores or machine.cores()
    # This comes first, because a fork server keeps a core busy while it starts.
    if allocation.threads > 1 and contention.are_busy(cores):
        settings["GOMP_SPINCOUNT"] = SPINS_BESIDE_OTHERS
    with ExitStack() as stack:
        supervisor = new_supervisor(settings, modules)
        folder = Path(tempfile.mkdtemp(prefix="rdbench-"))
        stack.callback(shutil.rmtree, folder, ignore_errors=True)  # if the supervisor is killed
        process = stack.enter_context(closing(Process(folder, supervisor, allocation, abandoned)))
        places = {"folder": str(folder), "directory": str(Path.cwd()), "cores": cores}
        limits = {"memory_limit": allocation.memory, "time_limit": allocation.time_limit}
        process.tell(places | limits)
        yield process


def environment(threads: int, gpu: gpus.Gpu | None) -> dict[str, str]:
    """The same from the shell, from Python and under Dask, whose malloc slows JAX several times."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(NOT_INHERITED)}
    settings = {
        "CUDA_VISIBLE_DEVICES": gpu.uuid if gpu else "",
        # A solver for torch may import JAX through another library, and JAX may have no CUDA.
        "JAX_PLATFORMS": "cuda,cpu" if gpu and not gpus.failure("jax", gpu) else "cpu",
        "JAX_ENABLE_COMPILATION_CACHE": "false",  # compiling counts, in every run alike
        "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
        # Freed arrays are kept for the next step. New pages would each cost a fault.
        "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
        "MALLOC_TRIM_THRESHOLD_": str(512 << 20),
        "PYTHONHASHSEED": "0",
        "PYTHONIOENCODING": "utf-8:backslashreplace",
    }
    if gpu:  # of two values for a flag, XLA takes the later
        settings["XLA_FLAGS"] = f"{QUICK_COMPILING} {os.environ.get('XLA_FLAGS', '')}".strip()
    return inherited | dict.fromkeys(THREAD_SETTINGS, str(threads)) | settings


def _report(line: bytes, allocation: Allocation) -> ProcessReport:
    if not line:
        return ProcessReport(End("failed", "the process that watched it was killed"))
    answer = json.loads(line)
    ends = [End(**event["end"]) for event in answer["events"] if "end" in event]
    killed = answer["killed"]
    code = answer["code"]
    if killed == "memory":
        end = End("failed", f"out of memory: over the limit of {allocation.memory / 1e9:.3g} GB")
    elif ends:
        end = ends[0]
    elif killed == "limit":
        end = End("timeout", f"it was killed at the time limit of {allocation.time_limit:g} s")
    elif killed:
        end = End("timeout", "it hung, and was killed")
    elif code is None:
        end = End("ok")
    elif code < 0:
        name = next((each.name for each in signal.Signals if each == -code), f"signal {-code}")
        reason = f"crashed with {name}"
        if code == -signal.SIGKILL:
            reason += ", perhaps out of memory"
        end = End("failed", reason)
    else:
        end = End("failed", f"its process exited with status {code} before the run's end")
    hung = end.status == "timeout" and not ends
    return ProcessReport(end, hung, answer["events"], answer["peak"], answer["log"])
