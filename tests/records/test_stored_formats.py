"""Records that each release stored. They must open, whole, and verify in every later one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import rows_of

import rdbench

RECORDS = Path(__file__).parent
# Each folder's records, and how many solutions it holds, also in its subfolders.
FOLDERS = {
    "format-1": (10, 8),
    "format-2": (2, 2),
    "format-3": (1, 1),
    "format-3-networks": (3, 3),
    "format-4": (1, 1),
    "format-4-code": (1, 1),
    "format-5": (1, 1),
}
OWN_SOURCE = ["--registry", RECORDS / "format-4-code" / "registry.yaml"]


def stored_in(name):
    return {path: json.loads(path.read_bytes()) for path in sorted(RECORDS.glob(f"{name}/*.json"))}


def contains(found, stored):
    """Whether all that was stored is there. A later format may have more."""
    if isinstance(stored, dict):
        return all(contains(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(contains, found, stored))
    return pd.isna(found) if stored is None else found == stored


@pytest.mark.parametrize("name", FOLDERS)
def test_every_record_opens_whole(name):
    rows = {row["key"]: row for row in rdbench.load_results(RECORDS / name).to_dict("records")}
    assert len(rows) == len(stored_in(name)) == FOLDERS[name][0]
    for stored in stored_in(name).values():
        assert contains(rows[stored["key"]], stored | {"created": pd.Timestamp(stored["created"])})


def test_a_record_without_its_folder_opens_whole(here):
    stored = json.loads(Path(shutil.copy(RECORDS / "format-1.json", here)).read_bytes())
    (row,) = rdbench.load_results(here).to_dict("records")
    assert contains(row, stored | {"created": pd.Timestamp(stored["created"])})


@pytest.mark.parametrize("name", FOLDERS)
def test_every_solution_is_verified(cli, name):
    result = cli("verify --json", RECORDS / name, *OWN_SOURCE)
    counts = result.json["verified"], result.json["disagree"]
    assert (result.status, *counts) == (0, FOLDERS[name][1], 0)


@pytest.mark.parametrize("name", ["format-1", "format-3-networks"])
def test_every_solution_scores_as_it_did(cli, name):
    solutions = sorted(RECORDS.glob(f"{name}/*.npz"))
    assert len(solutions) >= 3
    for path in solutions:
        stored = stored_in(name)[path.with_suffix(".json")]
        found = cli(f"score {stored['source']} --json --lam {stored['lam']}", path).json
        for figure in ("objective", "rate", "distortion"):
            allowed = 4 * stored["objective_se"] + 1e-9
            assert found[figure] == pytest.approx(stored[figure], abs=allowed)


def test_a_source_s_code_may_have_another_key_but_not_other_scores(here, cli):
    folder = shutil.copytree(RECORDS / "format-4-code", here / "runs")
    code = folder / "logistic.py"
    code.write_text(code.read_text().replace("(size=", "(0, 2, size=").replace("(x)", "(x, 0, 2)"))
    result = cli("verify --json runs --registry runs/registry.yaml")
    assert (result.json["verified"], result.json["unchecked"] + result.json["disagree"]) == (0, 1)


def test_format_1_is_ranked_and_its_bound_is_shown(here, cli):
    assert cli("report", RECORDS / "format-1").status == 0
    ranking = rows_of(here / "site", "task-circle-*-ranking")
    on_circle = [each for each in stored_in("format-1").values() if each["source"] == "circle"]
    for row in ranking:
        runs = [each for each in on_circle if each["solver"] == row["solver"]]
        error = max(each["gap_se"] for each in runs)
        assert row["gap (nats)"] == pytest.approx(np.mean([r["gap"] for r in runs]), abs=3 * error)
    assert sorted(row["solver"] for row in ranking if row["#"]) == ["em", "mixture"]
    (stored,) = stored_in("format-1/bounds").values()
    (shown,) = rows_of(here / "site", "source-two-point-*-bounds")
    assert (shown["lower (nats)"], shown["upper (nats)"]) == (stored["lower"], stored["upper"])


def test_the_entry_of_format_3_holds_its_slope(cli):
    (stored,) = stored_in("format-3").values()
    (point,) = cli("best digits --json", RECORDS / "format-3").json
    assert (point["by"], point["link"]) == ("rdbench", "https://example.org/code")
    assert point["objective"] == pytest.approx(stored["objective"], rel=1e-9)


def test_an_older_entry_that_is_scored_again_keeps_its_date(here, cli):
    folder = shutil.copytree(RECORDS / "format-3", here / "entries")
    ((path, stored),) = stored_in("format-3").items()
    cli("score digits --lam 2 --name two-greys --out entries", path.with_suffix(".npz"))
    (again,) = (json.loads(each.read_bytes()) for each in folder.glob("*.json"))
    assert (again["format"], again["created"], again["by"]) == (5, stored["created"], "rdbench")


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_a_worse_score_is_a_regression_against_every_format(here, number):
    (here / "new").mkdir()
    for path, stored in stored_in(f"format-{number}").items():
        if stored["status"] == "ok":
            gap = None if stored["gap"] is None else 3 * abs(stored["gap"]) + 0.01
            stored |= {"gap": gap, "objective": 1.1 * stored["objective"]}
        (here / "new" / path.name).write_text(json.dumps(stored))
    changes = rdbench.compare(RECORDS / f"format-{number}", "new").query("seeds > 0")
    assert set(changes.verdict) == {"LOOSER"}


def test_today_s_run_is_compared_with_that_of_format_4(here):
    (stored,) = stored_in("format-4").values()
    task = {name: stored[name] for name in ("source", "lam", "samples", "solver")}
    rdbench.run(**task, steps=stored["budget"]["steps"], params=stored["overrides"])
    (change,) = rdbench.compare(RECORDS / "format-4", "runs").itertuples()
    assert (change.seeds, change.old) == (1, pytest.approx(stored["gap"]))
    assert "looser" not in change.regressions


def test_format_1_gets_the_parameters_that_were_set():
    found = rdbench.load_results(RECORDS / "format-1").query("source == 'circle'")
    assert {row.solver: row.overrides for row in found.itertuples()} == {
        "em": {"n": 12},
        "mixture": {"n": 12},
    }
