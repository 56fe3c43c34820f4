"""Sources with memory, against computations that share nothing with them."""

import hashlib
import itertools
import math
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from rdbench import Atoms, InputError, Mixture, load_source, score

STEPS = np.array([[0.8, 0.2, 0], [0.1, 0.6, 0.3], [0.5, 0, 0.5]])
LEVELS = np.array([-1, 0.5, 2])


def covariance(shape, r):
    return reduce(np.kron, (r ** abs(np.subtract.outer(range(n), range(n))) for n in shape))


def chain(steps):
    measure = {"kind": "markov-chain", "levels": LEVELS, "transitions": steps, "length": 4}
    return load_source({"kind": "gaussian-convolution", "noise_var": 0.25, "measure": measure})


@given(
    st.lists(st.integers(1, 5), min_size=1, max_size=3), st.floats(-0.9, 0.9), st.floats(0.1, 99)
)
def test_a_gauss_markov_field_is_the_gaussian_of_its_covariance(shape, r, lam):
    matrix = covariance(shape, r)
    field = load_source({"kind": "gauss-markov", "shape": shape, "correlation": r})
    plain = load_source({"kind": "gaussian", "covariance": matrix})
    rate = np.log(np.maximum(lam * np.linalg.eigvalsh(matrix), 1)).sum() / 2
    x = field.sample(samples=5)
    for source in (field, plain):
        assert source.truth(lam).rate == pytest.approx(rate, abs=1e-8)
        assert source.log_density(x) == pytest.approx(
            stats.multivariate_normal(cov=matrix).logpdf(x)
        )


@pytest.mark.parametrize("kind", ["gauss-markov", "gaussian"])
def test_its_draws_have_that_covariance_and_its_optimum_has_no_gap(kind):
    matrix = covariance([2, 3], 0.7)
    keys = {"covariance": matrix} if kind == "gaussian" else {"shape": [2, 3], "correlation": 0.7}
    source = load_source({"kind": kind, **keys})
    assert np.cov(source.sample().T) == pytest.approx(matrix, abs=0.02)
    variances, axes = np.linalg.eigh(matrix)
    optimum = Mixture(np.zeros((1, 6)), [axes * np.sqrt(np.maximum(variances - 1 / 3, 0))])
    assert score(source, optimum, 3).gap == pytest.approx(0, abs=1e-9)


def test_the_built_in_series_meets_kolmogorov_s_formula():
    """At high rate, R = ½ log(λ (1 − r²)) for each value but the first."""
    rate = load_source("gauss-markov").truth(100).rate
    assert rate == pytest.approx((4095 * math.log(1 - 0.95**2) + 4096 * math.log(100)) / 2)


def test_a_chain_is_the_mixture_of_its_paths():
    source = chain(STEPS)
    paths = np.array([*itertools.product(range(3), repeat=4)])
    weights = np.linalg.matrix_power(STEPS, 500)[0, paths[:, 0]]
    weights = weights * STEPS[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    x = source.sample("test", samples=20_000)
    logs = stats.norm.logpdf(x[:, None], LEVELS[paths], 0.5).sum(axis=2)
    densities = special.logsumexp(logs, axis=1, b=weights)
    assert source.log_density(x) == pytest.approx(densities)
    objective = -densities.mean() - 2 * math.log(2 * math.pi / 4)
    assert source.truth(4).objective == pytest.approx(objective, abs=4 * stats.sem(densities))
    assert score(source, Atoms(LEVELS[paths], weights), 4).gap == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("steps", "cause"),
    [(np.eye(3), "several stationary"), (2 * STEPS, "sum to 1"), (np.eye(2), "must be n × n")],
)
def test_a_faulty_chain(steps, cause):
    with pytest.raises(InputError, match=cause):
        chain(steps)


def test_a_published_field_holds_out_its_last_slices(here, monkeypatch):
    field = np.arange(40 * 50, dtype="<f4").reshape(40, 50)
    (here / "mirror" / "toy").mkdir(parents=True)
    field.tofile("mirror/toy/x.float")
    monkeypatch.setenv("RDBENCH_MIRROR", str(here / "mirror"))
    file = {"dataset": "toy", "file": "x.float", "urls": ["https://example.org/"]}
    file["sha256"] = hashlib.sha256(field.tobytes()).hexdigest()
    keys = {"dim": 256, "tile": [16, 16], "shape": [40, 50], "axis": 1, "held_out": 16}
    source = load_source({"kind": "raw-field", "file": file, **keys})
    assert np.array_equal(source.sample("test").reshape(32, 16), field[:32, -16:])
    assert np.array_equal(np.unique(source.sample()), field[:, :-16].ravel())
