"""How the neural solvers choose their design, and the parts that suit a manifold."""

import numpy as np
import pytest
import torch
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from rdbench import Problem, Unsupported, load_source, score
from rdbench.solvers import nerd, rd_vae
from rdbench.solvers.networks.design import Design
from rdbench.solvers.networks.manifold import intrinsic_dimension
from rdbench.solvers.networks.mixture_prior import MixturePrior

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


def test_weight_decay_shrinks_the_networks_and_is_refused_under_adam():
    problem = Problem(train=load_source("circle").sample(samples=2000), lam=10, steps=20)

    def size(**params):
        *_, last = rd_vae.solve(problem, keep_back=False, **params)
        return sum(each.norm().item() for each in last.decoder.parameters() if each.ndim == 2)

    assert size(weight_decay=20) < 0.8 * size()
    with pytest.raises(Unsupported, match="needs SOAP"):
        size(weight_decay=0.1, architecture="published")
