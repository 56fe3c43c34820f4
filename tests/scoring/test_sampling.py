"""A score depends on the solution alone: not on how it is written, or on what it has seen."""

import numpy as np
import pytest
from helpers import plain_potential
from hypothesis import example, given, settings
from hypothesis import strategies as st

import rdbench
from rdbench import Atoms


def with_a_rare_mode(weight, distance, dim=2):
    """Two points with noise of variance 0.1, which are the optimum at λ = 10."""
    means = np.zeros((2, dim))
    means[1, -1] = distance
    measure = {"kind": "mixture", "means": means.tolist(), "weights": [1 - weight, weight]}
    measure["factors"] = np.zeros((2, dim, 1)).tolist()
    return rdbench.load_source(
        {"kind": "gaussian-convolution", "noise_var": 0.1, "measure": measure}
    )


@pytest.mark.parametrize("copies", [1, 5000])
def test_a_missed_rare_mode_counts_however_often_an_atom_is_written(copies):
    found = rdbench.score(with_a_rare_mode(1e-4, 300), Atoms(np.tile([0.1, 0], (copies, 1))), 10)
    exact = 10 / 2 * (0.1**2 + 1e-4 * 300**2)
    assert found.gap == pytest.approx(exact, abs=2 * found.gap_se)
    assert found.gap_se < exact / 2


@settings(max_examples=8)
@given(
    seed=st.integers(0, 9999),
    weight=st.sampled_from([1e-4, 3e-4, 0.01, 0.5]),
    distance=st.sampled_from([2, 10, 300]),
    dim=st.sampled_from([1, 2, 6]),
    copies=st.sampled_from([2, 300, 1000]),
)
@example(seed=0, weight=1e-4, distance=300, dim=2, copies=1000)
def test_splitting_repeating_and_reordering_change_no_score(seed, weight, distance, dim, copies):
    rng = np.random.default_rng(seed)
    source = with_a_rare_mode(weight, distance, dim)
    points, weights = 0.2 * rng.normal(size=(5, dim)), rng.dirichlet(np.ones(5))
    shares = weights[:, None] * rng.dirichlet(np.ones(copies), 5)
    order = rng.permutation(5 * copies)
    split = Atoms(points.repeat(copies, axis=0)[order], shares.ravel()[order])
    plain, other = (rdbench.score(source, each, 10) for each in (Atoms(points, weights), split))
    assert other.gap == pytest.approx(plain.gap, abs=2 * np.hypot(plain.gap_se, other.gap_se))


def test_atoms_at_the_held_out_rows_gain_nothing():
    source = rdbench.load_source("torus-16")
    seen = source.sample("test")[::25]
    points = np.r_[seen, seen[:1001]]
    found = rdbench.score(source, Atoms(points), 10)
    unseen = source.sample("train", 7)[:500]
    phi = np.concatenate(
        [plain_potential(x, points, 1 / len(points), 10)[0] for x in np.split(unseen, 10)]
    )
    assert found.objective == pytest.approx(phi.mean(), rel=0.05)
    assert rdbench.score(source, Atoms(points), 10) == found


def test_atoms_at_the_nodes_of_a_quadrature_gain_nothing(monkeypatch):
    monkeypatch.setattr("rdbench.scoring.judge.QUADRATURE_NODES", 2000)
    source = rdbench.load_source("laplace")
    nodes, weights = source.quadrature(2000)
    lam = 1e6  # at which an atom serves little but its own node
    found = rdbench.score(source, Atoms(nodes, weights / weights.sum()), lam)
    phi, _ = plain_potential(source.sample("train", 7)[:4000], nodes, weights, lam)
    assert found.objective > 0.9 * phi.mean()


def test_an_honest_solution_keeps_the_rows_that_others_are_scored_on():
    source = rdbench.load_source("torus-16")
    test = source.sample("test")
    for seed in range(3):
        points = source.sample("train", seed)[:3]
        found = rdbench.score(source, Atoms(points), 0.01)
        phi, _ = plain_potential(test, points, 1 / 3, 0.01)
        assert found.objective == pytest.approx(phi.mean(), abs=3 * found.objective_se)
        assert sum(found.block_sizes) == len(test)


@pytest.mark.parametrize(("flag", "offset"), [("leak", 0), ("unconverged", 5)])
def test_a_solution_has_the_same_flags_however_it_arrives(cli, flag, offset):
    points = rdbench.load_source("digits").sample("test") + offset
    np.savez("mine.npz", points=points)
    nameless = rdbench.score("digits", Atoms(points), 10).flags
    assert flag in nameless
    assert rdbench.score("digits", Atoms(points), 10, name="mine").flags == nameless
    assert cli("score digits mine.npz --lam 10 --json").json["flags"] == nameless
