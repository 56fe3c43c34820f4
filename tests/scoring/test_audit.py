"""Whatever is handed in, its score is right or it is refused."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, distances, plain_potential, random_tree, ring

from rdbench import Atoms, InputError, Mixture, Tree, load_source, score
from rdbench.numerics.distortions import SQUARED
from rdbench.scoring.judge import Judge
from rdbench.scoring.solutions import checked

EXTREME = runpy.run_path(str(ROOT / "tools" / "extreme_solutions.py"))
DIGITS = load_source("digits")


def judged(case):
    source = load_source({"kind": "gaussian", "variances": [1] * case.x.shape[1]})
    return Judge(source, case.lam, blind=case.x).score(case.solution)


@pytest.mark.parametrize("kind", EXTREME["MAKERS"])
def test_extreme_solutions_are_right_against_mpmath_or_refused(kind):
    refusals = []
    for seed in range(150):
        case = EXTREME["MAKERS"][kind](np.random.default_rng(seed))
        try:
            found = judged(case)
        except InputError as error:
            refusals.append(str(error))
            continue
        objective, distortion = EXTREME["true_score"](case)
        assert found.objective == pytest.approx(objective, rel=1e-8, abs=1e-6), seed
        assert found.distortion == pytest.approx(distortion, rel=1e-6, abs=0), seed
        assert found.rate >= 0
    assert all("rounding would spoil the score" in each for each in refusals)
    assert len(refusals) <= (0 if kind == "atoms" else 90)


@pytest.mark.parametrize("kind", EXTREME["MAKERS"])
def test_the_plain_form_is_right_against_mpmath_too(kind):
    for seed in range(1000, 1040):
        case = EXTREME["MAKERS"][kind](np.random.default_rng(seed))
        solution, rows = checked(case.solution, case.x.shape[1]), case.x[:4]
        try:
            solution.check_reach(rows, case.lam)
        except InputError:
            continue
        with np.errstate(all="ignore"):
            found = np.mean(solution.plain_potential(rows, case.lam, SQUARED), axis=1)
        objective, distortion = EXTREME["true_score"](case)
        assert found[0] == pytest.approx(objective, rel=1e-8, abs=1e-6), seed
        assert found[1] == pytest.approx(distortion, rel=1e-6, abs=0), seed


def ordinary_solutions():
    rng, x = np.random.default_rng(0), DIGITS.sample()
    return [Atoms(x[:50]), Mixture(x[:5], rng.random((5, 64, 2))), random_tree(rng, 3, 2, 4, 1, 52)]


FAULTS = {
    "a little low": lambda phi, costs: (phi - 1e-5, costs),
    "another distortion": lambda phi, costs: (phi, costs * (1 - 1e-5)),
    "one row at 0": lambda phi, costs: (np.r_[0, phi[1:]], np.r_[0, costs[1:]]),
    "one negative distortion": lambda phi, costs: (phi, np.r_[-1, costs[1:]]),
    "one negative rate": lambda phi, costs: (phi, np.r_[phi[0], costs[1:]]),
    "one NaN": lambda phi, costs: (np.r_[phi[1:], np.nan], costs),
}


@pytest.mark.parametrize("solution", ordinary_solutions(), ids=["atoms", "mixture", "tree"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_a_fast_form_does_not_reach_the_score(solution, fault, monkeypatch):
    right, kind = score(DIGITS, solution, 2), type(checked(solution, 64))
    fast = kind.fast_potential
    monkeypatch.setattr(kind, "fast_potential", lambda *given: FAULTS[fault](*fast(*given)))
    found = score(DIGITS, solution, 2)
    assert (found.objective, found.rate) == pytest.approx((right.objective, right.rate), abs=1e-9)


@pytest.mark.parametrize("solution", ordinary_solutions(), ids=["atoms", "mixture", "tree"])
def test_the_plain_form_of_an_ordinary_solution_takes_few_rows(solution, monkeypatch):
    kind, rows = type(checked(solution, 64)), []
    plain = kind.plain_potential

    def counted(self, x, **options):
        rows.append(len(x))
        return plain(self, x, **options)

    monkeypatch.setattr(kind, "plain_potential", counted)
    score(DIGITS, solution, 2)
    assert 0 < max(rows) <= 8


@pytest.mark.parametrize("far", [1e4, 1e12, 2.0**60, 1e200])
@pytest.mark.parametrize("place", [0, 1999])
def test_a_diverged_atom_only_wastes_its_weight(far, place):
    rng = np.random.default_rng(0)
    source, points = load_source(rng.normal(size=(6000, 16))), rng.normal(size=(2000, 16))
    others = np.delete(points, place, axis=0)
    points[place, 0] = far
    phi, k = plain_potential(source.test(), others, np.full(1999, 1 / 2000), 3)
    found = score(source, Atoms(points), 3)
    assert found.objective == pytest.approx(phi.mean(), abs=1e-9)
    assert found.distortion == pytest.approx((k * distances(source.test(), others)).sum(1).mean())


@pytest.mark.parametrize("far", [50, 1e9, 1e20, 1e200])
def test_a_diverged_atom_s_own_draws_do_not_spoil_a_two_sided_score(far):
    solution = Atoms(np.r_[ring(20), [[far, far]]], np.r_[np.full(20, 1 / 40), 1 / 2])
    found = score("circle", solution, 10)
    assert (found.gap, found.distortion) == pytest.approx((np.log(2), 0.1), abs=0.005)


def test_weight_cannot_be_hidden_between_the_judge_s_draws():
    """Each of the judge's uniform numbers falls on an atom of the ring, and none on a far one."""
    rng = np.random.default_rng([0, 0, 2])
    rng.standard_normal((100_000, 2))
    uniforms = np.sort(rng.random(100_000))
    widest = np.sort(np.argsort(np.diff(uniforms))[-300:])
    edges = np.c_[uniforms[widest] + 1e-9, uniforms[widest + 1] - 1e-9].ravel()
    weights = np.diff(np.r_[0, edges, 1])
    points = np.full((len(weights), 2), 50.0)
    angles = 2 * np.pi * (np.cumsum(weights[::2]) - weights[::2] / 2) / weights[::2].sum()
    points[::2] = np.c_[np.cos(angles), np.sin(angles)]
    wasted = -np.log(weights[::2].sum())
    assert wasted > 0.015
    assert score("circle", Atoms(points, weights), 10).gap == pytest.approx(wasted, rel=0.05)


