"""The built-in solvers, driven in this process for a fixed number of steps."""

import math
import re
import runpy
from functools import cache
from itertools import product

import jax
import numpy as np
import optax
import pytest
from helpers import ROOT, distances, plain_potential, ring
from jax import export

from rdbench import (
    Atoms,
    Mixture,
    Problem,
    Unsupported,
    catalogue,
    load_source,
    run,
    score,
)
from rdbench.base import gpus
from rdbench.numerics.distortions import SQUARED
from rdbench.registry.lookup import Registry
from rdbench.scoring.solutions import checked
from rdbench.solvers import em, hybrid, wgd, wgd_eot
from rdbench.solvers.atoms import descent, kernel
from rdbench.solvers.common import distortions
from rdbench.solvers.common.tiles import Tiles
from rdbench.solvers.gaussians import low_rank

pytestmark = pytest.mark.usefixtures("sandbox")

SOLVERS = [name for name in catalogue()["solvers"] if name != "wavelet"]  # which needs signals
CIRCLE = load_source("circle").sample(samples=2000)


def solutions(name, x, lam, steps, params=None, **more):
    solver, problem = Registry().solver(name), Problem(train=x, lam=lam, steps=steps, **more)
    small = {"n": 20} if name != "mixture" and solver.signature.takes("n") else {}
    small |= {"nerd": {"draws": 500}, "rd-vae": {"width": 16}}.get(name, {})
    return list(problem.run(solver.code.load(), **small | (params or {})))


def objective(solution, x, lam):
    """On the training rows, which are passed as held-out ones."""
    return score(
        {"kind": "array", "data": np.resize(x, (2000, 2)), "holdout": 0.99}, solution, lam
    ).objective


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "params", "steps", "most"),
    [
        ("wgd", {}, 400, 3e-3),
        ("wgd", {"optimizer": "plain"}, 200, 3e-3),
        ("wgd-eot", {}, 150, 3e-3),
        ("hybrid", {}, 100, 3e-3),
        ("em", {}, 60, 3e-3),
        ("mixture", {}, 100, 3e-3),
        ("tree", {}, 100, 5e-3),
        ("ba", {"n": 500}, 100, 5e-3),
        ("nerd", {"n": 500}, 200, 0.03),
        ("rd-vae", {"width": 32}, 300, 0.05),
    ],
)
def test_each_solver_closes_the_gap_on_the_circle(name, params, steps, most):
    x = load_source("circle").sample(samples=20_000)
    assert score("circle", solutions(name, x, 10, steps, params)[-1], 10).gap < most


def test_the_autoencoder_of_a_gaussian_scores_its_optimum_with_little_noise():
    x = load_source("gaussian").sample()
    found = score("gaussian", solutions("rd-vae", x, 4, 1)[-1], 4)
    assert found.gap_se < 2e-4  # with q's entropy in place of log q, it is 2e-3
    assert found.gap == pytest.approx(0, abs=1e-3)
    assert found.rate == pytest.approx(math.log(4) / 2, abs=0.01)


@pytest.mark.parametrize("name", SOLVERS)
def test_place_and_scale_do_not_matter(name):
    cases = [(CIRCLE, 10), (CIRCLE + 1e6, 10), (CIRCLE * 1e-4, 10e8), (CIRCLE * 1e4, 10e-8)]
    found = [objective(solutions(name, x, lam, 25)[-1], x, lam) for x, lam in cases]
    assert found[1:] == pytest.approx([found[0]] * 3, abs=2e-3)


AWKWARD = {
    "a constant column": (np.c_[CIRCLE[:, 0], np.full(2000, 3.0)], 10),
    "seven rows": (CIRCLE[:7], 10),
    "a tiny slope": (CIRCLE, 1e-6),
    "equal rows": (np.ones((9, 2)), 1),
}


@cache
def optimum_and_gaussian(case):
    """The objectives of plain Blahut–Arimoto on a grid, and of reverse water-filling."""
    x, lam = AWKWARD[case]
    columns = (np.unique(np.linspace(each.min(), each.max(), 30)) for each in x.T)
    terms = np.exp(-lam * distances(x, np.array(list(product(*columns)))))
    weights = np.full(terms.shape[1], 1 / terms.shape[1])
    for _ in range(300):
        weights *= (1 / (terms @ weights)) @ terms / len(terms)
    ratios = lam * np.linalg.eigvalsh(np.cov(x.T, bias=True))
    gaussian = (np.log(np.maximum(ratios, 1)) + np.minimum(ratios, 1)).sum() / 2
    return -np.log(terms @ weights).mean(), gaussian


@pytest.mark.parametrize("name", SOLVERS)
def test_awkward_problems_are_solved_at_least_as_well_as_by_one_gaussian(name):
    """Few steps take a solver of atoms most of the way from there to the optimum."""
    for case, (x, lam) in AWKWARD.items():
        optimum, gaussian = optimum_and_gaussian(case)
        share = 0.2 if name in ("wgd", "wgd-eot", "hybrid", "ba", "em") else 1.02
        found = objective(solutions(name, x, lam, 25)[-1], x, lam)
        assert 0.98 * optimum - 1e-3 < found < optimum + share * (gaussian - optimum) + 1e-3, case


