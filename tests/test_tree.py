"""`Tree`, against the mixture that it stands for; and the solver `tree`."""

import math
from itertools import product

import jax
import numpy as np
import pytest
from helpers import distances
from hypothesis import given
from hypothesis import strategies as st
from jax import export
from scipy import linalg, special, stats

from rdbench import InputError, Mixture, Problem, Tree, load_source, run, score
from rdbench.running.in_process import drive
from rdbench.scoring.solutions import checked
from rdbench.solvers import gaussian, tree
from rdbench.solvers.common.frame import Frame
from rdbench.solvers.common.start import initial_points
from rdbench.solvers.trees import passes
from rdbench.solvers.trees.bases import Basis
from rdbench.solvers.trees.layout import Layout
from rdbench.solvers.trees.model import Model, gaussian_blocks, maximise
from rdbench.solvers.trees.pilot import on_host

SIZES = st.integers(1, 3)


def random_tree(rng, blocks, states, width, rank, spare=0, zeros=0.0):
    transitions = rng.random((blocks, states, states)) * (
        rng.random((blocks, states, states)) > zeros
    )
    transitions[transitions.sum(axis=2) == 0, 0] = 1
    dim = blocks * width + spare
    return Tree(
        means=rng.normal(size=(blocks, states, width)),
        factors=rng.normal(size=(blocks, states, width, rank)),
        parents=[-1, *(rng.integers(i) for i in range(1, blocks))],
        transitions=transitions / transitions.sum(axis=2, keepdims=True),
        basis=np.linalg.qr(rng.normal(size=(dim, blocks * width)))[0],
        centre=rng.normal(size=dim),
    )


def expanded(t):
    blocks, means, factors, weights = np.arange(len(t.means)), [], [], []
    for choice in map(np.array, product(range(t.means.shape[1]), repeat=len(blocks))):
        given_states = np.r_[0, choice[t.parents[1:]]]
        weights.append(t.transitions[blocks, given_states, choice].prod())
        means.append(t.centre + t.basis @ t.means[blocks, choice].ravel())
        own = linalg.block_diag(*t.factors[blocks, choice])
        factors.append(t.basis @ own)
    return Mixture(np.array(means), np.array(factors), np.array(weights))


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
    assert checked(solution, 800).potential(x, 50, "squared")[0] == pytest.approx(
        expected, rel=1e-11
    )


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
    problem = Problem(train=x, lam=2, start=solution)
    starts = initial_points(problem, frame := Frame.of(problem), 50)
    assert distances(np.asarray(frame.points(starts)), expanded(solution).means).min(1).max() < 0.01


def solved(x, lam, steps, start=None, **params):
    *_, (last, _) = drive(tree.solve, Problem(train=x, lam=lam, steps=steps, start=start), params)
    return last


@pytest.mark.parametrize(("linked", "curved"), list(product([True, False], repeat=2)))
def test_the_e_step_agrees_with_the_judge_and_with_autodiff(linked, curved):
    rng = np.random.default_rng(0)
    t = random_tree(rng, 4, 3, 2, 2 * curved)
    axes, deviations, _ = np.linalg.svd(t.factors, full_matrices=False)
    t.transitions[0] = t.transitions[0, 0]
    parts = t.means, axes, 1 + deviations**2, t.transitions[:, 0], np.array(t.parents)
    model = Model(Layout(Basis(t.basis), 4), *parts, t.transitions if linked else None)
    x = rng.normal(0, 2, (300, 8)).astype(np.float32)
    z, same = model.layout.split(x), checked(model.solution(Frame(np.zeros(8), 1, np.ones(8))), 8)
    phi, sums = passes.on_device(model, z)
    assert phi == pytest.approx(same.potential(x, 1, "squared")[0], abs=1e-4)

    def likelihood(coefficients, chances):
        return -passes.expectations(z, coefficients, chances, model.parents)[0].mean()

    by_coefficients, by_chances = jax.grad(likelihood, (0, 1))(model.coefficients(), model.chances)
    np.testing.assert_allclose(sums.moments, by_coefficients, atol=1e-4)
    np.testing.assert_allclose(sums.pairs[1:], (model.chances * by_chances)[1:], atol=1e-5)
    arguments = z, model.coefficients(), model.chances, model.parents
    lowered = export.export(passes.expectations, platforms=["cuda"])(*arguments).mlir_module()
    products = [line for line in lowered.splitlines() if "stablehlo.dot_general" in line]
    assert products
    assert all("HIGHEST" in line for line in products)


def test_the_m_step_keeps_real_variances_and_drops_those_of_noise():
    x = np.random.default_rng(0).normal(5, [3, 1, 1, 0.5], (4000, 4)).astype(np.float32)
    model = gaussian_blocks(Layout(Basis.of_columns(4), 1), x)
    found = maximise(model, on_host(model, model.layout.split(x))[1], len(x))
    assert found.variances[0, 0] == pytest.approx([x[:, 0].var(), 1, 1, 1], rel=1e-3)
    assert found.means[0, 0] == pytest.approx(x.mean(axis=0), rel=1e-5)


PARTS = {"kind": "product", "sources": ["circle", "two-point", "two-point"], "repeat": 3}


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-3, 1e3)])
def test_it_finds_the_parts_of_a_rotated_product_wherever_they_lie(scale, shift):
    source = load_source({"kind": "rotate", "source": PARTS, "seed": 5})
    x = shift + scale * source.sample(samples=30_000)
    found = checked(solved(x, 10 / scale**2, 150), 12)
    means, factors, centre = (
        found.means / scale,
        found.factors / scale,
        (found.centre - shift) / scale,
    )
    back = Tree(means, factors, found.parents, found.transitions, found.basis, centre)
    assert score(source, back, 10).gap < 0.05  # one Gaussian has 1.8


def test_it_learns_how_blocks_depend_on_each_other():
    rng = np.random.default_rng(0)
    signs = np.cumprod(np.where(rng.random((12_000, 24)) < 0.1, -1, 1), axis=1)
    x = 3 * signs[:, rng.permutation(24)] + rng.normal(0, 0.3, signs.shape)
    chain = 23 * stats.entropy([0.1, 0.9]) + stats.entropy([0.1, 0.9]) + 24 * 0.5
    found = solved(x[:10_000], 1 / 0.09, 80, width=1)
    assert score(x[10_000:], found, 1 / 0.09).objective == pytest.approx(chain, abs=0.4)


@pytest.mark.parametrize("rows", [6, 50, 2000])
def test_it_is_no_worse_than_one_gaussian_on_awkward_rows(rows):
    x = np.c_[np.random.default_rng(0).normal(size=(rows + 2000, 7)) * 2, np.full(rows + 2000, 1e6)]
    plain = next(gaussian.solve(Problem(train=x[:rows], lam=4)))
    ours, theirs = (score(x[rows:], each, 4) for each in (solved(x[:rows], 4, 30), plain))
    assert math.isfinite(ours.objective)
    assert ours.objective < theirs.objective + 0.02
