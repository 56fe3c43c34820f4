"""Sources under a weight matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdbench import InputError, Mixture, load_source, score

GAUSSIAN = {"kind": "gaussian", "variances": [4, 1, 0.25]}


def weighted(source=GAUSSIAN, **options):
    return load_source({"kind": "weighted", "source": source, **options})


@given(st.integers(0, 10**6), st.integers(1, 4), st.floats(0.1, 100))
def test_a_weighted_gaussian_follows_water_filling(seed, rank, lam):
    factor = np.random.default_rng(seed).normal(size=(rank, 3))
    weight = factor.T @ factor
    variances = np.linalg.eigvals(weight * GAUSSIAN["variances"]).real
    truth = weighted(weight=weight).truth(lam)
    assert truth.rate == pytest.approx(np.log(np.maximum(lam * variances, 1)).sum() / 2, abs=1e-9)
    assert truth.distortion == pytest.approx(np.minimum(variances, 1 / lam).sum() / 2, abs=1e-9)


def test_the_optimum_of_a_turned_and_weighted_gaussian_has_no_gap():
    turned = {"kind": "rotate", "source": GAUSSIAN, "seed": 1}
    source = weighted({"kind": "shift", "source": turned, "by": [1, 2, 3]}, weight=[9, 1, 0])
    x = source.sample(samples=200_000)
    variances, axes = np.linalg.eigh(np.cov(x.T))
    factor = axes * np.sqrt(np.maximum(variances - 1 / 4, 0))
    assert abs(score(source, Mixture([x.mean(axis=0)], [factor]), lam=4).gap) < 1e-3


def test_with_queries_the_error_is_that_of_the_inner_products(here):
    rng = np.random.default_rng(0)
    queries = rng.normal(size=(50, 3)) * [3, 1, 0]
    np.save("x.npy", rng.normal(size=(100, 3)))
    np.savetxt("q.csv", queries, delimiter=",")
    errors = np.diff(load_source("x.npy").sample(), axis=0)
    as_file = load_source({"kind": "file", "path": "x.npy", "queries": "q.csv"})
    for source in (as_file, weighted({"kind": "file", "path": "x.npy"}, queries=queries)):
        found = (np.diff(source.sample(), axis=0) ** 2).sum(axis=1)
        assert found == pytest.approx(((errors @ queries.T) ** 2).mean(axis=1), rel=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": np.triu(np.ones((3, 3)))}, "not symmetric"),
        ({"weight": 1 - np.eye(3)}, "not positive semi-definite"),
        ({"weight": [1, 1, -1e-9]}, "not positive semi-definite"),
        ({"weight": np.eye(2)}, "a row has 3 values"),
        ({"weight": [1, 1, np.nan]}, "NaN"),
        ({"queries": np.eye(2)}, "a query has 2 values"),
        ({"weight": [1, 1, 1], "queries": np.eye(3)}, "not both"),
        ({}, "neither"),
        ({"source": "laplace", "weight": [1]}, "only squared"),
    ],
)
def test_faults_are_named(options, message):
    with pytest.raises(InputError, match=message):
        weighted(**options)
