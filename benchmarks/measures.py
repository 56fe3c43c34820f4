"""What the benchmarks share. asv passes NaN and reads a negative value as progress, so we don't."""

import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import psutil

import rdbench

GAP_FLOOR = 1e-6  # asv compares by ratio, so 0 must not be far from 1e-16


def finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(f"the measurement is {value}")
    return float(value)


def typical_gap(gaps: Iterable[float]) -> float:
    return statistics.geometric_mean([max(finite(gap), GAP_FLOOR) for gap in gaps])


def records(out: str | None = None, **request: Any) -> Any:
    """The runs of `rdbench.run`, which must all be ok. Without `out`, none is resumed."""
    with tempfile.TemporaryDirectory() as scratch:
        found = rdbench.run(**request, out=out or scratch, device="cpu")
    for run in found.itertuples():
        if run.status != "ok":
            raise RuntimeError(f"{run.solver}, seed {run.seed}: {run.status}: {run.reason}")
    return found


def best_times(*functions: Callable[[], object], rounds: int = 3, streak: int = 3) -> list[float]:
    """The least time of each.

    They take turns, so that a busy spell slows them all. A turn is a `streak` of calls, since the
    first pays for the caches and the memory that the other function has left behind.
    """

    def timed(function: Callable[[], object]) -> float:
        began = time.perf_counter()
        function()
        return time.perf_counter() - began

    turns = [[min(timed(f) for _ in range(streak)) for f in functions] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def command(*arguments: str) -> bytes:
    line = [sys.executable, "-m", "rdbench", *arguments]
    return subprocess.run(line, check=True, capture_output=True).stdout


def peak_memory(*arguments: str) -> int:
    """The resident memory of a command with all its children, such as the solver's process."""
    peak = 0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(command, *arguments)
        while not running.done():
            with suppress(psutil.Error):
                family = psutil.Process().children(recursive=True)
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
        running.result()
    return peak
