"""Stored records name their source by its key, so a definition must keep its key and its rows."""

import json
from pathlib import Path

import pytest

import rdbench
from rdbench.identity.sources import source_key

STORED = json.loads(Path(__file__).with_name("stored-sources.json").read_bytes())


@pytest.mark.parametrize("kind", STORED["definitions"])
def test_a_definition_keeps_its_rows_and_its_key(write, kind):
    """A source that is defined by code is found by its name and its rows instead."""
    write("draw.py", "def draw(rng, size):\n    return rng.normal(size=size)\n")
    write("rows.csv", "x,y\n" + "".join(f"{i / 4},{i * i / 8}\n" for i in range(10)))
    stored = STORED["definitions"][kind]
    source = rdbench.load_source(stored["entry"])
    assert source.sample("test")[0, :2] == pytest.approx(stored["first row"], rel=1e-9)
    assert kind == "sampler" or source_key(source) == stored["key"]
