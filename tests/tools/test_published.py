"""Which solutions stay with the published records, and that none is lost."""

import json
import runpy
import zipfile

import numpy as np
import pytest
from helpers import ROOT, record

from rdbench.records.folders import read_folders

TOOL = runpy.run_path(str(ROOT / "tools" / "archive_solutions.py"))


def test_the_best_checked_and_the_small_stay_and_the_rest_is_archived(here, stored):
    (here / "results").mkdir()
    runs = [record("best", 2), record("best", 1, seed=1), record("worse", 3), record("small", 4)]
    runs.append(record("own-word", 0.5, flags=["self-reported"]))
    folder, paths = here / stored("results/suite", *runs), {}
    for path in folder.glob("*.json"):
        fields = json.loads(path.read_bytes())
        paths[fields["objective"]] = solution = path.with_suffix(".npz")
        np.savez(solution, points=np.ones((100 if fields["solver"] == "small" else 10_000, 2)))
    before = {path: path.read_bytes() for path in paths.values()}

    for _ in range(2):
        TOOL["archive"](here)
        assert set(folder.glob("*.npz")) == {paths[1], paths[4]}
    with zipfile.ZipFile(here / "dist" / "solutions.zip") as archive:
        archive.extractall(here)
    assert {path: path.read_bytes() for path in folder.glob("*.npz")} == before


@pytest.mark.parametrize("suite", ["standard", "frontier"])
def test_the_best_checked_solution_of_every_task_is_published(suite):
    folder = ROOT / "results" / suite
    tasks = {(each.source, each.lam) for each in read_folders([folder]).records}
    assert len(list(TOOL["best_solutions"](folder))) == len(tasks) > 0


def test_the_published_solutions_fit_in_50_mb():
    assert sum(path.stat().st_size for path in (ROOT / "results").rglob("*.npz")) < 50e6
