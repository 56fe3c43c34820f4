"""What the judge and the harness cost."""

import tempfile
from functools import partial

import numpy as np

import rdbench

from .measures import best_times, command


class Judge:
    params = (["atoms", "mixture"],)
    param_names = ("solution",)
    version = "1"
    timeout = 300

    def track_time(self, kind: str) -> float:
        source = rdbench.load_source("sphere-5")
        solution = rdbench.Atoms(source.sample(samples=1000))
        if kind == "mixture":
            factors = np.random.default_rng(0).normal(0, 0.1, (100, 5, 3))
            solution = rdbench.Mixture(solution.points[:100], factors)
        return best_times(partial(rdbench.score, source, solution, 10), rounds=1, streak=2)[0]

    track_time.unit = "seconds"


class Harness:
    version = "2"
    timeout = 300

    def track_list(self) -> float:
        return best_times(partial(command, "list"), rounds=1)[0]

    def track_overhead(self) -> float:
        """The whole command, with its figure, beyond a budget that is enough to compile in."""
        with tempfile.TemporaryDirectory() as out:
            task = ["--source=circle", "--lam=10", "--solver=wgd", "--seconds=3", "--device=cpu"]
            run = partial(command, "run", *task, "--force", f"--out={out}")
            return best_times(run, rounds=1, streak=2)[0] - 3

    track_list.unit = track_overhead.unit = "seconds"
