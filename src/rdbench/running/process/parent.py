"""The harness's side of a solver's process."""

import json
import os
import pickle
import select
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from ...base import machine
from ...base.atomic_files import atomic
from ...interface import Array
from ...scoring import solutions
from ...scoring.checks import Checked
from . import contention
from .messages import Checkpoint, End, Request

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NPROC")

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


@dataclass(frozen=True)
class ProcessReport:
    end: End
    checkpoints: list[Checkpoint] = field(default_factory=list)
    """By rising steps. Of two for one step, the last is the whole solution."""
    copies: list[Checkpoint] = field(default_factory=list)
    """Of a channel, if the run ended before it could be applied."""
    modules: dict[str, str] = field(default_factory=dict)
    peak_memory: int = 0
    log: str = ""
    gpu: str | None = None
    """The one that it was given, as CUDA_VISIBLE_DEVICES names it."""

    def solution(self, checkpoint: Checkpoint, dim: int) -> Checked:
        return solutions.load(Path(checkpoint.path), dim)


@contextmanager
def supervised_process(
    request: Request,
    train: Array,
    test: Array,
    allocation: Allocation,
    gpu: str | None,
    abandoned: Callable[[], bool],
) -> Iterator[ProcessReport]:
    """Run the solver to its end. The checkpoints' files last until the context is left."""
    folder = Path(tempfile.mkdtemp(prefix="rdbench-"))
    supervisor = subprocess.Popen(
        [sys.executable, "-P", str(Path(__file__).with_name("supervisor.py")), str(folder)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
    assert supervisor.stdin and supervisor.stdout
    memory_limit = allocation.memory_limit or int(0.9 * psutil.virtual_memory().total)
    settings = environment(allocation.threads, gpu)
    if contention.are_busy(allocation.cores or machine.cores()):
        settings["GOMP_SPINCOUNT"] = SPINS_BESIDE_OTHERS
    orders = {
        "command": [sys.executable, "-Pum", "rdbench.running.process.child", str(folder)],
        "environment": settings,
        "cores": allocation.cores,
        "lease": request.patience,
        "memory_limit": memory_limit,
        "time_limit": allocation.time_limit,
    }
    try:
        for name, array in (("train", train), ("test", test)):
            with atomic(folder / f"{name}.npy", durable=False) as file:
                np.lib.format.write_array_header_1_0(
                    file, {"descr": "<f8", "fortran_order": False, "shape": array.shape}
                )
                file.write(np.ascontiguousarray(array, "<f8").data)  # np.save hides a full disk
        with atomic(folder / "request.pickle", durable=False) as file:
            pickle.dump(request, file)
        supervisor.stdin.write(json.dumps(orders).encode() + b"\n")
        supervisor.stdin.flush()
        while not select.select([supervisor.stdout], [], [], 0.1)[0]:
            if abandoned():
                raise Abandoned
        yield _report(supervisor.stdout.readline(), orders)
    finally:
        with suppress(BrokenPipeError):
            supervisor.stdin.close()
        supervisor.stdout.close()
        supervisor.wait()
        shutil.rmtree(folder, ignore_errors=True)  # in case the supervisor was killed


def environment(threads: int, gpu: str | None) -> dict[str, str]:
    """With our own settings of malloc, whatever was inherited: Dask's slow JAX several times."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("MALLOC_")}
    settings = {
        "CUDA_VISIBLE_DEVICES": gpu or "",
        "JAX_PLATFORMS": "cuda,cpu" if gpu else "cpu",  # named, so never a quiet fall-back
        "JAX_ENABLE_COMPILATION_CACHE": "false",  # compiling counts, in every run alike
        "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
        # Freed arrays are kept for the next step. New pages would each cost a fault.
        "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
        "MALLOC_TRIM_THRESHOLD_": str(512 << 20),
        "PYTHONHASHSEED": "0",
        "PYTHONIOENCODING": "utf-8:backslashreplace",
    }
    return inherited | dict.fromkeys(THREAD_SETTINGS, str(threads)) | settings


def _report(line: bytes, orders: dict[str, Any]) -> ProcessReport:
    if not line:
        return ProcessReport(End("failed", "the process that watched it was killed"))
    answer = json.loads(line)

    def events(kind: str) -> list[Any]:
        return [event[kind] for event in answer["events"] if kind in event]

    # A channel's whole output is written first, and must come last.
    checkpoints = [Checkpoint(**each) for each in reversed(events("checkpoint"))]
    checkpoints.sort(key=lambda each: each.steps)
    copies = [Checkpoint(**each) for each in events("copy")]
    if checkpoints and copies and checkpoints[-1].steps >= copies[-1].steps:
        copies = []
    ends = [End(**each) for each in events("end")]
    if ends and answer["killed"] != "memory":
        end = ends[0]
    else:
        end = _unannounced_end(answer, orders, has_solution=bool(checkpoints or copies))
    modules = dict(events("module"))
    return ProcessReport(end, checkpoints, copies, modules, answer["peak"], answer["log"])


def _unannounced_end(answer: dict[str, Any], orders: dict[str, Any], has_solution: bool) -> End:
    if answer["killed"] == "memory":
        limit = orders["memory_limit"] / 1e9
        return End("failed", f"out of memory: over the limit of {limit:.3g} GB")
    if answer["killed"]:
        reason = "it hung, and was killed"
        if answer["killed"] == "limit":
            reason = f"it was killed at the time limit of {orders['time_limit']:g} s"
        if has_solution:
            return End("ok", reason, flags=("stalled",))
        return End("timeout", f"no solution: {reason}")
    if (code := answer["code"]) < 0:
        name = next((each.name for each in signal.Signals if each == -code), f"signal {-code}")
        return End("failed", f"crashed with {name}" + ", perhaps out of memory" * (code == -9))
    return End("failed", f"its process exited with status {code} before the run's end")
