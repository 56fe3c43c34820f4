"""Damaged records."""

import pytest
from helpers import ROOT

from rdbench import load_results


@pytest.mark.parametrize("damage", ['{"format": 1', "", "[]", '{"format": 1}', '{"format": 99}'])
def test_a_damaged_record_is_named_and_the_others_load(here, caplog, damage):
    (here / "good.json").write_bytes((ROOT / "tests/records/format-1.json").read_bytes())
    (here / "bad.json").write_text(damage)
    assert len(load_results(here)) == 1
    assert "bad.json" in caplog.text
    assert ("upgrade rdbench" in caplog.text) == ("99" in damage)
