"""Every registered solver on the registry's `regression` suite, by steps.

A solver is driven in the benchmark's own process, for a process for each seed would cost more than
the steps. `harness` tracks what that leaves out.
"""

import hashlib
import json
import resource
import sys
from pathlib import Path
from pkgutil import resolve_name
from statistics import median
from typing import Any

import numpy as np

from rdbench import Channel, Problem, load_source

from .internals import REGISTRY, Judge, Libraries, apply_channel, drive
from .measures import finite, typical_gap

SUITE = REGISTRY["suites"]["regression"]
TASKS = {f"{task['source']} lam={task['lam']}": task for task in SUITE["tasks"]}
HIGH_RATE = {"bits-32 lam=4": {"source": "bits-32", "lam": 4, "samples": 20_000}}
# In the suite's few steps a network hardly leaves its start. Here it must learn.
LEARNING = {
    "nerd": {"source": "two-point", "lam": 4, "params": {"n": 200, "draws": 4000}},
    "rd-vae": {"source": "banana", "lam": 100, "params": {"batch": 128, "width": 32}},
}
LEARNING = {name: task | {"samples": 5000, "steps": 150} for name, task in LEARNING.items()}
SIGNALS = {"wavelet": {"source": "telegraph", "lam": 10, "samples": 200, "steps": 20, "seeds": 1}}
LEARNING |= SIGNALS
STRIDE = 10  # of the held-out rows, which gives a gap to a few percent


def measure(task: dict[str, Any], solver: str, *, compiling: bool = True) -> dict[str, float]:
    """The step is the median one, which leaves out compiling and checks on validation rows."""
    source = load_source(task["source"])
    seeds = range(task.get("seeds", SUITE["seeds"]))
    runs = [timed_steps(solver, source, task, seed, compiling) for seed in seeds]
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    judge = Judge(source, task["lam"])
    gaps = []
    for seed, (found, _) in enumerate(runs):
        if isinstance(found, Channel):
            found = apply_channel(found, judge.test, seed, STRIDE)
        gaps.append(judge.score(found, STRIDE).gap)
    return {
        "gap": typical_gap(gaps),
        "first": min(times[0] for _, times in runs),
        "step": min(median(np.diff(times)) if times[1:] else 0 for _, times in runs),
        "memory": memory * (1 if sys.platform == "darwin" else 1024),
    }


def timed_steps(
    solver: str, source: Any, task: dict[str, Any], seed: int, compiling: bool
) -> tuple[Any, list[float]]:
    """The last solution, and the time of each. If `compiling`, it does so anew, as a run does."""
    entry = REGISTRY["solvers"][solver]
    solve = resolve_name(entry["run"])
    Libraries((), "cpu", seed)  # pays for their start-up
    jax = sys.modules.get("jax")
    if compiling and jax:
        jax.clear_caches()
    problem = Problem(
        train=source.sample("train", seed, task.get("samples")),
        lam=task["lam"],
        distortion=source.distortion,
        seed=seed,
        steps=task.get("steps", SUITE["steps"]),
    )
    params = entry.get("params", {}) | task.get("params", {})
    solutions, times = zip(*drive(solve, problem, params), strict=True)
    return solutions[-1], list(times)


class Solvers:
    tasks = TASKS
    params = (list(TASKS), [name for name in REGISTRY["solvers"] if name not in SIGNALS])
    param_names = ("task", "solver")
    version = hashlib.sha256(json.dumps([2, SUITE], sort_keys=True).encode()).hexdigest()
    timeout = 900

    def setup_cache(self) -> Path:
        """A new folder for each commit. A solver's first benchmark fills it for the others."""
        return Path.cwd()

    def setup(self, folder: Path, task: str, solver: str) -> None:
        path = folder / f"{task} {solver}.json"
        if not path.exists():
            path.write_text(json.dumps(measure(self.tasks[task], solver)))
        self.found = json.loads(path.read_text())

    def track_gap(self, *_: object) -> float:
        return finite(self.found["gap"])

    def track_step_time(self, *_: object) -> float:
        return finite(max(self.found["step"], 1e-6))

    def track_first_solution(self, *_: object) -> float:
        return finite(self.found["first"])

    def track_peak_memory(self, *_: object) -> float:
        return finite(self.found["memory"])

    track_gap.unit = "nats"
    track_step_time.unit = track_first_solution.unit = "seconds"
    track_peak_memory.unit = "bytes"


class HighRate(Solvers):
    """The same at 20 nats a row, where atoms are of no use."""

    tasks = HIGH_RATE
    params = (list(HIGH_RATE), ["gaussian", "mixture", "tree"])
    version = hashlib.sha256(json.dumps([Solvers.version, HIGH_RATE]).encode()).hexdigest()


class Learning(Solvers):
    """Small networks, for as many steps as they need to leave one Gaussian far behind."""

    tasks = LEARNING
    params = (list(LEARNING),)
    param_names = ("solver",)
    version = hashlib.sha256(json.dumps([Solvers.version, LEARNING]).encode()).hexdigest()

    def setup(self, folder: Path, solver: str) -> None:
        super().setup(folder, solver, solver)
