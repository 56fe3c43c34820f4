"""The code that only a GPU takes, run on the CPU."""

import re
from dataclasses import replace
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import torch
from jax import export
from test_solvers import CIRCLE, solutions

from rdbench import Problem, load_source, score
from rdbench.running.timed.libraries import Libraries
from rdbench.solvers import em, rd_vae, wgd
from rdbench.solvers.atoms import kernel
from rdbench.solvers.common import tiles
from rdbench.solvers.networks.design import Design
from rdbench.solvers.networks.recipes import recipe_for
from rdbench.solvers.trees import passes, resident, stepwise
from rdbench.solvers.trees.bases import Basis
from rdbench.solvers.trees.layout import Layout
from rdbench.solvers.trees.model import divided, gaussian_blocks


@pytest.fixture
def mock_gpu(monkeypatch):
    jax.clear_caches()
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    yield
    jax.clear_caches()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wgd", "wgd-eot", "em", "mixture", "tree"])
def test_each_solver_closes_the_gap_on_the_circle(mock_gpu, name):
    x = load_source("circle").sample(samples=20_000)
    assert score("circle", solutions(name, x, 10, 150)[-1], 10).gap < 5e-3


@pytest.mark.parametrize("solver", [em, wgd])
def test_the_first_batch_is_a_full_tile(mock_gpu, monkeypatch, solver):
    seen, cut = [], tiles.Tiles.cut
    monkeypatch.setattr(tiles, "GPU_PAIRS", 8 * tiles.CPU_PAIRS)
    monkeypatch.setattr(tiles.Tiles, "cut", lambda *a: seen.append(cut(*a)) or seen[-1])
    next(solver.solve(Problem(train=load_source("circle").sample(), lam=10), n=1000))
    assert seen[0].rows.shape[1] * 1000 > 0.9 * tiles.GPU_PAIRS


def test_the_loop_over_tiles_has_a_known_length(mock_gpu):
    x = CIRCLE.astype(np.float32)
    first = tiles.Tiles.cut(x, 5, batch=100)
    for batch in (first, first.following(), first.grown()):
        traced = str(kernel.moments.trace(batch, x[:5], np.full(5, 0.2)).jaxpr)
        assert "while" not in traced
    assert first.grown().whole


@pytest.mark.parametrize("curved", [True, False])
@pytest.mark.parametrize("linked", [True, False])
def test_the_trees_step_on_the_device_agrees_with_the_one_on_the_host(curved, linked):
    x = 2 * load_source("two-point-8").sample(samples=3000).astype(np.float32)
    plain = gaussian_blocks(Layout(Basis.of_columns(8), 4), x)
    start = divided(plain, 4, np.random.default_rng(0), curved=curved)
    if linked:
        start = replace(start, transitions=np.repeat(start.chances, 4, axis=1))
    *_, on_host = stepwise.stepwise(start, x, 1024, passes.on_device, lambda t: t / 5)
    *_, on_device = resident.resident_stepwise(start, x, 1024, lambda t: t / 5)
    on_device = resident.fetched(on_device)
    np.testing.assert_allclose(on_device.coefficients(), on_host.coefficients(), atol=2e-3)
    np.testing.assert_allclose(on_device.chances, on_host.chances, atol=1e-4)

    def step(z):
        return resident.step(start, stepwise.no_sums(start), z, 0, 1.0, 9.0, 512)[0].means

    lowered = export.export(jax.jit(step), platforms=["cuda"])(start.layout.split(x))
    products = re.findall(r"stablehlo\.dot_general.*", lowered.mlir_module())
    assert products
    assert all("[HIGHEST, HIGHEST]" in line for line in products)


def test_a_solution_is_copied_only_when_it_is_new():
    libraries = Libraries([], "cpu", 0)
    stream = rd_vae.solve(Problem(train=CIRCLE, lam=10, steps=1000), width=8)
    offered = [next(stream) for _ in range(40)]
    held = [libraries.hold(each) for each in offered]
    assert len(set(held)) == len(set(offered)) < 20
    assert set(held).isdisjoint(offered)


def test_a_faster_gpu_gets_a_larger_batch_and_width(monkeypatch):
    def recipe(multiprocessors, **budget):
        card = SimpleNamespace(multi_processor_count=multiprocessors)
        monkeypatch.setattr(torch.cuda, "get_device_properties", lambda _: card)
        problem = Problem(train=CIRCLE, lam=10, device="cuda:0", **budget)
        data = SimpleNamespace(frame=SimpleNamespace(dim=2, gaussian_rate=1))
        return recipe_for(Design.of(problem, "gaussian", None, True), data, published=False)

    slow, fast = recipe(8, seconds=9), recipe(132, seconds=9)
    assert fast.draws_in_step > 2 * slow.draws_in_step
    assert fast.width > slow.width
    assert recipe(8, steps=9) == recipe(132, steps=9)
