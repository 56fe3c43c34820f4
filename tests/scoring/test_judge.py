import math

import numpy as np
import pytest
from helpers import plain_potential, ring
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from rdbench import Atoms, Channel, InputError, Mixture, load_source, score
from rdbench.numerics.distortions import SQUARED
from rdbench.scoring.score import standard_error
from rdbench.scoring.solutions import checked

FAR = Atoms(np.r_[ring(20), [[50, 50]]], np.r_[np.full(20, 1 / 40), 1 / 2])
SCORES = [  # on circle: lam, solution, gap, distortion, computed apart from this project
    (10, Atoms(ring(4)), 0.29833378, 0.16143198826),
    (10, Atoms(ring(7)), 0.013855652, 0.105408046978),
    (10, Atoms(ring(12)), 2.3128267e-05, 0.100019746911),
    (10, Atoms(ring(20)), 3.968e-11, 0.10000000007),
    (10, FAR, 0.69314718, 0.10000000007),
    (20, Atoms(ring(20)), 0.14537336, 0.073808322298),
]
seeds = st.integers(0, 2**32)


@pytest.mark.parametrize(("lam", "solution", "gap", "distortion"), SCORES)
def test_reference_scores(lam, solution, gap, distortion):
    found = score("circle", solution, lam)
    assert abs(found.gap - gap) < 4 * found.gap_se
    assert gap < 1e-5 or found.gap_se < 0.02 * gap
    assert found.distortion == pytest.approx(distortion, abs=1e-3 * gap**0.5 * 3)
    assert found.objective == pytest.approx(found.rate + lam * found.distortion, abs=1e-12)
    assert np.average(found.blocks, weights=found.block_sizes) == pytest.approx(found.objective)


@given(seeds, st.integers(0, 5), st.floats(0.1, 50), st.sampled_from([4, 20]))
def test_a_mixture_against_scipy_and_its_derivative(seed, rank, lam, dim):
    rng = np.random.default_rng(seed)
    x, means, factors = (
        rng.normal(size=(50, dim)),
        rng.normal(size=(3, dim)),
        rng.normal(size=(3, dim, rank)),
    )
    weights = rng.dirichlet(np.ones(3))

    def phi(lam):
        laws = (
            stats.multivariate_normal(m, a @ a.T + np.eye(dim) / lam)
            for m, a in zip(means, factors, strict=True)
        )
        log_q = special.logsumexp([law.logpdf(x) for law in laws], b=weights[:, None], axis=0)
        return -log_q - dim / 2 * math.log(2 * math.pi / lam)

    found = checked(Mixture(means, factors, weights), dim).potential(x, lam, SQUARED)
    assert found[0] == pytest.approx(phi(lam))
    assert found[1] == pytest.approx(
        (phi(lam + 1e-5) - phi(lam - 1e-5)) / 2e-5, rel=1e-5
    )  # D = ∂φ/∂λ


def test_a_solution_in_a_subspace_scores_as_it_would_in_full():
    rng = np.random.default_rng(0)
    x, basis = rng.normal(size=(400, 150)), rng.normal(size=(150, 5)) / 10
    means, factors = 1 + rng.normal(size=(200, 5)) @ basis.T, basis @ rng.normal(size=(200, 5, 2))
    for solution in (Atoms(means), Mixture(means, factors)):
        # 100 rows are too few to look for a subspace.
        few, many = (checked(solution, 150).potential(r, 2, SQUARED) for r in (x[:100], x))
        assert np.array(many)[:, :100] == pytest.approx(np.array(few), rel=1e-11)


def test_one_gaussian_solves_a_gaussian_source():
    variances = 4 * np.exp(-np.arange(40.0))
    optimum = Mixture(np.zeros((1, 40)), np.diag(np.sqrt(np.maximum(variances - 1 / 40, 0)))[None])
    found = score("gaussian-decay", optimum, 40)
    assert (found.gap, found.estimator) == (pytest.approx(0, abs=1e-10), "paired")
    assert found.distortion == pytest.approx(0.0828426564112, rel=0.005)
    wide = score("gaussian", Mixture([[0.0]], [[[2.0]]]), 4)  # KL(N(0, 1) ‖ N(0, 4.25))
    assert abs(wide.gap - (math.log(4.25) + 1 / 4.25 - 1) / 2) < 4 * wide.gap_se


@given(seeds)
def test_order_splitting_and_a_common_shift_change_no_score(seed):
    rng = np.random.default_rng(seed)
    x, y, weights = rng.normal(size=(60, 2)), rng.normal(size=(5, 2)), rng.dirichlet(np.ones(5))
    order = rng.permutation(10)
    split = Atoms(np.r_[y, y][order] + 1e6, np.r_[0.3 * weights, 0.7 * weights][order])
    assert score(x + 1e6, split, 3).objective == pytest.approx(
        score(x, Atoms(y, weights), 3).objective, abs=1e-7
    )


@given(
    seeds,
    st.sampled_from(["two-point", "uniform", "laplace", "bernoulli"]),
    st.sampled_from([0.5, 5]),
)
def test_no_solution_beats_the_truth(seed, name, lam):
    source, rng = load_source(name), np.random.default_rng(seed)
    assert (
        score(
            source, Atoms(source.sample(seed=seed, samples=6), rng.dirichlet(np.ones(6))), lam
        ).gap
        > -1e-7
    )


