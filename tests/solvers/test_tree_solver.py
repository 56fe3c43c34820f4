"""The solver `tree`."""

import math
from itertools import islice, product

import jax
import numpy as np
import pytest
from helpers import random_tree, skip_unless_mirrored
from jax import export
from scipy import linalg, stats
from scipy.spatial.distance import cdist

from benchmarks.products import SKEW, blurred, random_product, rotated
from rdbench import Problem, Tree, Unsupported, load_source, score
from rdbench.numerics.distortions import SQUARED
from rdbench.scoring.solutions import checked
from rdbench.solvers import gaussian, tree
from rdbench.solvers.common.data import prepare
from rdbench.solvers.common.distortions import SQUARED as SOLVERS_SQUARED
from rdbench.solvers.common.frame import Frame
from rdbench.solvers.trees import passes
from rdbench.solvers.trees.bases import Basis
from rdbench.solvers.trees.layout import Layout, arrange
from rdbench.solvers.trees.mirrors import with_mirror_images
from rdbench.solvers.trees.model import Model, Sums, divided, gaussian_blocks, maximise
from rdbench.solvers.trees.pilot import on_host, pilot
from rdbench.solvers.trees.revival import revived
from rdbench.solvers.trees.search import Rivals, most_promising, trials
from rdbench.solvers.trees.turning import turned


def solved(x, lam, steps, start=None, **params):
    *_, last = tree.solve(Problem(train=x, lam=lam, steps=steps, start=start), **params)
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
    assert phi == pytest.approx(same.potential(x, 1, SQUARED)[0], abs=1e-4)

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


@pytest.mark.slow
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


@pytest.mark.slow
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


def test_with_no_budget_it_goes_on_past_its_pilots():
    source = load_source({"kind": "product", "sources": ["circle"], "repeat": 3})
    found = list(islice(tree.solve(Problem(train=source.sample(samples=20_000), lam=10)), 60))
    pilots, later = (score(source, found[i], 10).gap for i in (4, -1))
    assert later < pilots / 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("definition", "widths"),
    [
        (rotated([blurred(SKEW)], 7, repeat=6), [1] * 6),
        (rotated(["two-point", "circle", "sphere-5"], 7, repeat=2), [1, 1, 2, 2, 5, 5]),
    ],
    ids=["skewed", "mixed"],
)
def test_each_part_of_a_rotated_product_gets_a_block_of_its_own_width(definition, widths):
    source = load_source(definition)
    found = checked(solved(source.sample(samples=60_000), 12, 60), source.dim)
    assert sorted(found.basis.any(axis=0).reshape(len(found.means), -1).sum(axis=1)) == widths
    assert score(source, found, 12).gap < 0.06


def test_the_likelihood_turns_a_wrong_basis_right():
    rng = np.random.default_rng(0)
    x = (load_source(rotated([blurred(SKEW)], 0, 4)).source.sample(samples=8000) * 12**0.5).astype(
        np.float32
    )
    start = linalg.expm(0.1 * ((angles := rng.normal(size=(4, 4))) - angles.T))
    model = pilot(divided(gaussian_blocks(Layout(Basis(start), 4), x), 8, rng), x)
    for _ in range(25):
        model = turned(model, x)
    assert abs(start - np.eye(4)).max() > 0.1
    assert abs(model.layout.basis.vectors - np.eye(4)).max() < 0.01


def test_the_generator_s_products_repeat_and_differ():
    assert random_product(3) == random_product(3) != random_product(4)
    assert all(12 <= load_source(random_product(seed)).dim <= 36 for seed in range(20))


def test_a_width_that_holds_every_coordinate_gives_one_block():
    rows = load_source("two-point-8").sample(samples=4000)
    solutions = list(islice(tree.solve(Problem(train=rows, lam=4.0), width=8), 6))
    assert {np.shape(each.means)[0] for each in solutions} == {1}
    assert np.shape(solutions[-1].means)[1] > 1


