"""Whole curves, against reverse water-filling and entropies."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from rdbench import Incomplete, InputError, Mixture, curve, load_source
from rdbench.curves.envelope import Point, Tangent, annotate, envelope, interpolate
from rdbench.curves.roles import Roles
from rdbench.curves.scores import Scores
from rdbench.registry.lookup import Registry
from rdbench.running.fitting import Fitter
from rdbench.scoring.solutions import checked
from rdbench.supervision import parent

VARIANCES = np.array([4, 1, 0.25])


@pytest.fixture(scope="module")
def gaussian():
    rng = np.random.default_rng(0)
    rotation = np.linalg.qr(rng.standard_normal((3, 3)))[0]
    return rng.standard_normal((30_000, 3)) * VARIANCES**0.5 @ rotation + 100


def water_filling(mse):
    if mse >= VARIANCES.mean():
        return 0
    level = brentq(lambda level: np.minimum(VARIANCES, level).mean() - mse, 1e-12, 4)
    return np.log2(VARIANCES / np.minimum(VARIANCES, level)).sum() / 2


def point(rate, distortion):
    return Point(1, rate + distortion, 0.01, rate, distortion, rate + distortion, "any")


@given(st.lists(st.tuples(st.floats(0, 10), st.floats(0.01, 10)), min_size=1, max_size=30))
def test_the_envelope_falls_is_convex_and_has_every_supporting_line(pairs):
    hull = envelope([point(*pair) for pair in pairs])
    corners = np.array([(each.rate, each.distortion) for each in hull])
    rates, distortions = np.diff(corners, axis=0).T
    assert (rates > 0).all()
    assert (distortions < 0).all()
    assert (np.diff(rates / distortions) <= 0).all()
    for weights in ([1, 0.1], [1, 1], [1, 10]):
        assert (corners @ weights).min() == pytest.approx((np.array(pairs) @ weights).min())


def test_a_target_is_read_off_the_chord_and_a_crossing_is_kept():
    hull = [point(0, 4), point(1, 2), point(3, 1)]
    assert interpolate(hull, "distortion", 1.5).rate == pytest.approx(2)
    assert interpolate(hull, "rate", 0.5).distortion == pytest.approx(3)
    assert interpolate(hull, "rate", 3.1) is None
    crossed = annotate(point(1, 2), [Tangent(0.5, 2.25), Tangent(2, 4)])
    assert (crossed.lower_rate, crossed.flags) == (1.25, ("crossed",))


@pytest.mark.slow
def test_the_curve_of_a_file_is_reverse_water_filling(here, cli, gaussian):
    np.savetxt("rows.csv", gaussian, delimiter=",")
    points = pd.DataFrame(cli("curve rows.csv --seconds 10 --json").json)
    assert points.bits.iloc[0] == 0
    assert points.bits.iloc[-1] > 5
    assert abs(points.bits - points.mse.map(water_filling)).max() < 0.2
    assert np.allclose(points.objective, points.rate + points.lam * points.distortion)
    assert np.allclose(pd.read_csv("runs/rows-csv-curve.csv").bits, points.bits)
    assert (here / "runs" / "rows-csv-curve.png").read_bytes().startswith(b"\x89PNG")


def test_targets(gaussian):
    (answer,) = curve(gaussian, mse=0.05, seconds=5).itertuples()
    assert answer.mse == pytest.approx(0.05)
    assert answer.bits == pytest.approx(water_filling(0.05), abs=0.1)
    assert list(curve(gaussian, mse=2).bits) == [0]
    for target in ({"mse": 1e-14}, {"bits": 500}):
        with pytest.raises(InputError, match="out of reach"):
            curve(gaussian, **target)


@pytest.mark.slow
def test_repeated_rows_and_a_constant_column_end_at_their_entropy():
    rows = np.c_[np.random.default_rng(0).integers(4, size=2000), np.full(2000, 7)]
    last = curve(rows, seconds=5).iloc[-1]
    assert last.bits == pytest.approx(2, abs=0.05)
    assert last.mse < 0.01
    with pytest.raises(InputError, match=r"every training row .* is the same"):
        curve(rows[:, 1])


def test_few_rows_get_a_warning_and_repeated_values_do_not(gaussian):
    assert "rows are too few" in " ".join(curve(gaussian[:10], seconds=2).attrs["warnings"])
    rain = np.maximum(gaussian[:2000, :1], 0)
    assert "duplicate" not in " ".join(curve(rain, seconds=2).attrs["warnings"])


def test_solutions_are_not_chosen_on_the_held_out_rows(here, monkeypatch):
    """Here `tree` gives the optimum of the held-out rows, and the others that of the rest."""

    def solution(self, solver, params, lam, **_):
        factor = np.eye(3)[None] * max(1 - 1 / lam, 0) ** 0.5
        return checked(Mixture(np.full((1, 3), 2.0 * (solver.name == "tree")), factor), 3)

    monkeypatch.setattr(Fitter, "solution", solution)
    rng = np.random.default_rng(0)
    np.savez("rows.npz", train=rng.normal(size=(3000, 3)), test=rng.normal(2, 1, (500, 3)))
    tried = []
    monkeypatch.setattr(Roles, "learn", lambda _, objectives: tried.extend(objectives))
    found = curve("rows.npz", against=pd.DataFrame({"bits": [20], "mse": [1e-3]}), seconds=6)
    assert "tree" in tried
    assert set(found.solver.dropna()) <= {
        "one atom",
        "gaussian",
        "em",
        "mixture",
        "scale mixture",
        "rounding",
    }


@pytest.mark.parametrize(
    ("body", "cause"),
    [("time.sleep(999)", "it hung"), ("kept = np.ones(10**8)\ntime.sleep(999)", "out of memory")],
)
def test_a_curve_s_solver_has_the_limits_of_a_run(solver, monkeypatch, gaussian, body, cause):
    stuck = Registry().solver(solver("stuck", f"{body}\nyield", "n=1"))
    monkeypatch.setattr(Registry, "solver", lambda *_: stuck)
    monkeypatch.setattr(parent, "ALLOWANCE", 2 if cause == "it hung" else 60)
    monkeypatch.setattr(parent.Allocation, "memory", 500_000_000)
    with pytest.raises(Incomplete, match=f"stuck.py:solve at lam=.*{cause}"):
        curve(gaussian, seconds=2)


def test_a_network_is_tried_with_time_and_sits_out_after_a_loss():
    roles = Roles(Registry(), load_source("digits"), 5000, 5000, "rd-vae")

    def race(network_lead):
        names = list(roles.at(rate=20, seconds=15, budget=300))
        roles.learn({name: -network_lead if name == "rd-vae" else 0 for name in names})
        return names

    everyone = ["mixture", "tree", "rd-vae"]
    assert "rd-vae" not in roles.at(rate=20, seconds=5, budget=300)
    assert [race(-1) for _ in range(4)] == [everyone] + [everyone[:2]] * 3
    assert [race(1) for _ in range(5)] == [everyone] + [["rd-vae"]] * 3 + [everyone]


@pytest.mark.slow
def test_a_network_s_points_make_a_curve(monkeypatch):
    monkeypatch.setattr(Roles, "at", lambda *_: {"rd-vae": {}})
    monkeypatch.setattr(Scores, "add_closed_forms", lambda *_: None)
    rows = np.random.default_rng(0).normal(size=(3000, 3))
    found = curve(rows, seconds=3).iloc[1:]
    assert set(found.solver) == {"rd-vae"}
    assert abs(found.bits + 1.5 * np.log2(found.mse)).max() < 0.3
