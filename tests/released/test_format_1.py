"""Records that the first release stored. They must open, unchanged, in every later one."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import rows_of

import rdbench

FOLDER = Path(__file__).parents[1] / "records" / "format-1"
STORED = {path: json.loads(path.read_bytes()) for path in sorted(FOLDER.glob("*.json"))}


def contains(found, stored):
    """Whether all that was stored is there. A later format may have more."""
    if isinstance(stored, dict):
        return all(contains(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(contains, found, stored))
    return pd.isna(found) if stored is None else found == stored


def test_every_record_opens_whole():
    rows = {row["key"]: row for row in rdbench.load_results(FOLDER).to_dict("records")}
    assert len(rows) == len(STORED) == 10
    for stored in STORED.values():
        assert contains(rows[stored["key"]], stored | {"created": pd.Timestamp(stored["created"])})


def test_every_solution_scores_as_it_did(cli):
    paths = sorted(FOLDER.glob("*.npz"))
    assert len(paths) == 7
    for path in paths:
        stored = STORED[path.with_suffix(".json")]
        found = cli(f"score {stored['source']} --json --lam {stored['lam']}", path).json
        for name in ("objective", "rate", "distortion"):
            assert found[name] == pytest.approx(stored[name], abs=4 * stored["objective_se"] + 1e-9)


def test_they_are_verified(cli):
    result = cli("verify --json", FOLDER)
    assert (result.status, result.json["verified"], result.json["disagree"]) == (0, 8, 0)


def test_they_are_ranked_and_the_bound_is_shown(here, cli):
    assert cli("report", FOLDER).status == 0
    ranking = rows_of(here / "site", "task-circle-*-ranking")
    for row in ranking:
        own = [
            r for r in STORED.values() if (r["source"], r["solver"]) == ("circle", row["solver"])
        ]
        assert row["gap (nats)"] == pytest.approx(np.mean([r["gap"] for r in own]))
    assert sorted(row["solver"] for row in ranking if row["#"] != "–") == ["em", "mixture"]
    (stored,) = (json.loads(path.read_bytes()) for path in FOLDER.glob("bounds/*.json"))
    (shown,) = rows_of(here / "site", "source-two-point-*-bounds")
    assert (shown["lower (nats)"], shown["upper (nats)"]) == (stored["lower"], stored["upper"])
