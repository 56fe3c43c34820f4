"""A run of format 4, and a program that compares it. Both must work in every later release."""

import json
from pathlib import Path

import pandas as pd
import pytest
from test_format_1 import contains

import rdbench

RECORDS = Path(__file__).parents[1] / "records"
FOLDER = RECORDS / "format-4"


def test_the_run_opens_whole_and_is_verified(cli):
    (row,) = rdbench.load_results(FOLDER).to_dict("records")
    stored = json.loads(next(FOLDER.glob("*.json")).read_bytes())
    assert all(stored[name] for name in ("commit", "solver_commit", "cpu_seconds"))
    assert contains(row, stored | {"created": pd.Timestamp(stored["created"])})
    assert cli("verify --json", FOLDER).json["verified"] == 1


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_records_of_every_format_compare(number):
    folder = RECORDS / f"format-{number}"
    changes = rdbench.compare(folder, folder)
    assert changes.seeds.any()
    assert changes.regression.dtype == bool
    assert not changes.regression.any()
