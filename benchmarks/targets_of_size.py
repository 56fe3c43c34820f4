"""Large solutions and large files, for docs/performance.md. Only `make bench-targets` runs them."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import rdbench

from .measures import best_times, peak_memory

# Prints the bytes by which loading raises the peak of memory.
LOADING = """
import resource, sys, pyarrow.csv, rdbench
source = rdbench.load_source(sys.argv[1])
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
source.sample()
print(1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before))
"""


class LargeSolutions:
    params = ([("gaussian-decay", 40), ("speech", 1.8)],)
    param_names = ("source, lam",)
    version = "1"
    timeout = 900

    def track_judging_40000_atoms(self, task: tuple[str, float]) -> float:
        """They are draws of the optimum for a Gaussian with the rows' covariance."""
        source = rdbench.load_source(task[0])
        lam = task[1]
        x = source.sample(samples=40_000)
        variances, axes = np.linalg.eigh(np.cov(x.T))
        shrinkage = np.sqrt(np.maximum(1 - 1 / np.maximum(lam * variances, 1e-9), 0))
        atoms = rdbench.Atoms(x.mean(axis=0) + (x - x.mean(axis=0)) @ axes * shrinkage @ axes.T)
        began = time.perf_counter()
        found = rdbench.score(source, atoms, lam)
        print(f"objective {found.objective:.12f}, gap {found.gap} ± {found.gap_se}")
        return time.perf_counter() - began

    track_judging_40000_atoms.unit = "seconds"


class LargeFiles:
    version = "1"
    timeout = 900

    def track_csv_time_over_loadtxt(self) -> float:
        path = _csv()
        ours, theirs = best_times(
            lambda: rdbench.load_source(path).sample(),
            lambda: np.loadtxt(path, delimiter=","),
            rounds=2,
            streak=1,
        )
        return ours / theirs

    def track_csv_memory_over_array(self) -> float:
        return int(subprocess.check_output([sys.executable, "-c", LOADING, _csv()])) / (8 * 20e6)

    def track_memory_of_curve_on_10_gb(self) -> float:
        rows = np.random.default_rng(0).standard_normal((100_000, 129), np.float32)
        rows[:, 0] = np.int32(128).view(np.float32)
        path = Path("large.fvecs")
        with path.open("wb") as file:
            for _ in range(194):
                rows[:, 1:] = np.roll(rows[:, 1:], 1, axis=1)
                rows[:, 1] = np.roll(rows[:, 1], 1)
                rows.tofile(file)
        try:
            return peak_memory("curve", str(path), "--seconds=30")
        finally:
            path.unlink()

    track_csv_time_over_loadtxt.unit = track_csv_memory_over_array.unit = "ratio"
    track_memory_of_curve_on_10_gb.unit = "bytes"


def _csv() -> Path:
    """190 MB: 20 million values, with six decimals."""
    path = Path("large.csv")
    if not path.exists():
        np.savetxt(path, np.random.default_rng(0).standard_normal((4000, 50)), "%.6f", ",")
        path.write_bytes(path.read_bytes() * 100)
    return path
