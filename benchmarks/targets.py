"""The long measurements of docs/performance.md. Only `make bench-targets` runs them."""

import json
import math
import subprocess
import sys
import time
from functools import partial
from itertools import count, product
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

import rdbench

from .internals import REGISTRY, Judge, apply_channel, drive
from .kernel import tiled
from .measures import best_times, command, finite, peak_memory, records, typical_gap


class Gaps:
    params = (
        [
            ("wgd", {"n": 20}, "circle", 10, 10),
            ("hybrid", {"n": 20}, "circle", 10, 10),
            ("ba", {"n": 20}, "circle", 10, 10),
            ("nerd", {}, "circle", 10, 10),
            ("mixture", {}, "sphere-10", 20, 10),
            ("mixture", {}, "circle", 50, 10),
            *(("nerd", {}, "gaussian-decay", lam, 60) for lam in (6, 20, 40)),
        ],
    )
    param_names = ("solver, parameters, source, lam, seconds",)
    version = "1"
    timeout = 900

    def track_gap(self, case: tuple[Any, ...]) -> float:
        request = dict(zip(("solver", "params", "source", "lam", "seconds"), case, strict=True))
        return typical_gap(records(**request).gap)

    track_gap.unit = "nats"


class RealData:
    params = (
        [
            *(("mnist-32", lam, 60) for lam in (0.3, 0.4, 0.5, 0.6, 0.8, 1, 2, 4)),
        ],
    )
    param_names = ("source, lam, seconds",)
    version = "1"
    timeout = 900

    def track_mixture(self, case: tuple[str, float, float]) -> float:
        request = dict(zip(("source", "lam", "seconds"), case, strict=True))
        return finite(records(**request, solver="mixture").objective[0])

    track_mixture.unit = "nats"


class Networks:
    version = "1"
    timeout = 900
    params = (["nerd", "rd-vae"],)
    param_names = ("solver",)

    def track_step_time(self, solver: str) -> float:
        """The median, with 1,000 atoms or batches of 512, and layers of 256."""
        solve = resolve_name(REGISTRY["solvers"][solver]["run"])
        problem = rdbench.Problem(
            train=rdbench.load_source("sphere-10").sample(), lam=20, steps=400
        )
        return float(np.median(np.diff([seconds for _, seconds in drive(solve, problem, {})])))

    def track_convolutions_behind_dense(self, solver: str) -> float:
        """The ratio of the objectives on training images that neither has seen."""
        source = rdbench.load_source("mnist")
        objectives = []
        fitting, others = np.split(source.sample(), [55_000])
        solve = resolve_name(REGISTRY["solvers"][solver]["run"])
        problem = rdbench.Problem(train=fitting, lam=2, seconds=60, shape=(28, 28))
        for network in ("conv", "dense"):
            *_, (found, _) = drive(solve, problem, {"network": network})
            if isinstance(found, rdbench.Channel):
                found = apply_channel(found, others, 0, 1)
            objectives.append(Judge(source, 2, blind=others).score(found).objective)
        print("conv and dense:", objectives)
        return objectives[0] / objectives[1]

    track_step_time.unit = "seconds"
    track_convolutions_behind_dense.unit = "ratio"


class CheckedNetworks:
    """`rd-vae` with its defaults. It prints what exporting and judging cost, against the run."""

    BEND = {"kind": "bend", "seed": 3, "source": {"kind": "gaussian", "variances": [1] * 24}}  # noqa: RUF012
    params = (
        [
            *(("bent-16", 1000, 30), ("directions-32", 1000, 30), ("speech", 6, 30)),
            *(("kodak", 1000, 30), ("another bend", 1000, 30)),
            *(
                (task["source"], task["lam"], 20)
                for task in REGISTRY["suites"]["standard"]["tasks"]
            ),
        ],
    )
    param_names = ("source, lam, seconds",)
    version = "1"
    timeout = 900

    def track_rd_vae(self, task: tuple[str, float, float]) -> float:
        """The gap, or the objective where no gap is known."""
        (name, lam, seconds) = task
        began = time.perf_counter()
        source = self.BEND if name == "another bend" else name
        (run,) = records(source=source, lam=lam, solver="rd-vae", seconds=seconds).itertuples()
        print(f"beyond the run: {(time.perf_counter() - began) / seconds - 1:.2f} of it")
        return finite(run.objective if math.isnan(run.gap) else run.gap)

    track_rd_vae.unit = "nats"


class Frontier:
    """`tree` on each task of the suite, with its defaults and the suite's budget."""

    params = ([(task["source"], task["lam"]) for task in REGISTRY["suites"]["frontier"]["tasks"]],)
    param_names = ("source, lam",)
    version = "1"
    timeout = 900

    def track_tree(self, task: tuple[str, float]) -> float:
        """The gap, or the objective where no gap is known."""
        (run,) = records(source=task[0], lam=task[1], solver="tree", seconds=30).itertuples()
        return finite(run.objective if math.isnan(run.gap) else run.gap)

    track_tree.unit = "nats"


