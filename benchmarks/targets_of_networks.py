"""The neural solvers against their plain versions, on images, and the sizes that solvers choose."""

import math
import tempfile
from pathlib import Path

import numpy as np

from .internals import REGISTRY
from .measures import finite, records

EXAMPLES = Path(__file__).parents[1] / "examples"
PLAIN = {"rd-vae": "plain_vae.py", "nerd": "plain_nerd.py"}
TASKS = [
    (task["source"], task["lam"], REGISTRY["suites"][suite]["seconds"])
    for suite in ("standard", "frontier")
    for task in REGISTRY["suites"][suite]["tasks"]
]
UNTUNED = [("fashion-mnist", 10, 30), ("mnist-32", 10, 30)]


class AgainstPlainVersions:
    params = (list(PLAIN), TASKS + UNTUNED)
    param_names = ("solver", "source, lam, seconds")
    version = "1"
    timeout = 900

    def track_excess_over_plain(self, solver: str, task: tuple[str, float, float]) -> float:
        """The ratio of the gaps, or of the objectives where no gap is known."""
        request = dict(zip(("source", "lam", "seconds"), task, strict=True))
        found = records(**request, solver=[solver, f"{EXAMPLES / PLAIN[solver]}:solve"])
        own, plain = found.objective if math.isnan(found.gap[0]) else found.gap
        print(f"{solver} on {task}: {own:.4g}, and its plain version {plain:.4g}")
        return finite(own / plain)

    track_excess_over_plain.unit = "ratio"


class VaeOnMnist:
    params = ([(3, 30), (10, 30), (10, 600)],)
    param_names = ("lam, seconds",)
    version = "1"
    timeout = 1200

    def track_objective(self, case: tuple[float, float]) -> float:
        lam, seconds = case
        found = records(source="mnist", lam=lam, solver="rd-vae", seconds=seconds)
        return finite(found.objective[0])

    track_objective.unit = "nats"


class ChosenSizes:
    params = (["ba", "wgd", "hybrid", "em", "wgd-eot"],)
    param_names = ("solver",)
    version = "1"
    timeout = 900

    def track_largest_over_smallest(self, solver: str) -> float:
        """The number of atoms on `speech`, over five seeds."""
        with tempfile.TemporaryDirectory() as out:
            found = records(out, source="speech", lam=0.6, solver=solver, seconds=10, seeds=5)
            sizes = [_atoms(path) for path in Path(out).glob("*.npz")]
        print(solver, sizes, found.objective.round(3).tolist())
        return max(sizes) / min(sizes)

    track_largest_over_smallest.unit = "ratio"


def _atoms(path: Path) -> int:
    with np.load(path) as arrays:
        return len(arrays["points"])