@pytest.mark.parametrize(("source", "lam"), [("circle", 10), ("laplace", 2), ("bernoulli", 2)])
@pytest.mark.parametrize("seed", range(3))
def test_ba_never_raises_the_training_objective(source, lam, seed):
    source = load_source(source)
    x = source.sample(seed=seed, samples=500)
    values = [
        plain_potential(
            x,
            np.asarray(s.points),
            np.asarray(s.weights, float) / np.asarray(s.weights, float).sum(),
            lam,
            source.distortion,
        )[0].mean()
        for s in solutions(
            "ba", x, lam, 30, {"keep_back": False}, seed=seed, distortion=source.distortion
        )
    ]
    assert np.diff(values).max() < 1e-7
    assert values[-1] < values[0]


def test_a_plain_em_step_is_the_textbook_one():
    x, y, weights = (
        CIRCLE.astype(np.float32),
        ring(5).astype(np.float32),
        np.full(5, 0.2, np.float32),
    )
    k = plain_potential(CIRCLE, y, weights, 1)[1]
    state, _ = em.step(Tiles.cut(x, 5), em.State(y, weights, y, weights), 0.0, 0.0, 1e-9, 0)
    np.testing.assert_allclose(state.points, k.T @ CIRCLE / k.sum(0)[:, None], atol=1e-5)
    np.testing.assert_allclose(state.weights, k.mean(0), atol=1e-6)


def test_em_finds_a_mode_that_no_atom_started_in():
    x = np.r_[CIRCLE[:1900] / 10, CIRCLE[1900:] / 10 + 30]
    start = Atoms(np.r_[np.zeros((1, 2)), np.full((19, 2), -1000.0)])
    found = solutions("em", x, 1, 80, start=start)[-1]
    assert objective(found, x, 1) == pytest.approx(
        -0.95 * math.log(0.95) - 0.05 * math.log(0.05), abs=0.02
    )


def test_sinkhorn_gives_every_atom_the_same_mass():
    y = (2 * ring(5) + 0.5).astype(np.float32)
    sums, _ = wgd_eot.gradient(
        Tiles.cut(CIRCLE.astype(np.float32), 5), y, np.full(5, 0.2, np.float32)
    )
    np.testing.assert_allclose(sums.mass, 0.2, atol=0.01)


def test_mixture_passes_the_ceiling_of_atoms():
    x = load_source("gaussian-decay").sample(samples=20_000)
    found = score("gaussian-decay", solutions("mixture", x, 40, 1)[-1], 40)
    assert found.gap < 0.005
    assert found.rate > 7
    x = load_source("circle").sample(samples=20_000)
    assert score("circle", solutions("mixture", x, 1000, 100)[-1], 1000).gap < 0.005


def test_low_rank_potentials_agree_with_the_judge():
    x = np.random.default_rng(0).normal(0, [3, 2, 2, 1, 1], (400, 5)).astype(np.float32)
    data, pooled = Tiles.cut(x, 12), x.var(axis=0)
    for rank in (0, 2, 5):
        model, _ = low_rank.step(data, low_rank.around(x[:4], pooled, rank), 1.0)
        weights, means, axes, variances = (np.asarray(part, float) for part in model)
        same = Mixture(means, axes * np.sqrt(np.maximum(variances - 1, 0))[:, None], weights)
        found = np.asarray(low_rank.potentials(data, model)).T.ravel()
        assert found == pytest.approx(checked(same, 5).potential(x, 1, SQUARED)[0], abs=1e-4)


@pytest.mark.parametrize("name", ["wgd", "em", "hybrid", "mixture"])
def test_a_warm_start_is_used(name):
    """Seven modes have ten rows each, so eight atoms drawn from the rows miss most of them."""
    modes, counts = 30 * ring(8), [1930] + [10] * 7
    x = np.repeat(modes, counts, axis=0) + CIRCLE / 100
    steps = 40 if name == "mixture" else 1
    start = Mixture(modes, np.zeros((8, 2, 0))) if name == "em" else Atoms(modes)
    params = {"n": 8} | ({"rank": 0} if name == "mixture" else {})
    cold, warm = (solutions(name, x, 1, steps, params, start=s)[-1] for s in (None, start))
    centres = [np.asarray(next(iter(vars(found).values()))) for found in (cold, warm)]
    reached = [(distances(modes, each).min(axis=1) < 1).sum() for each in centres]
    assert reached[0] < 6
    assert reached[1] == 8


