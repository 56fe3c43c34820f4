"""Run what is missing of the published suites, or of those named: run_published.py [SUITE...]."""

import subprocess
import sys
from pathlib import Path

from rdbench.registry.lookup import Registry

RESULTS = Path(__file__).resolve().parents[1] / "results"
SUITES = ("standard", "frontier", "deconvolution", "real-data")
BOUNDED = "real-data"


def rdbench(suite: str, *arguments: str) -> None:
    out = RESULTS / suite
    command = [sys.executable, "-m", "rdbench", *arguments, "--device=cpu", f"--out={out}"]
    status = subprocess.run(command).returncode
    for log in out.rglob("*.log"):  # it may name private paths
        log.unlink()
    if status > 1:  # a failed run is a result too
        sys.exit(status)


if __name__ == "__main__":
    for suite in sys.argv[1:] or SUITES:
        rdbench(suite, "run", suite)
        rdbench(suite, "run", suite, "--retry-failed")  # which takes the contended runs too
        for task in Registry().suite(suite).tasks if suite == BOUNDED else ():
            for lam in task.lam:
                rdbench(suite, "bound", task.source, f"--lam={lam}")
