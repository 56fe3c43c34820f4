"""What `curve` leaves in its folder."""

import numpy as np
import pandas as pd
import pytest

from rdbench import Incomplete
from rdbench.curves.sweep import Sweep


@pytest.fixture
def no_fits(monkeypatch):
    """The Gaussian alone makes the curve."""
    monkeypatch.setattr(Sweep, "can_fit", False)


def test_another_source_of_the_same_name_overwrites_nothing(here, cli, no_fits):
    rng = np.random.default_rng(0)
    for folder in "ab":
        (here / folder).mkdir()
        np.save(f"{folder}/x.npy", rng.normal(size=(500, 2)))
    np.save("w.npy", [1, 4])
    assert "No solver ran" in cli("curve a/x.npy").err
    first = (here / "runs/x-npy-curve.csv").read_bytes()
    cli("curve b/x.npy")
    weighted = cli("curve a/x.npy --read weight=w.npy")
    assert "against weighted mean squared error" in " ".join(weighted.out.split())
    assert (here / "runs/x-npy-curve.csv").read_bytes() == first
    cli("curve a/x.npy")
    assert [len(list(here.glob(f"runs/*.{end}"))) for end in ("csv", "png")] == [3, 3]


def test_an_interrupted_curve_keeps_its_points(here, cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Sweep, "_fit", interrupt)
    result = cli("curve circle")
    assert result.status == 130
    assert "runs/circle-curve-partial.csv" in result.err
    assert len(pd.read_csv("runs/circle-curve-partial.csv")) > 3


def test_a_folder_that_cannot_be_written_is_noticed_first(write, cli, monkeypatch):
    monkeypatch.setattr(Sweep, "__init__", pytest.fail)
    write("file", "")
    result = cli("curve circle --out file/runs")
    assert result.status == 2
    assert "cannot write in file/runs" in result.err


def test_a_solver_that_fails_leaves_the_points_so_far(cli, monkeypatch):
    def fail(*_):
        raise Incomplete("tree at lam=14: it hung, and was killed")

    monkeypatch.setattr(Sweep, "_fit", fail)
    result = cli("curve circle")
    assert result.status == 1
    assert "it hung" in result.err
    assert len(pd.read_csv("runs/circle-curve-partial.csv")) > 3