@pytest.mark.parametrize("name", SOLVERS)
def test_other_distortions_are_solved_or_declined(name):
    x = load_source("laplace").sample(samples=4000)
    if name in ("em", "mixture", "gaussian", "tree"):
        with pytest.raises(Unsupported, match="not absolute"):
            solutions(name, x, 2, 1, distortion="absolute")
    else:
        found = solutions(
            name, x, 2, 150, {} if name == "rd-vae" else {"n": 100}, distortion="absolute"
        )[-1]
        assert score("laplace", found, 2).gap < (0.1 if name == "rd-vae" else 0.04)
    if name != "ba":
        with pytest.raises(Unsupported, match="use ba"):
            solutions(name, x, 2, 1, distortion="hamming")
    with pytest.raises(Unsupported, match="not cosine"):
        solutions(name, x, 2, 1, distortion="cosine")


@pytest.mark.dev_tools
@pytest.mark.parametrize("lam", [1.5, 2, 5])
def test_ba_agrees_with_dit(lam):
    x = load_source("bernoulli").sample(samples=5000)
    theirs = runpy.run_path(ROOT / "examples/dit_ba.py")["solve"](
        Problem(train=x, lam=lam, distortion="hamming")
    )
    ours = solutions("ba", x, lam, 300, distortion="hamming")[-1]
    ones = [float(np.asarray(s.weights) @ np.asarray(s.points)[:, 0]) for s in (ours, theirs)]
    assert ones[0] == pytest.approx(ones[1], abs=1e-3)
    assert ones[0] == pytest.approx(0.5 + (x.mean() - 0.5) / math.tanh(lam / 2), abs=1e-5)


def test_ba_tells_symbols_apart_that_single_precision_would_not():
    x = 1e9 + load_source("bernoulli").sample(samples=1000)
    found = solutions("ba", x, 30, 5, distortion="hamming")[-1]
    assert np.asarray(found.weights) @ (np.asarray(found.points)[:, 0] - 1e9) == pytest.approx(
        x.mean() - 1e9, abs=1e-5
    )


def jax_steps():
    x, y, w = (
        CIRCLE.astype(np.float32),
        ring(100).astype(np.float32),
        np.full(100, 0.01, np.float32),
    )
    data, adam = Tiles.cut(x, 100), optax.scale_by_adam().init(y)
    for other in (
        data,
        Tiles.cut(x, 100, None, distortions.ABSOLUTE),
        Tiles.cut(x, 100, None, distortions.HAMMING),
    ):
        yield kernel.moments, (other, y, w)
        yield kernel.potentials, (other, y, w)
    for gradient in (wgd.gradient, wgd_eot.gradient):
        for average in (adam, None):
            yield jax.jit(lambda *a, g=gradient: descent.step(g, *a)), (data, y, w, average, 0.1)
    yield hybrid.step, (data, y, w, 0.1)
    yield em.step, (data, em.State(y, w, y, w), 0.5, 0.0, 1e-6, 1)
    for rank in (1, 2):
        model = low_rank.around(y, x.var(axis=0), rank)
        yield low_rank.step, (data, model, 1.0)
        yield low_rank.potentials, (data, model)


def test_every_jax_step_lowers_for_cuda_at_full_precision():
    for step, arguments in jax_steps():
        leaves, tree = jax.tree.flatten(arguments)
        flat = jax.jit(lambda *a, s=step, t=tree: jax.tree.leaves(s(*jax.tree.unflatten(t, a))))
        lowered = export.export(flat, platforms=["cuda"])(*leaves)
        assert lowered.platforms == ("cuda",)
        products = re.findall(r"stablehlo\.dot_general.*", lowered.mlir_module())
        data = arguments[0]
        assert bool(products) == (data.distortion.name == "squared")
        assert [line for line in products if "[HIGHEST, HIGHEST]" not in line] == []


@pytest.mark.parametrize("name", ["nerd", "rd-vae"])
@pytest.mark.parametrize("network", ["dense", "conv"])
def test_every_torch_model_steps_on_the_meta_device(name, network):
    params = {"network": network, "keep_back": False}  # that device has no values to compare
    assert len(solutions(name, CIRCLE, 10, 2, params, device="meta", shape=(1, 2))) == 2


def test_every_solver_runs_through_the_harness(here):
    found = run(
        source="circle", lam=10, steps=12, samples=2000, device="cpu", params={"draws": 2000}
    )
    assert list(found.solver) == SOLVERS
    assert set(found.status) == {"ok"}
    assert found.gap.between(0, 0.5).all()
    assert all(found.solution)
    assert not any("self-reported" in flags for flags in found["flags"])


@pytest.mark.gpu
@pytest.mark.skipif(not gpus.visible(), reason="no CUDA device")
@pytest.mark.parametrize("name", SOLVERS)
def test_a_gpu_does_as_well_as_the_cpu(here, name):
    cpu, gpu = (
        run(source="circle", lam=10, solver=name, steps=200, device=d).iloc[0]
        for d in ("cpu", "cuda")
    )
    assert (gpu.status, gpu.device) == ("ok", "cpu" if name == "gaussian" else "cuda:0")
    assert gpu.machine["gpu"]
    assert gpu.gap < 3 * cpu.gap + 1e-3
