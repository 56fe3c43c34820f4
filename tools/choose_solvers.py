"""Compare solvers on validation rows: choose_solvers.py SOURCE --lam L [options of `run`].

The suite `best-known` has the winners. A tenth of the source's training rows, in whole stretches,
takes the place of its held-out rows, which are never read.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np

import rdbench

PILOTS = Path(__file__).resolve().parents[1] / "build" / "pilots"
STRETCHES = 200


def split_file(source: str) -> Path:
    path = PILOTS / f"{source}.npz"
    if not path.exists():
        rows = rdbench.load_source(source).sample("train").astype(np.float32)
        validation = np.arange(len(rows)) * STRETCHES // len(rows) % 10 == 5
        PILOTS.mkdir(parents=True, exist_ok=True)
        np.savez(path, train=rows[~validation], test=rows[validation])
    return path


if __name__ == "__main__":
    source, *options = sys.argv[1:]
    run = [sys.executable, "-m", "rdbench", "run", f"--source={split_file(source)}"]
    sys.exit(subprocess.run([*run, f"--out={PILOTS / 'runs'}", *options]).returncode)