def test_beyond_the_limit_a_solution_is_refused_with_the_cause():
    means, factors = np.full((1, 1, 64), -1e20), np.zeros((1, 1, 64, 0))
    cancelled = Tree(means, factors, [-1], [[[1.0]]], centre=np.full(64, 1e20))
    with pytest.raises(InputError, match=r"distance from the tree's centre to a row is 8e\+20"):
        score(DIGITS, cancelled, 2)
    long = Mixture(np.zeros((2, 64)), np.r_[np.zeros((1, 64, 1)), np.full((1, 64, 1), 1e7)])
    with pytest.raises(InputError, match=r"radius of a Gaussian is 8e\+07.* 1e\+07/sqrt\(lam\)"):
        score(DIGITS, long, 2)
    without_it = score(DIGITS, replace(long, weights=[1, 0]), 2)
    assert without_it.objective == pytest.approx((DIGITS.test() ** 2).sum(axis=1).mean())


def test_a_row_far_along_a_long_gaussian_keeps_its_small_distortion():
    deviation, x = 4.2e5, np.array([[3.75e22]])
    solution = checked(Mixture([[0.0]], [[[deviation]]]), 1)
    expected = (x.item() / (1 + deviation**2)) ** 2 / 2
    for form in (solution.fast_potential, solution.plain_potential):
        assert form(x, 1, SQUARED)[1] == pytest.approx([expected], rel=1e-7)
