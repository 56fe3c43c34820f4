"""Leave in results/ the solutions that are published, and put the rest in dist/solutions.zip."""

import shutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from rdbench.analysis.best_known import is_holder
from rdbench.analysis.leaderboard import Results
from rdbench.records.folders import read_folders
from rdbench.records.schema import Record
from rdbench.registry.lookup import Registry

ROOT = Path(__file__).resolve().parents[1]
ENTRIES = "entries"  # the folder whose solutions all stay
ROOM = 44_000_000  # bytes for all of results/. The code and new entries have the rest of 50 MB.
SMALL = 40_000
FEW_ATOMS = 64


def is_small(solution: Path) -> bool:
    """A few images count as small, because the site shows them."""
    with np.load(solution) as arrays:
        few = "points" in arrays and len(arrays["points"]) <= FEW_ATOMS
    return few or solution.stat().st_size <= SMALL


def best_solutions(folder: Path) -> Iterator[Path]:
    """For each task of a leaderboard, the best seed of the best checked solver."""
    known = Registry()
    if folder.name in known.entries["suites"] and not known.suite(folder.name).ranked:
        return
    results = Results(read_folders([folder]), known)
    rankings = [results.ranking_on(b, task) for b in results.boards for task in b.tasks]
    for entry in filter(None, (ranking.best_checked for ranking in rankings)):
        best = min(entry.records, key=lambda record: record.score.objective)
        path = best.solution_path
        if path:
            yield path


def published(results: Path, room: int) -> set[Path]:
    """Those of the curves, then the leaderboards' best as far as there is room, and small ones."""
    stored = read_folders({path.parent for path in results.rglob("*.npz")}, inner=False)
    records = {path: r for r in stored.files.values() if (path := r.solution_path)}
    kept = {path for path in records if path.parent.name == ENTRIES or is_holder(records[path])}
    small = set(filter(is_small, results.rglob("*.npz")))
    others = (path for path in results.rglob("*.*") if path.suffix != ".npz")
    room -= sum(path.stat().st_size for path in {*kept, *small, *others})
    best = {path for folder in {each.parent for each in records} for path in best_solutions(folder)}
    for path in sorted(best - kept, key=lambda path: path.stat().st_size):
        if path not in small:
            room -= path.stat().st_size
        if path in small or room >= 0:
            kept.add(path)
    slopes = {(records[path].source, records[path].lam) for path in kept}
    recorded_source = cache(Registry().recorded_source)

    def would_lead(record: Record | None) -> bool:
        """A weak solution would hold a slope at which no good one is kept."""
        source = record and recorded_source(record.source, record.source_key)
        return bool(record and source and source.is_dataset and record.task[:2] not in slopes)

    return kept | {path for path in small if not would_lead(records.get(path))}


def archive(root: Path, room: int = ROOM) -> None:
    """The archive also holds what earlier calls set aside. It unpacks in the root."""
    spare = root / "build" / "solutions"
    results = root / "results"
    spare.mkdir(parents=True, exist_ok=True)
    for path in set(results.rglob("*.npz")) - published(results, room):
        target = spare / path.relative_to(root)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)
    shutil.make_archive(str(root / "dist" / "solutions"), "zip", spare)


if __name__ == "__main__":
    archive(ROOT)
