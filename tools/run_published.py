"""Run what is missing of the published suites, or of those named: run_published.py [SUITE...]."""

import subprocess
import sys
from pathlib import Path

from rdbench.analysis.best_known import is_holder
from rdbench.records.folders import read_folders
from rdbench.registry.lookup import Registry
from rdbench.registry.plan import Selection, plan

TOOLS = Path(__file__).resolve().parent
RESULTS = TOOLS.parent / "results"
CURVES = "best-known"
SUITES = (CURVES, "standard", "frontier", "deconvolution", "real-data")


def rdbench(folder: Path, *arguments: str) -> None:
    command = [sys.executable, "-m", "rdbench", *arguments, "--device=cpu", f"--out={folder}"]
    status = subprocess.run(command).returncode
    # A log may name private paths, and the site has the figure.
    for path in [*folder.rglob("*.log"), *folder.glob("gap-against-time.*")]:
        path.unlink()
    if status > 1:  # a failed run is a result too
        sys.exit(status)


def remove_replaced(suite: str, folder: Path) -> None:
    """Remove a complete suite's older records, so that its table is from one version.

    A record that holds a best known point moves to the folder of the curves.
    """
    keys = {run.key for run in plan(Registry(), Selection(suite=suite))}
    for path, record in read_folders([folder], inner=False).files.items():
        if record.key in keys:
            continue
        files = filter(Path.exists, [path, path.with_suffix(".npz")])
        holds_a_point = is_holder(record)
        for file in files:
            if holds_a_point:
                file.replace(folder.with_name(CURVES) / file.name)
            else:
                file.unlink()


def complete(suite: str) -> None:
    folder = RESULTS / suite
    rdbench(folder, "run", suite)
    rdbench(folder, "run", suite, "--retry-failed")  # which takes the contended runs too
    remove_replaced(suite, folder)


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
    subprocess.run([sys.executable, TOOLS / "shrink_solutions.py", folder], check=True)
    for run in plan(Registry(), Selection(suite=CURVES)):
        rdbench(folder, "bound", run.source.name, f"--lam={run.lam}")


if __name__ == "__main__":
    for name in sys.argv[1:] or SUITES:
        complete_curves() if name == CURVES else complete(name)
