"""`Tree`, against the mixture that it stands for."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import distances, expanded, random_tree
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from rdbench import InputError, Problem, Tree, load_source, run, score
from rdbench.numerics.distortions import SQUARED
from rdbench.scoring.solutions import checked
from rdbench.solvers.common.data import prepare
from rdbench.solvers.common.distortions import EVERY
from rdbench.solvers.common.start import initial_points

SIZES = st.integers(1, 3)


@given(
    st.integers(0, 2**32),
    st.integers(1, 4),
    SIZES,
    st.sampled_from([1, 2, 5]),
    st.integers(0, 3),
    st.integers(0, 2),
    st.sampled_from([0, 0.6]),
    st.sampled_from([0.1, 3, 1e4, 1e7]),
)
def test_a_tree_scores_as_the_mixture_that_it_expands_to(
    seed, blocks, states, width, rank, spare, zeros, lam
):
    rng = np.random.default_rng(seed)
    solution = random_tree(rng, blocks, states, width, rank, spare, zeros)
    rows = 2 * rng.normal(size=(200, len(solution.centre)))
    ours, theirs = (score(rows, each, lam) for each in (solution, expanded(solution)))
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-9, abs=1e-9)
    assert ours.distortion == pytest.approx(theirs.distortion, rel=1e-9, abs=1e-9)
    assert ours.rate == pytest.approx(theirs.rate, abs=1e-9 * max(1, ours.objective / 1000))


def test_its_draws_and_its_two_sided_gap_are_the_mixture_s():
    solution = random_tree(np.random.default_rng(0), 3, 2, 1, 1, spare=2, zeros=0.2)
    y, other = (
        checked(each, 5).draw(np.random.default_rng(1), 40_000)
        for each in (solution, expanded(solution))
    )
    for direction in np.random.default_rng(2).normal(size=(4, 5)):
        assert stats.ks_2samp(y @ direction, other @ direction).pvalue > 1e-3
    ours, theirs = (score("sphere-5", each, 10) for each in (solution, expanded(solution)))
    assert ours.estimator == "two-sided"
    assert abs(ours.gap - theirs.gap) < 4 * ours.gap_se


@pytest.mark.parametrize("chain", [np.eye(2), np.full((2, 2), 0.5)], ids=["copies", "independent"])
def test_800_blocks_do_not_underflow(chain):
    """Under the first chain all blocks have one state, though each half of a row wants its own."""
    x = np.repeat([1.0, -1.0], [390, 410]) + np.random.default_rng(0).normal(0, 0.1, (50, 800))
    transitions = np.array([np.full((2, 2), 0.5), *[chain] * 799])
    means = np.tile([[-1.0], [1.0]], (800, 1, 1))
    solution = Tree(means, np.zeros((800, 2, 1, 0)), np.arange(800) - 1, transitions)
    costs = 50 * (x - np.array([-1, 1])[:, None, None]) ** 2 / 2
    if chain[0, 1]:
        expected = -special.logsumexp(-costs, axis=0, b=0.5).sum(axis=1)
    else:
        expected = -special.logsumexp(-costs.sum(axis=2), axis=0, b=0.5)
    assert checked(solution, 800).potential(x, 50, SQUARED)[0] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"parents": [-1, 2, 1]}, "no cycle"),
        ({"parents": [-1, 1, 0]}, "no cycle"),
        ({"parents": [-1, 0, 0.5]}, "earlier block"),
        ({"parents": [0, 0, 0]}, "block 0 is the root"),
        ({"basis": np.eye(5, 3) * 1.01}, "not orthonormal"),
        ({"basis": None}, "give a basis"),
        ({"basis": np.eye(3)}, r"must be \(5, 3\)"),
        ({"transitions": np.full((3, 2, 2), 0.4)}, "must sum to 1"),
        ({"transitions": np.tile([1.5, -0.5], (3, 2, 1))}, "negative"),
        ({"factors": np.zeros((3, 2, 2, 1))}, r"must be \(3, 2, 1, r\)"),
        ({"means": np.zeros((3, 5))}, r"must be \(B, K, b\)"),
        ({"centre": [np.nan] * 5}, "NaN"),
    ],
)
def test_an_invalid_tree_says_why(change, cause):
    fields = vars(random_tree(np.random.default_rng(0), 3, 2, 1, 1, spare=2))
    with pytest.raises(InputError, match=cause):
        score("sphere-5", Tree(**fields | change), 10)


def test_a_tree_is_stored_scored_verified_and_started_from(here, cli):
    solution = random_tree(np.random.default_rng(0), 2, 2, 2, 1, spare=60)
    record = run(source="digits", lam=2, steps=1, solver=lambda problem: solution).iloc[0]
    assert (record.solution["kind"], record.solution["size"]) == ("tree", 4)
    (path,) = (here / "runs").glob("*.npz")
    assert list(np.load(path)) == list(vars(solution))
    assert cli("score digits --lam 2 --json", path).json["objective"] == pytest.approx(
        record.objective
    )
    assert cli("verify runs --json").json["verified"] == 1
    x = load_source("digits").sample()
    data = prepare(Problem(train=x, lam=2, start=solution), *EVERY, validate=False)
    starts = np.asarray(data.frame.points(initial_points(data, 50)))
    assert distances(starts, expanded(solution).means).min(1).max() < 0.01


@given(st.integers(0, 2**32), st.sampled_from([0.1, 3, 1e7]))
def test_a_column_of_zeros_pads_a_block_whatever_its_means_and_factors_are(seed, lam):
    rng = np.random.default_rng(seed)
    full, real = random_tree(rng, 3, 2, 3, 2), np.isin(np.arange(9), [0, 1, 2, 4, 6, 7])
    basis = np.zeros((6, 9))
    basis[:, real] = np.linalg.qr(rng.normal(size=(6, 6)))[0].astype(np.float32)
    padded, rows = replace(full, basis=basis, centre=np.ones(6)), rng.normal(size=(100, 6))
    ours, theirs = (score(rows, each, lam) for each in (padded, expanded(padded)))
    assert (ours.objective, ours.distortion) == pytest.approx(
        (theirs.objective, theirs.distortion), rel=1e-5
    )