def chosen_layout(rows, lam, seed=0):
    problem = Problem(train=rows, lam=lam, seed=seed, steps=100)
    data = prepare(problem, SOLVERS_SQUARED, validate=True, most=60_000)
    rivals = Rivals(data, next(tree.solve(problem)))
    tried = list(trials(rivals, np.random.default_rng([seed, 3]), None))
    return most_promising(tried).model.layout


@pytest.mark.slow
def test_speech_gets_one_block_although_three_have_the_better_pilot():
    """On validation rows, a whole fit of one block is 0.4 to 0.8 nats better."""
    skip_unless_mirrored("speech")
    rows = load_source("speech").sample()
    assert [chosen_layout(rows, 6, seed).blocks for seed in range(3)] == [1, 1, 1]


def test_a_product_that_just_exceeds_the_usual_width_keeps_its_parts():
    source = load_source(random_product(114))
    assert source.dim == 17
    assert chosen_layout(source.sample(samples=50_000), 12).blocks == 5


@pytest.mark.parametrize("dim", [200, 1000])
def test_many_independent_gaussian_coordinates_are_not_put_in_one_block(dim):
    """Its features would take the square of the width: 17 GB for 2,048 coordinates."""
    x = 3 * np.random.default_rng(0).standard_normal((1500, dim), np.float32)
    layout = arrange(Basis.of_columns(dim), x, None)
    assert layout.basis.is_real.sum() == dim
    assert layout.width <= 64


def test_mirrors_add_the_three_flips_of_each_fitted_image():
    images = np.random.default_rng(0).normal(np.arange(6).reshape(2, 3), 1, (50, 2, 3))
    problem = Problem(train=images.reshape(50, 6), shape=(2, 3), lam=4, steps=1)
    data = prepare(problem, SOLVERS_SQUARED, validate=True)
    fitted = data.frame.points(data.fitting).reshape(-1, 2, 3)
    flips = [fitted, np.flip(fitted, 1), np.flip(fitted, 2), np.flip(fitted, (1, 2))]
    expected = np.concatenate(flips).reshape(-1, 6)
    mirrored = with_mirror_images(data)
    found = mirrored.frame.points(mirrored.fitting)
    assert len(found) == len(expected)
    assert cdist(expected, found).min(axis=1).max() < 1e-5
    assert np.array_equal(mirrored.validation, data.validation)


def test_mirrors_need_images():
    with pytest.raises(Unsupported, match="mirrors need images"):
        solved(np.zeros((50, 6)), 1, 5, mirrors=True)


def test_the_batch_is_the_rows_of_a_step(monkeypatch):
    sizes = set()

    def counted(model, z):
        sizes.add(z.shape[2])
        return passes.on_device(model, z)

    monkeypatch.setattr(tree, "on_device", counted)
    solved(load_source("circle").sample(samples=3000), 10, 12, batch=700)
    assert sizes == {700}


@pytest.mark.parametrize("xp", [np, jax.numpy])
def test_a_dead_atom_takes_half_of_the_heaviest_until_the_steps_are_small(xp):
    places = np.array([[0.0, 0], [10, 0], [0, 10], [50, 50]])
    mass = np.array([0.2, 0.5, 0.3, 0])
    moments = mass[:, None] * np.c_[places, np.ones(4)]
    sums = Sums(xp.asarray(moments[None]), xp.asarray(np.outer([0.4, 0.6], mass)[None]))
    (found,), (pairs,) = map(np.asarray, revived(sums, 0.5))
    assert found[:, -1] == pytest.approx([0.2, 0.25, 0.3, 0.25])
    assert pairs == pytest.approx(np.outer([0.4, 0.6], found[:, -1]))
    moved = np.linalg.norm(found[:, :2] / found[:, 2:] - places[[0, 1, 2, 1]], axis=1)
    assert moved == pytest.approx([0, 0, 0, 1], abs=1e-5)
    assert np.asarray(revived(sums, 0.01).moments[0]) == pytest.approx(moments)
