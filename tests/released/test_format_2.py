"""Records of format 2, one with a tree. They must open, unchanged, in every later release."""

import json
from pathlib import Path

import pandas as pd
from test_format_1 import contains

import rdbench

FOLDER = Path(__file__).parents[1] / "records" / "format-2"


def test_every_record_opens_whole():
    rows = {row["key"]: row for row in rdbench.load_results(FOLDER).to_dict("records")}
    assert len(rows) == 2
    for path in FOLDER.glob("*.json"):
        stored = json.loads(path.read_bytes())
        assert contains(rows[stored["key"]], stored | {"created": pd.Timestamp(stored["created"])})


def test_they_are_verified(cli):
    result = cli("verify --json", FOLDER)
    assert (result.status, result.json["verified"], result.json["disagree"]) == (0, 2, 0)
