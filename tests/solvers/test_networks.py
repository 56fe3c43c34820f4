"""How the neural solvers choose their design, and the parts that suit a manifold."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from rdbench import Problem, Unsupported, load_source, score
from rdbench.solvers import nerd, rd_vae
from rdbench.solvers.common.distortions import ABSOLUTE
from rdbench.solvers.networks.design import Design
from rdbench.solvers.networks.manifold import Survey, intrinsic_dimension
from rdbench.solvers.networks.manifold_coders import ManifoldDecoder
from rdbench.solvers.networks.mixture_prior import MixturePrior
from rdbench.solvers.networks.recipes import has_heavy_tails
from rdbench.solvers.networks.refining import with_pull_back

pytestmark = pytest.mark.usefixtures("sandbox")


def bumps(count=5000):
    """A bump of any place and width, on 64 points: a curved sheet that spans many axes."""
    rng = np.random.default_rng(0)
    place, width = rng.uniform(0, 64, (count, 1)), rng.uniform(1, 3, (count, 1))
    return np.exp(-(((np.arange(64) - place) / width) ** 2))


def design(x, lam, **budget):
    return Design.of(Problem(train=x, lam=lam, **budget), None, None, keep_back=True)


@pytest.mark.parametrize("dimension", [2, 5])
def test_the_intrinsic_dimension_of_a_sphere(dimension):
    points = np.random.default_rng(0).normal(size=(4000, dimension + 1))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    assert intrinsic_dimension(points) == pytest.approx(dimension, rel=0.25)


def test_the_start_follows_the_rows_and_not_their_units():
    x = bumps()
    plain, moved = design(x, 100).survey, design(300 * x - 5000, 100 / 300**2).survey
    assert 1.5 < plain.dimension < 3
    assert moved.dimension == pytest.approx(plain.dimension, rel=0.01)
    filling = np.random.default_rng(0).multivariate_normal(x.mean(axis=0), np.cov(x.T), len(x))
    assert design(filling, 100).survey is None


@pytest.mark.parametrize("seed", range(3))
def test_every_seed_sees_the_manifold_under_the_noise_of_generated_digits(seed):
    x = load_source("generated-digits").train(seed, 12_000)
    assert design(x, 10, seed=seed, seconds=30).survey


def test_convolutions_need_an_image_and_a_long_budget():
    x = np.repeat(bumps(2000), 4, axis=1)
    assert design(x, 25, steps=100_000, shape=(16, 16)).image == (16, 16)
    assert design(x, 25, steps=100, shape=(16, 16)).image is None
    assert design(x, 25, steps=100_000).image is None
    with pytest.raises(Unsupported, match="start at random"):
        Design.of(Problem(train=x, lam=25, shape=(16, 16)), "gaussian", "conv", keep_back=True)


@pytest.mark.slow
def test_a_random_start_beats_the_gaussian_one_near_a_manifold():
    source, lam = load_source(300 * bumps() - 5000), 100 / 300**2

    def objective(**params):
        problem = Problem(train=source.sample(), lam=lam, steps=200)
        *_, found = rd_vae.solve(problem, **params)
        return score(source, found, lam).objective

    assert objective() < objective(start="gaussian") - 1


@pytest.mark.parametrize("image", [None, (7, 10)])
def test_the_written_out_gradients_are_those_of_autograd(image):
    torch.manual_seed(0)
    rows = np.random.default_rng(0).random((300, 70), np.float32)
    decoder = ManifoldDecoder(rows, Survey.of(rows), 3, 32, image)
    prior = MixturePrior(dim=3, components=4, scatter=1)
    for parameter in [*decoder.parameters(), *prior.parameters()]:
        torch.nn.init.normal_(parameter, std=0.3)
    z, pull = torch.randn(5, 3, requires_grad=True), torch.randn(5, 70)
    y, pull_back = with_pull_back(decoder.layers, z)
    torch.testing.assert_close(y, decoder(z))
    torch.testing.assert_close(pull_back(pull), torch.autograd.grad(decoder(z), z, pull)[0])
    torch.testing.assert_close(prior.gradient()(z), torch.autograd.grad(prior(z).sum(), z)[0])


@pytest.mark.slow
def test_the_latent_follows_a_generator_and_refining_lowers_the_score():
    size = 8
    rng = np.random.default_rng(size)
    hidden = np.tanh(rng.normal(size=(12_000, size)) @ rng.normal(size=(size, 64)) / size**0.5)
    source = load_source(hidden @ rng.normal(size=(64, 200)) / 8 + rng.normal(size=(12_000, 200)))
    *_, found = rd_vae.solve(Problem(train=source.sample(), lam=1, steps=400), start="random")
    inward, refining = found.encoder
    assert size <= refining.encoder.latent <= 1.5 * size + 3
    plain = replace(found, encoder=torch.nn.Sequential(inward, refining.encoder))
    assert score(source, found, 1).objective < score(source, plain, 1).objective


def test_the_mixture_prior_is_the_mixture_that_it_hands_in():
    torch.manual_seed(0)
    prior, z = MixturePrior(dim=3, components=4, scatter=1), torch.randn(20, 3)
    for parameter in prior.parameters():
        torch.nn.init.normal_(parameter, std=0.5)
    (mixture,) = prior.parts()
    gaussians = zip(mixture.means.numpy(), mixture.factors.numpy(), strict=True)
    logs = [multivariate_normal(m, a @ a.T).logpdf(z.numpy()) for m, a in gaussians]
    expected = logsumexp(logs, b=mixture.weights.numpy()[:, None], axis=0)
    assert prior(z).detach().numpy() - 1.5 * np.log(2 * np.pi) == pytest.approx(expected, abs=1e-4)


def test_nerd_trains_although_its_atoms_are_quick_to_draw_and_slow_to_validate(monkeypatch):
    """On a clock at which a step takes 1% of the budget, and validating all the draws a third."""
    clock = [0.01]
    potentials = nerd.potentials
    surrogate = nerd.surrogate

    def slow_potentials(rows, atoms, distortion):
        clock[0] += len(rows) * len(atoms) / (500 * 40_000) / 3
        return potentials(rows, atoms, distortion)

    def slow_surrogate(*arguments):
        clock[0] += 0.01
        return surrogate(*arguments)

    monkeypatch.setattr(nerd, "potentials", slow_potentials)
    monkeypatch.setattr(nerd, "surrogate", slow_surrogate)
    x = load_source("circle").sample(samples=5000)
    found = list(nerd.solve(Problem(train=x, lam=10, seconds=1, progress=lambda: clock[0])))
    assert len(found) > 50
    assert len(found[-1].points) == 40_000
    assert clock[0] < 1


def test_nerd_s_gradient_under_absolute_error_is_taken_a_few_atoms_at_a_time(monkeypatch):
    x, y = torch.randn(64, 4096), torch.randn(600, 4096, requires_grad=True)
    sizes, costs = [], nerd.costs
    monkeypatch.setattr(
        nerd,
        "costs",
        lambda x, y, d: (
            sizes.append(len(y) * y.requires_grad * torch.is_grad_enabled()) or costs(x, y, d)
        ),
    )
    (found,) = torch.autograd.grad(nerd.surrogate(x / 100, y / 100, ABSOLUTE), y)
    objective = -(-torch.cdist(x / 100, y / 100, p=1)).logsumexp(1).mean()
    torch.testing.assert_close(found, torch.autograd.grad(objective, y)[0], rtol=1e-3, atol=1e-8)
    assert 0 < max(sizes) * x.numel() <= nerd.DIFFERENCES < len(y) * x.numel()


def test_weight_decay_shrinks_the_networks_and_is_refused_under_adam():
    problem = Problem(train=load_source("circle").sample(samples=2000), lam=10, steps=20)

    def size(**params):
        *_, last = rd_vae.solve(problem, keep_back=False, **params)
        return sum(each.norm().item() for each in last.decoder.parameters() if each.ndim == 2)

    assert size(weight_decay=20) < 0.8 * size()
    with pytest.raises(Unsupported, match="needs SOAP"):
        size(weight_decay=0.1, architecture="published")


def test_rows_of_many_sizes_have_heavy_tails_and_many_modes_do_not():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(5000, 32)) * np.geomspace(1, 100, 32)
    assert has_heavy_tails(x * rng.lognormal(0, 0.5, (5000, 1)))
    assert not has_heavy_tails(x)
    assert not has_heavy_tails(np.sign(x))