def test_absolute_and_hamming_by_exact_sums():
    y, weights = np.array([[-1.0], [0.3], [2]]), np.array([0.2, 0.5, 0.3])

    def term(x):
        return (
            np.exp(-abs(x)) / 2 * plain_potential(np.array([[x]]), y, weights, 2, "absolute")[0][0]
        )

    expected = integrate.quad(term, -40, 40, points=[-1, 0, 0.3, 2])[0]
    assert score("laplace", Atoms(y, weights), 2).objective == pytest.approx(expected, abs=1e-7)
    fair = score("bernoulli", Atoms([0, 1]), 2)
    assert fair.objective == pytest.approx(-math.log((1 + math.exp(-2)) / 2), abs=1e-12)
    assert fair.gap == pytest.approx(fair.objective - 0.435407133576, abs=1e-11)


def gaussian_channel(discount):
    """The optimal channel of N(0, 1) at λ = 4, which owns up to all but `discount` of its rate."""

    def apply(x, seed):
        y = 0.75 * x + np.random.default_rng(seed).normal(0, math.sqrt(0.75 / 4), x.shape)
        return y, np.full(len(x), math.log(2) - discount)

    return Channel(apply)


def test_a_channel_is_flagged_and_caught_when_it_beats_the_optimum():
    honest = score("gaussian", gaussian_channel(0), 4)
    assert abs(honest.gap) < 4 * honest.gap_se
    assert honest.flags == ["self-reported"]
    with pytest.raises(InputError, match="nothing beats the optimum"):
        score("gaussian", gaussian_channel(0.1), 4)


def test_saturation_is_flagged_unless_the_gap_is_small():
    assert score("circle", Atoms(ring(20)), 20).flags == ["saturated"]
    assert score("circle", Atoms(ring(20)), 10).flags == []


@pytest.mark.parametrize(
    ("solution", "cause"),
    [
        (Atoms(np.zeros((3, 5))), r"shape \(3, 5\)"),
        (Atoms(np.zeros((0, 2))), "n ≥ 1"),
        (Atoms([[0, np.nan]]), "NaN"),
        (Atoms([[0, 1e200]]), "overflows"),
        (Atoms([[0, 1j]]), "real numbers"),
        (Atoms(ring(2), [1, 1]), "sum to 2"),
        (Atoms(ring(2), [1.5, -0.5]), "negative"),
        (Atoms(ring(2), [1]), r"must be \(2,\)"),
        (Mixture(ring(2), np.zeros((2, 3, 1))), r"\(2, 2, r\)"),
        (Channel(lambda x, seed: (x[:5], np.zeros(5))), "5 rows"),
        (Channel(lambda x, seed: (x, -np.ones(len(x)))), "no rate is negative"),
    ],
)
def test_invalid_solutions_say_why(solution, cause):
    with pytest.raises(InputError, match=cause):
        score("circle", solution, 10)


def test_jax_and_torch_arrays_are_accepted():
    import jax.numpy as jnp
    import torch

    expected = score("circle", Atoms(ring(4)), 10).gap
    for points in (jnp.asarray(ring(4)), torch.tensor(ring(4), requires_grad=True)):
        assert score("circle", Atoms(points), 10).gap == pytest.approx(expected, rel=1e-6)


def test_the_standard_error_is_the_usual_one_and_counts_groups():
    values = np.random.default_rng(0).normal(size=30)
    assert standard_error(values, np.full(30, 7)) == pytest.approx(stats.sem(values))
    repeated = {
        "kind": "array",
        "data": np.repeat(np.r_[values, values, values, values][:100], 50),
        "split": "tail",
    }
    expected = stats.sem(np.tile(values, 4)[80:100] ** 2 / 2)
    assert score(repeated, Atoms([0.0]), 1).objective_se == pytest.approx(expected)


@pytest.mark.parametrize("n", [1, 2, 8, 15])
def test_few_atoms_are_saturated_too(n):
    assert "saturated" in score("circle", Atoms(ring(n)), 1000).flags


def test_atoms_that_are_enough_are_not_saturated():
    symbols = np.random.default_rng(0).integers(2, size=(500, 1))
    assert score(symbols, Atoms([0, 1]), 100).flags == []
    rows = load_source("digits").sample()
    assert score("digits", Atoms(rows.mean(axis=0) + rows[:8] / 100), 0.01).flags == []


@pytest.mark.parametrize("size", [1000, 4500])
def test_a_large_solution_gets_only_the_draws_that_its_error_needs(size):
    source = load_source("sphere-5")
    atoms = Atoms(source.sample(samples=size))
    few = score(source, atoms, 20)
    x = source.sample("test")
    every = checked(atoms, 5).potential(x, 20, SQUARED)[0] - source.optimal_potential(x, 20)
    assert sum(few.block_sizes) < len(every) == 100_000
    assert few.gap_se < 0.021 * few.gap
    assert few.gap == pytest.approx(every.mean(), abs=4 * few.gap_se)
