"""Priors that end in a mixture, and long flows."""

import math
import runpy

import numpy as np
import pytest
import torch
from helpers import ROOT, linear_graphs
from scipy import special, stats
from torch_helpers import module

from rdbench import Autoencoder, InputError, Mixture, load_source, score
from rdbench.scoring.networks.prior import Prior

pytestmark = pytest.mark.usefixtures("sandbox")

IDENTITY = module(lambda z: 1 * z)
HONEST = linear_graphs(0.75**0.5, -math.log(2), 0.75**0.5)  # of N(0, 1) at λ = 4


@pytest.mark.parametrize("seed", range(5))
def test_its_density_is_scipy_s(seed):
    rng = np.random.default_rng(seed)
    k, count = 1 + seed, 300
    means, factors = rng.normal(size=(count, k)), rng.normal(size=(count, k, k + seed % 2))
    weights, matrix, z = (
        rng.dirichlet(np.ones(count)),
        rng.normal(size=(k, k)),
        rng.normal(size=(999, k)),
    )
    laws = map(stats.multivariate_normal, means, factors @ factors.mT)
    expected = special.logsumexp([law.logpdf(z @ matrix) for law in laws], 0, weights[:, None])
    expected += np.linalg.slogdet(matrix)[1] + k / 2 * math.log(2 * math.pi)
    prior = Prior([matrix, Mixture(means, factors, weights)], k, rng, lambda: None)
    assert prior.log_density(z, rng) == pytest.approx(expected)
    assert prior.guess(z) == pytest.approx(expected)


def test_with_the_exact_posterior_the_score_is_the_mixture_s_and_is_verified(cli, write):
    """The Gaussians are so far apart that a row's posterior is that of one of them."""
    rng, lam = np.random.default_rng(0), 4
    means = torch.tensor([[-30.0, 0], [0, 5], [30, 0]]).double()
    deviations = torch.tensor([[1, 0.3], [0.5, 2], [1.5, 1]]).double()
    weights = np.float32([0.1, 0.2, 0.7])
    mixture = Mixture(means, torch.diag_embed(deviations), weights)

    def posterior(x):
        own = (x[:, :1] - means[:, 0]).abs().argmin(1)
        precision = deviations[own] ** -2 + lam
        return (means[own] / deviations[own] ** 2 + lam * x) / precision, 1 / precision

    np.save("rows.npy", means.numpy()[rng.integers(3, size=3000)] + rng.normal(size=(3000, 2)))
    registry = write("own.yaml", "sources: {rows: {kind: file, path: rows.npy}}")
    solution = Autoencoder(module(posterior), IDENTITY, mixture, spread="variance")
    found, exact = (
        score("rows", solution, lam, registry=registry, name="a"),
        score("rows.npy", mixture, lam),
    )
    assert found.objective == pytest.approx(exact.objective, abs=1e-9)
    assert found.distortion == pytest.approx(exact.distortion, rel=0.03)
    assert cli("verify runs --registry own.yaml --json").json["verified"] == 1


def one(mean=0.0, deviation=1.0):
    return Mixture([[mean]], [[[deviation]]])


@pytest.mark.parametrize(
    ("prior", "cause"),
    [
        (one(deviation=0), "Gaussian 0 of the prior's mixture has no density"),
        (Mixture([[0.0]], np.zeros((1, 1, 0))), "its factor must have rank 1"),
        (Mixture([[0.0, 0]], [np.eye(2)]), "mixture is for 2 coordinates, and z has 1"),
        (Mixture([[0.0]], [[[1.0]]], [2]), "prior's mixture: weights sum to 2"),
        (one(np.nan), "prior's mixture: means holds NaN"),
        ([one(), [[1.0]]], "must be the last item"),
        # Rounding takes every z to the mean itself, where the density would be huge.
        ([(module(lambda u: (0 * u + 2.0**60, 0 * u)), [0]), one(2.0**60, 1e-3)], "rounding"),
        ([[[1e-200]], [[1e-200]], one(0, 1e-300)], "rounding changes its density"),
    ],
)
def test_a_mixture_without_a_true_density_is_refused(prior, cause):
    with pytest.raises(InputError, match=cause):
        score("gaussian", Autoencoder(*HONEST, prior), 4)


@pytest.mark.parametrize("far", [1e9, 1e200])
def test_a_diverged_gaussian_only_wastes_its_weight(far):
    prior = Mixture([[0], [far], [5]], [[[1]], [[1e-3]], [[0]]], [0.5025, 0.5025, 0])
    assert score("gaussian", Autoencoder(*HONEST, prior), 4).gap == pytest.approx(math.log(2))


@pytest.mark.parametrize("seed", range(12))
def test_extreme_mixtures_never_beat_the_optimum(seed):
    rng = np.random.default_rng(seed)
    scale, offset = 10 ** rng.uniform(-30, 30), 10 ** rng.uniform(-5, 18)
    shift = module(lambda u: (0 * u + offset * scale, 0 * u))
    prior = [[[scale]], (shift, [0]), one(offset * scale, scale)]
    try:
        gap = score("gaussian", Autoencoder(*HONEST, prior), 4).gap
    except InputError:
        assert offset > 1e9
    else:
        assert gap == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_the_diffusion_example_has_100_steps_and_learns_the_circle():
    example = runpy.run_path(str(ROOT / "examples" / "diffusion.py"))
    torch.manual_seed(0)
    circle = load_source("circle")
    source = load_source(circle.sample(samples=500))
    model = example["train"](torch.tensor(circle.sample()).float(), steps=500)
    solution = example["as_autoencoder"](model)
    assert len(solution.prior) == 102
    gap = score(source, solution, 10).objective - circle.optimal_potential(source.test(), 10).mean()
    assert -0.05 < gap < 0.3
