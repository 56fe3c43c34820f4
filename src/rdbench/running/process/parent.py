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
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from ...base.atomic_files import atomic
from ...interface import Array
from ...scoring import solutions
from ...scoring.checks import Checked
from .messages import Checkpoint, End, Request

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NPROC")


class Abandoned(Exception):
    """The client no longer wants this run."""


@dataclass(frozen=True)
class Allocation:
    """What one run may use of its machine."""

    threads: int
    cores: tuple[int, ...] = ()
    gpu: int = 0
    """Which of the visible GPUs, if the run is to have one."""
    memory_limit: int | None = None
    time_limit: float | None = None


@dataclass(frozen=True)
class ProcessReport:
    folder: Path
    checkpoints: list[Checkpoint]
    end: End
    peak_memory: int
    log: str

    def solution(self, checkpoint: Checkpoint, dim: int) -> Checked:
        return solutions.load(self.folder / checkpoint.file, dim)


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
    orders = {
        "command": [sys.executable, "-Pum", "rdbench.running.process.child", str(folder)],
        "environment": environment(allocation.threads, gpu),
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
        yield _report(folder, supervisor.stdout.readline(), orders)
    finally:
        with suppress(BrokenPipeError):
            supervisor.stdin.close()
        supervisor.stdout.close()
        supervisor.wait()
        shutil.rmtree(folder, ignore_errors=True)  # in case the supervisor was killed


def environment(threads: int, gpu: str | None) -> dict[str, str]:
    return (
        os.environ
        | dict.fromkeys(THREAD_SETTINGS, str(threads))
        | {
            "CUDA_VISIBLE_DEVICES": gpu or "",
            "JAX_PLATFORMS": "cuda,cpu" if gpu else "cpu",  # named, so never a quiet fall-back
            "JAX_ENABLE_COMPILATION_CACHE": "false",  # compiling counts, in every run alike
            "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
            "PYTHONHASHSEED": "0",
        }
    )


def _report(folder: Path, line: bytes, orders: dict[str, Any]) -> ProcessReport:
    if not line:
        return ProcessReport(
            folder, [], End("failed", "the process that watched it was killed"), 0, ""
        )
    answer = json.loads(line)
    checkpoints = [Checkpoint(**e["checkpoint"]) for e in answer["events"] if "checkpoint" in e]
    ends = [End(**event["end"]) for event in answer["events"] if "end" in event]
    if answer["killed"] == "memory":
        end = End(
            "failed", f"out of memory: over the limit of {orders['memory_limit'] / 1e9:.3g} GB"
        )
    elif ends:
        end = ends[0]
    elif answer["killed"]:
        reason = "it hung, and was killed"
        if answer["killed"] == "limit":
            reason = f"it was killed at the time limit of {orders['time_limit']:g} s"
        end = End("ok", reason) if checkpoints else End("timeout", f"no solution: {reason}")
    elif (code := answer["code"]) < 0:
        name = next((each.name for each in signal.Signals if each == -code), f"signal {-code}")
        end = End("failed", f"crashed with {name}" + ", perhaps out of memory" * (code == -9))
    else:
        end = End("failed", f"its process exited with status {code} before the run's end")
    return ProcessReport(folder, checkpoints, end, answer["peak"], answer["log"])
