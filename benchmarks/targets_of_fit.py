"""Whether solvers fit the machine, and sources that they were not tuned on."""

import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from statistics import median
from typing import Any
from unittest import mock

import numpy as np

import rdbench

from .internals import REGISTRY
from .measures import finite, records
from .products import LAM, SKEW, blurred, random_product, rotated

UNSEEN = range(1000, 1020)  # seeds of the generator. Those under 100 are for tuning.
# Each solver with a task on which time is what limits its size.
LIMITED = dict.fromkeys(["wgd", "wgd-eot", "hybrid", "ba", "em", "nerd"], ("gaussian-decay", 100))
LIMITED |= {"mixture": ("speech", 6), "tree": ("kodak", 1000)}
# Loaded at the start of every Python process, it makes each compile of a solver's take 3 s more.
SLOW_COMPILER = """
import sys, time
if "supervision" in " ".join(sys.orig_argv):
    import jax
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, *_, **__: event.endswith("backend_compile_duration") and time.sleep(3)
    )
"""


def size_on_a_slow_clock(solver: str, source: str, lam: float, speed: float) -> int:
    """The size that it has chosen after 12 s, with 6 s on a clock that is slowed by `speed`."""
    solve = resolve_name(REGISTRY["solvers"][solver]["run"])
    began = time.perf_counter()
    problem = rdbench.Problem(train=rdbench.load_source(source).sample(), lam=lam, seconds=6)
    clock = replace(problem, progress=lambda: min((time.perf_counter() - began) / speed / 6, 1))
    sizes = []
    # The sizes are taken as they are tried, for a large fit may not end in that time.
    spied = {
        "nerd": "nerd.surrogate",
        "mixture": "gaussians.low_rank.around",
        "tree": "tree.divided",
    }
    name = f"rdbench.solvers.{spied.get(solver, 'common.tiles.Tiles.of')}"
    real = resolve_name(name)

    def spy(*arguments: Any, **options: Any) -> Any:
        size = arguments[solver != "mixture"]
        sizes.append(size if isinstance(size, int | np.integer) else len(size))
        return real(*arguments, **options)

    with mock.patch(name, spy):
        for _ in solve(clock):
            is_chosen = sizes and solver not in spied
            if is_chosen or clock.progress() == 1 or time.perf_counter() - began > 12:
                break
    return int(max(sizes))


class Sizes:
    params = (list(LIMITED),)
    param_names = ("solver",)
    version = "1"
    timeout = 900

    def track_size_with_one_thread_over_two(self, solver: str) -> float:
        task = dict(zip(("source", "lam"), LIMITED[solver], strict=True))
        params = {"draws": None} if solver == "nerd" else {}
        runs = (records(**task, solver=solver, params=params, threads=n) for n in (1, 2))
        one, two = (run.solution[0]["size"] for run in runs)
        print(f"{solver}: {one} with one thread, and {two} with two")
        return one / two

    def track_size_over_that_on_a_device_50_times_faster(self, solver: str) -> float:
        usual, fast = (size_on_a_slow_clock(solver, *LIMITED[solver], speed) for speed in (1, 50))
        print(f"{solver}: {usual}, and {fast} on a device that seems 50 times faster")
        return usual / fast

    track_size_with_one_thread_over_two.unit = "ratio"
    track_size_over_that_on_a_device_50_times_faster.unit = "ratio"


class SlowCompiler:
    version = "1"
    timeout = 1800

    def track_latest_first_solution_of_the_demo(self) -> float:
        """It fails if a run is not ok."""
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "sitecustomize.py").write_text(SLOW_COMPILER)
            with mock.patch.dict(os.environ, PYTHONPATH=folder):
                return max(trace[0]["seconds"] for trace in records(suite="demo").trace)

    track_latest_first_solution_of_the_demo.unit = "seconds"


def gaps(source: dict[str, Any], seconds: float = 30) -> list[float]:
    """Of one Gaussian, and of `tree`."""
    found = records(source=source, lam=LAM, solver=["gaussian", "tree"], seconds=seconds)
    return [finite(gap) for gap in found.gap]


class RotatedProducts:
    version = "1"
    timeout = 3600

    def track_worst_gap_on_skews(self) -> float:
        return max(gaps(rotated([blurred(SKEW)], seed, 12))[1] for seed in range(5))

    def track_worst_gap_on_mixed_parts(self) -> float:
        parts = ["two-point", "circle", "sphere-5"]
        return max(gaps(rotated(parts, seed, 4))[1] for seed in range(5))

    def track_median_share_left_on_unseen_seeds(self) -> float:
        found = (gaps(random_product(seed), seconds=15) for seed in UNSEEN)
        left = [ours / plain for plain, ours in found]
        print(f"of one Gaussian's gap, at most {max(left):.2%} is left")
        return median(left)

    track_worst_gap_on_skews.unit = track_worst_gap_on_mixed_parts.unit = "nats"
    track_median_share_left_on_unseen_seeds.unit = "ratio"
