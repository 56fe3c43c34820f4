"""An entry of format 3, and a program that reads it. Both must work in every later release."""

import json
from pathlib import Path

import pandas as pd
from test_format_1 import contains

import rdbench

FOLDER = Path(__file__).parents[1] / "records" / "format-3"


def test_the_entry_opens_whole_and_is_verified(cli):
    (row,) = rdbench.load_results(FOLDER).to_dict("records")
    stored = json.loads(next(FOLDER.glob("*.json")).read_bytes())
    assert contains(row, stored | {"created": pd.Timestamp(stored["created"])})
    assert cli("verify --json", FOLDER).json["verified"] == 1


def test_it_holds_its_slope(cli):
    (point,) = cli("best digits --json", FOLDER).json
    numbers = {"lam", "objective", "objective_se", "rate", "distortion", "bits", "mse"}
    assert point.keys() >= numbers | {"solver", "by", "link", "date"}
    assert (point["by"], point["link"]) == ("rdbench", "https://example.org/code")
    assert rdbench.best("digits", FOLDER).objective[0] == point["objective"]
