"""Leave in results/ the solutions that are published, and put the rest in dist/solutions.zip."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rdbench.analysis.leaderboard import Results
from rdbench.records.folders import read_folders
from rdbench.registry.lookup import Registry

ROOT = Path(__file__).resolve().parents[1]
MAX_BYTES, FEW_ATOMS = 100_000, 64


def is_small(solution: Path) -> bool:
    """A few images count as small, for the site shows them."""
    with np.load(solution) as arrays:
        few = "points" in arrays and len(arrays["points"]) <= FEW_ATOMS
    return few or solution.stat().st_size <= MAX_BYTES


def best_solutions(folder: Path) -> Iterator[Path]:
    """Of each task: the best seed of the best solver whose rate the judge can check."""
    results = Results(read_folders([folder]), Registry())
    for entry in filter(None, map(results.best_checked, results.tasks)):
        best = min(entry.records, key=lambda record: record.objective or 0)
        if path := results.stored.solution(best):
            yield path


def archive(root: Path) -> None:
    """The archive also holds what earlier calls set aside. It unpacks in the root."""
    spare = root / "build" / "solutions"
    spare.mkdir(parents=True, exist_ok=True)
    for folder in {path.parent for path in root.glob("results/*/*.npz")}:
        for path in set(folder.rglob("*.npz")) - set(best_solutions(folder)):
            if not is_small(path):
                target = spare / path.relative_to(root)
                target.parent.mkdir(parents=True, exist_ok=True)
                path.replace(target)
    shutil.make_archive(str(root / "dist" / "solutions"), "zip", spare)


if __name__ == "__main__":
    archive(ROOT)
