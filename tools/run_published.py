"""Run what is missing of the published suites, or of those named: run_published.py [SUITE...]."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from shrink_solutions import shrink

from rdbench import api
from rdbench.analysis.best_known import is_same_entry, objective_at, published
from rdbench.records.folders import read_folders
from rdbench.records.schema import Record
from rdbench.registry.lookup import Registry
from rdbench.registry.plan import Selection, plan

RESULTS = Path(__file__).resolve().parents[1] / "results"
CURVES = "best-known"
SUITES = (CURVES, "standard", "frontier", "signals", "deconvolution", "real-data")
# Lower bounds: the source, its slopes, the training rows and the seconds. The search holds a fixed
# number of pairs of a row and an atom. More rows mean fewer atoms, which can lower the bound.
BOUNDS = (
    ("physics-10k", (37.5, 125, 400, 1250, 3750), 8000, 120),
    ("speech", (0.06, 0.2, 0.6), 40_000, 120),
    ("speech", (1.8, 6), 100_000, 120),
    ("kodak", (1, 10, 100, 300, 1000), 100_000, 120),
    ("mnist", (0.25, 0.5, 1, 3, 10), 60_000, 240),
    ("mnist-32", (0.3, 0.5, 1), 60_000, 240),
)


def remove_leftovers(folder: Path) -> None:
    """A log may name private paths, and the site has the figure."""
    for path in [*folder.rglob("*.log"), *folder.glob("gap-against-time.*")]:
        path.unlink()


def rdbench(folder: Path, *arguments: str) -> None:
    command = [sys.executable, "-m", "rdbench", *arguments, "--device=cpu", f"--out={folder}"]
    status = subprocess.run(command).returncode
    remove_leftovers(folder)
    if status > 1:  # a failed run is a result too
        sys.exit(status)


def remove_replaced(folder: Path, keys: set[str]) -> None:
    """Remove the records that have none of these keys, so that a table is from one version.

    A record that holds or has held a best known point moves to the folder of the curves.
    """
    for path, record in read_folders([folder], inner=False).files.items():
        if record.key in keys:
            continue
        files = filter(Path.exists, [path, path.with_suffix(".npz")])
        has_held_a_point = any(is_same_entry(record, holder) for holder in published())
        for file in files:
            if has_held_a_point:
                file.replace(folder.with_name(CURVES) / file.name)
            else:
                file.unlink()


def complete(folder: Path) -> None:
    """The folder is named after its suite."""
    suite = folder.name
    options: dict[str, Any] = {"jobs": 2, "threads": 1, "device": "cpu", "out": folder}
    api.run(suite, **options)
    # Any repeat also makes the contended runs again.
    done = api.run(suite, retry_failed=True, **options)
    remove_leftovers(folder)
    remove_replaced(folder, set(done.key))
    if Registry().suite(suite).ranked:
        shrink(folder)


def complete_curves() -> None:
    """A point stays valid when its solver's code changes, so it is not run again."""
    folder = RESULTS / CURVES
    folder.mkdir(exist_ok=True)
    stored = read_folders([folder], inner=False).records
    done = [(each.source, each.lam, each.solver, each.overrides, each.budget) for each in stored]
    for run in plan(Registry(), Selection(suite=CURVES)):
        overrides = run.solver.overrides(run.params)
        if (run.source.name, run.lam, run.solver.name, overrides, run.budget) in done:
            continue
        rdbench(
            folder,
            "run",
            f"--source={run.source.name}",
            f"--lam={run.lam}",
            f"--solver={run.solver.name}",
            *(f"--set={name}={value}" for name, value in overrides.items()),
            f"--seconds={run.budget.seconds}",
            "--threads=1",
        )
    shrink(folder)
    complete_bounds(folder)


def best_solution(records: list[Record], source: str, lam: float) -> Path | None:
    """The stored solution with the lowest objective at this slope."""
    candidates = [each for each in records if each.source == source and each.solution_path]
    best = min(candidates, key=lambda each: objective_at(each, lam))
    return best.solution_path


def complete_bounds(folder: Path) -> None:
    """A bound stays valid when a better solution is found, so it is not run again."""
    stored = read_folders([folder])
    done = [(each.source, each.lam, each.budget.seconds) for each in stored.bounds.values()]
    for source, slopes, rows, seconds in BOUNDS:
        for lam in slopes:
            if (source, lam, seconds) in done:
                continue
            solution = best_solution(stored.records, source, lam)
            rdbench(
                folder,
                "bound",
                source,
                f"--lam={lam}",
                f"--samples={rows}",
                f"--seconds={seconds}",
                f"--solution={solution}",
            )


if __name__ == "__main__":
    for name in sys.argv[1:] or SUITES:
        complete_curves() if name == CURVES else complete(RESULTS / name)
