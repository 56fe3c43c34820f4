"""Run what is missing of the published suites, or of those named: run_published.py [SUITE...]."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from rdbench.registry.lookup import Registry

RESULTS = Path(__file__).resolve().parents[1] / "results"
SUITES = ("standard", "deconvolution", "real-data")
BOUNDED = "real-data"
MAX_BYTES, FEW_ATOMS = 100_000, 64


def published(solution: Path) -> bool:
    """A small solution is, and so are a few images; the rest by their digests alone."""
    with np.load(solution) as arrays:
        few = "points" in arrays and len(arrays["points"]) <= FEW_ATOMS
    return few or solution.stat().st_size <= MAX_BYTES


def rdbench(suite: str, *arguments: str) -> None:
    out = RESULTS / suite
    command = [sys.executable, "-m", "rdbench", *arguments, "--device=cpu", f"--out={out}"]
    status = subprocess.run(command).returncode
    for path in [*out.rglob("*.npz"), *out.rglob("*.log")]:  # a log may name private paths
        if path.suffix == ".log" or not published(path):
            path.unlink()
    if status > 1:  # a failed run is a result too
        sys.exit(status)


if __name__ == "__main__":
    for suite in sys.argv[1:] or SUITES:
        rdbench(suite, "run", suite)
        for task in Registry().suite(suite).tasks if suite == BOUNDED else ():
            for lam in task.lam:
                rdbench(suite, "bound", task.source, f"--lam={lam}")
