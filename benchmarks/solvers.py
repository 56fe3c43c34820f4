"""Every solver of the registry's `regression` suite, through the harness and by steps."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import yaml

from .measures import finite, records, typical_gap

# From this checkout and not from the commit being measured, so that all commits get the same task.
REGISTRY = yaml.safe_load((Path(__file__).parents[1] / "registry.yaml").read_bytes())
SUITE = REGISTRY["suites"]["regression"]
TASKS = {f"{task['source']} lam={task['lam']}": task for task in SUITE["tasks"]}


class Solvers:
    params = (list(TASKS), list(REGISTRY["solvers"]))
    param_names = ("task", "solver")
    version = hashlib.sha256(json.dumps([1, SUITE], sort_keys=True).encode()).hexdigest()
    timeout = 900

    def setup_cache(self) -> str:
        """A new folder for each commit. The first measure of a solver runs it; the rest resume."""
        return str(Path("runs").resolve())

    def setup(self, out: str, task: str, solver: str) -> None:
        budget = {"steps": SUITE["steps"], "seeds": SUITE["seeds"]}
        # One thread makes steadier times. The kernel's benchmarks use every core.
        cores = {"threads": 1, "jobs": min(2, os.cpu_count() or 1)}
        self.runs: Any = records(out, **TASKS[task], **budget, **cores, solver=solver)

    def track_gap(self, *_: str) -> float:
        return typical_gap(self.runs.gap)

    def track_step_time(self, *_: str) -> float:
        return finite(
            min(
                (last["seconds"] - first["seconds"]) / (last["steps"] - first["steps"])
                for first, *_, last in self.runs.trace
            )
        )

    def track_first_solution(self, *_: str) -> float:
        return finite(min(trace[0]["seconds"] for trace in self.runs.trace))

    def track_peak_memory(self, *_: str) -> float:
        return finite(self.runs.peak_memory.median())

    track_gap.unit = "nats"
    track_step_time.unit = track_first_solution.unit = "seconds"
    track_peak_memory.unit = "bytes"
