"""Damaged records, and records of every format."""

import json

import pytest
from helpers import ROOT

from rdbench import load_results
from rdbench.records.store import Store


@pytest.mark.parametrize("damage", ['{"format": 1', "", "[]", '{"format": 1}', '{"format": 99}'])
def test_a_damaged_record_is_named_and_the_others_load(here, caplog, damage):
    (here / "good.json").write_bytes((ROOT / "tests/records/format-1.json").read_bytes())
    (here / "bad.json").write_text(damage)
    assert len(load_results(here)) == 1
    assert "bad.json" in caplog.text
    assert ("upgrade rdbench" in caplog.text) == ("99" in damage)


def test_records_of_every_format_open_whole():
    paths = sorted((ROOT / "tests/records").glob("*.json"))
    assert paths
    for path in paths:
        opened = Store(path.parent).find(path.stem).model_dump(mode="json")
        assert opened.items() >= json.loads(path.read_text()).items()
