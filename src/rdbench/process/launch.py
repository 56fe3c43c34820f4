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

from ..files import atomic
from ..interface import Array
from .request import Checkpoint, End, Request

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NPROC")


class Abandoned(Exception):
    """The client no longer wants this run."""


@dataclass(frozen=True)
class Share:
    """What one run may use of its machine."""

    threads: int
    cores: tuple[int, ...] = ()
    gpu: int = 0
    """Which of the visible GPUs, if the run is to have one."""
    memory_limit: int | None = None
    time_limit: float | None = None


@dataclass(frozen=True)
class Report:
    folder: Path
    checkpoints: list[Checkpoint]
    end: End
    peak_memory: int
    log: str


@contextmanager
def launch(
    request: Request,
    train: Array,
    test: Array,
    share: Share,
    gpu: str | None,
    abandoned: Callable[[], bool],
) -> Iterator[Report]:
    """Run the solver to its end. The checkpoints' files last until the context is left."""
    folder = Path(tempfile.mkdtemp(prefix="rdbench-"))
    warden = subprocess.Popen(
        [sys.executable, "-P", str(Path(__file__).with_name("warden.py")), str(folder)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
    assert warden.stdin and warden.stdout
    memory_limit = share.memory_limit or int(0.9 * psutil.virtual_memory().total)
    orders = {
        "command": [sys.executable, "-Pum", "rdbench.process.child", str(folder)],
        "environment": environment(share.threads, gpu),
        "cores": share.cores,
        "lease": request.patience,
        "memory_limit": memory_limit,
        "time_limit": share.time_limit,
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
        warden.stdin.write(json.dumps(orders).encode() + b"\n")
        warden.stdin.flush()
        while not select.select([warden.stdout], [], [], 0.1)[0]:
            if abandoned():
                raise Abandoned
        yield _report(folder, warden.stdout.readline(), orders)
    finally:
        with suppress(BrokenPipeError):
            warden.stdin.close()
        warden.stdout.close()
        warden.wait()
        shutil.rmtree(folder, ignore_errors=True)  # in case the warden was killed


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


def _report(folder: Path, line: bytes, orders: dict[str, Any]) -> Report:
    if not line:
        return Report(folder, [], End("failed", "the process that watched it was killed"), 0, "")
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
    return Report(folder, checkpoints, end, answer["peak"], answer["log"])