class AgainstThePaper:
    params = ([("circle", 20), ("sphere-5", 200)],)
    param_names = ("source, atoms",)
    version = "1"
    timeout = 600

    def track_em_share_of_time(self, case: tuple[str, int]) -> float:
        """When `em` first has the gap that the paper's set-up has after 30 s, over 30 s."""
        from . import baseline

        (name, n) = case
        lam = 10
        seconds = 30
        x = rdbench.load_source(name).sample()
        rows, y = baseline.jax.device_put((x.astype(np.float32), x[:n].astype(np.float32)))
        began = time.perf_counter()
        for t in count():
            size = 0.01 / math.sqrt(1 + 99 * t / 1e4)
            y = baseline.step(y, rows, lam, size).block_until_ready()
            if time.perf_counter() - began > seconds:
                break
        goal = rdbench.score(name, rdbench.Atoms(y), lam).gap
        (trace,) = records(source=name, lam=lam, solver="em", params={"n": n}, seconds=10).trace
        print(f"the paper's set-up: gap {goal:.3g} after {t + 1} steps")
        return min(point["seconds"] for point in trace if point["gap"] <= goal) / seconds

    track_em_share_of_time.unit = "ratio"


class Scaling:
    version = "2"
    timeout = 1800

    def track_ten_times_the_samples(self) -> float:
        small, large = best_times(tiled(20_000, 2000, 16), tiled(200_000, 2000, 16))
        return large / small

    def track_ten_times_the_atoms(self) -> float:
        small, large = best_times(tiled(2048, 20_000, 33), tiled(2048, 200_000, 33))
        return large / small

    def track_memory_of_200000_atoms(self) -> float:
        command("fetch", "speech")
        task = ["--source=speech", "--lam=1.8", "--solver=wgd", "--set=n=200000", "--device=cpu"]
        return peak_memory("run", *task, "--force")

    def track_resuming_10000_runs(self) -> float:
        return best_times(_finished(10_000), rounds=1)[0]

    def track_resuming_ten_times_the_runs(self) -> float:
        small, large = best_times(_finished(1000), _finished(10_000), rounds=1)
        return large / small

    def track_reporting_10000_records(self) -> float:
        """100 tasks, each with 20 solvers and five seeds."""
        records("one", source="circle", lam=10, solver="wgd", params={"n": 20}, seconds=3)
        record = json.loads(next(Path("one").glob("*.json")).read_bytes())
        Path("many").mkdir(exist_ok=True)
        for lam, solver, seed in product(range(10, 110), range(20), range(5)):
            copy = record | {"lam": lam, "solver": f"solver-{solver}", "seed": seed}
            # A report leaves out a record whose objective is not rate + lam * distortion.
            copy["distortion"] *= record["lam"] / lam
            copy["solution"] = None
            Path(f"many/{lam}-{solver}-{seed}.json").write_text(json.dumps(copy, indent=1))
        return best_times(partial(command, "report", "many"), rounds=1, streak=1)[0]

    track_ten_times_the_samples.unit = track_ten_times_the_atoms.unit = "ratio"
    track_resuming_ten_times_the_runs.unit = "ratio"
    track_memory_of_200000_atoms.unit = "bytes"
    track_resuming_10000_runs.unit = track_reporting_10000_records.unit = "seconds"


def _finished(seeds: int) -> partial[Any]:
    """Fill a folder with copies of one real record, and give the call that resumes them all."""

    out = Path(f"finished-{seeds}")
    task = {"steps": 50, "samples": 1000}
    records(str(out), source="circle", lam=10, solver="ba", **task)
    record = json.loads(next(out.glob("*.json")).read_bytes())
    options = ["--source=circle", "--lam=10", "--solver=ba", "--device=cpu", f"--seeds={seeds}"]
    options += [f"--{name}={value}" for name, value in task.items()]
    for run in json.loads(command("run", *options, "--dry-run", "--json")):
        copy = record | {"key": run["key"], "seed": run["seed"]}
        name = f"circle_lam10_ba_seed{run['seed']}_{run['key'][:12]}.json"
        (out / name).write_text(json.dumps(copy, indent=1))
    return partial(records, str(out), source="circle", lam=10, solver="ba", seeds=seeds, **task)


class BesideOtherWork:
    """How much of its speed a solver loses, and whether the record says so."""

    version = "1"
    timeout = 900

    def track_worst_slowing_by_a_busy_process(self) -> float:
        """Over the built-in solvers. It prints the steps and the flags of each."""
        task = {
            "source": "circle",
            "lam": 10,
            "seconds": 5,
            "samples": 20_000,
            "params": {"n": 200},
        }
        idle = records(**task)
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as neighbour:
            try:
                busy = records(**task)
            finally:
                neighbour.kill()
        for alone, beside in zip(idle.itertuples(), busy.itertuples(), strict=True):
            print(alone.solver, alone.steps, alone.flags, beside.steps, beside.flags)
        return finite((idle.steps / busy.steps).max())

    def track_slowing_under_dask(self) -> float:
        """Of `wgd`. The two take turns, for the machine's speed drifts."""
        from distributed import LocalCluster

        task = {"source": "circle", "lam": 10, "solver": "wgd", "seconds": 4, "threads": 2}
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        local = remote = 0
        for _ in range(4):
            local += records(**task).steps[0]
            with LocalCluster(n_workers=1, **options) as cluster:
                remote += records(**task, scheduler=cluster.scheduler_address).steps[0]
        return finite(local / remote)

    track_worst_slowing_by_a_busy_process.unit = track_slowing_under_dask.unit = "ratio"
