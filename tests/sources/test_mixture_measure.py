"""A mixture of Gaussians as the measure of a convolution."""

import logging
import math

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from rdbench import InputError, Mixture, load_source, run, score
from rdbench.sources.convolution import mixture

NOISE = 0.25


def convolution(**measure):
    measure = {"kind": "mixture"} | measure
    return load_source({"kind": "gaussian-convolution", "noise_var": NOISE, "measure": measure})


def random_mixture(seed):
    rng = np.random.default_rng(seed)
    count, dim, rank = rng.integers(1, 5, 3)
    means, factors = rng.normal(size=(count, dim)), rng.normal(size=(count, dim, rank))
    return means, factors, rng.dirichlet(np.ones(count))


@pytest.mark.parametrize("seed", range(6))
def test_the_truth_is_a_plain_monte_carlo_sum_and_the_optimum_has_no_gap(seed):
    (means, factors, weights), lam, rng = random_mixture(seed), 10, np.random.default_rng(99)
    count, dim = means.shape
    covariances = factors @ factors.mT
    parts = [
        multivariate_normal(m, c + NOISE * np.eye(dim))
        for m, c in zip(means, covariances, strict=True)
    ]
    counts = rng.multinomial(200_000, weights)
    x = np.vstack([p.rvs(n, rng).reshape(n, dim) for p, n in zip(parts, counts, strict=True)])
    logs = logsumexp([p.logpdf(x) for p in parts], b=weights[:, None], axis=0)
    expected = -logs.mean() - dim / 2 * math.log(2 * math.pi / lam)

    spread = {"factors": factors} if seed % 2 else {"covariances": covariances}
    source = convolution(means=means, weights=weights, **spread)
    assert source.truth(lam).objective == pytest.approx(
        expected, abs=4 * logs.std() / len(x) ** 0.5
    )
    blur = np.broadcast_to(math.sqrt(NOISE - 1 / lam) * np.eye(dim), (count, dim, dim))
    optimum = Mixture(means, np.concatenate([factors, blur], axis=2), weights)
    assert score(source, optimum, lam).gap == pytest.approx(0, abs=1e-9)


def test_gaussians_in_groups_have_the_same_answer(monkeypatch):
    rng = np.random.default_rng(0)
    arrays = {"means": rng.normal(size=(7, 2)), "factors": rng.normal(size=(7, 2, 1))}
    measure = {"kind": "mixture", **{name: array.tolist() for name, array in arrays.items()}}
    definition = {"kind": "gaussian-convolution", "noise_var": 0.1, "measure": measure}
    monkeypatch.setattr(mixture, "MOST_DRAWS", 10_000)
    found = []
    for group in (7, 3):
        monkeypatch.setattr(mixture, "GROUP", group)
        source = load_source(definition)
        found.append([source.truth(10).objective, *source.log_density(arrays["means"])])
    assert found[1] == pytest.approx(found[0], abs=1e-12)


def test_too_many_gaussians_are_refused_before_any_is_read(here, monkeypatch):
    np.savez("many.npz", means=np.zeros((20_000, 2)), factors=np.zeros((20_000, 2, 1)))
    monkeypatch.setattr(np.lib.format, "read_array", lambda *_, **__: pytest.fail("it was read"))
    measure = {"kind": "mixture", "path": "many.npz"}
    with pytest.raises(InputError, match="over the limit of 10,000"):
        load_source({"kind": "gaussian-convolution", "noise_var": 1, "measure": measure}).truth(1)


def test_a_stored_solution_is_a_measure(here):
    run(source="digits", lam=4, solver="gaussian", out="runs")
    (path,) = here.glob("runs/*.npz")
    with np.load(path) as arrays:
        variances = np.linalg.svd(arrays["factors"][0], compute_uv=False) ** 2
    rate = convolution(path=path).truth(1 / NOISE).rate
    assert rate == pytest.approx(np.log1p(variances / NOISE).sum() / 2)


def test_a_scalar_mixture_is_bracketed_below_its_segment():
    truth = convolution(means=[0, 0], covariances=[0.75, 0.75]).truth(2)
    assert truth.objective == pytest.approx((math.log(2) + 1) / 2, abs=truth.error + 1e-6)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"covariances": [[[1, 2], [2, 1]]]}, r"covariances\[0\] is not positive semi-definite"),
        ({"covariances": [[[1, 0], [1, 1]]]}, "not symmetric"),
        ({"covariances": [[1, 0], [0, 1]]}, r"must be \(1, 2, 2\)"),
        ({"factors": [[[1], [math.nan]]]}, "factors has a value that is NaN"),
        ({"factors": [[[1], [1]]], "weights": [1, 1]}, "2 weights for 1 means"),
        ({}, "either `factors` or `covariances`"),
    ],
)
def test_faults_are_named(arrays, message):
    with pytest.raises(InputError, match=message):
        convolution(means=[[0, 0]], **arrays)


@pytest.mark.parametrize(("deviation", "warns"), [(30, True), (0.3, False)])
def test_a_sampler_warns_when_its_rate_nears_the_log_of_its_size(write, caplog, deviation, warns):
    write("draws.py", f"def draw(rng, size):\n    return {deviation} * rng.normal(size=(size, 3))")
    with caplog.at_level(logging.WARNING):
        convolution(kind="sampler", run="draws.py:draw", size=300).truth(4)
    assert ("kind: generator" in caplog.text) == warns
