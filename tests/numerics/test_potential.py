"""The potential and its short cuts, against sums over all pairs."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import distances, plain_potential
from hypothesis import given, settings
from hypothesis import strategies as st

from rdbench import Atoms, InputError
from rdbench.numerics.distortions import DISTORTIONS, distortion_of
from rdbench.numerics.potential import potential


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([1, 3, 10]), st.sampled_from([0.01, 3, 300]))
def test_skipping_pairs_changes_nothing(seed, dim, lam):
    rng = np.random.default_rng(seed)
    x, y = (rng.standard_t(5, (count, dim)) + 1e3 * (seed % 2) for count in (1100, 2100 + seed))
    y[:, (1 + dim // 3 if seed % 3 == 0 else dim) :] = 0.5 + 1e3 * (seed % 2)  # unused coordinates
    weights = np.exp(rng.normal(0, 10 * (seed % 4), len(y)))
    weights /= weights.sum()
    phi, distortions = potential(x, Atoms(y, weights), lam)
    true_phi, k = plain_potential(x[:200], y, weights, lam)
    assert phi[:200] == pytest.approx(true_phi, abs=1e-9)
    assert distortions[:200] == pytest.approx((k * distances(x[:200], y)).sum(axis=1), abs=1e-9)


seeds = st.integers(0, 2**32)


distortions = st.sampled_from(["squared", "absolute", "hamming"])


@given(
    seeds,
    distortions,
    st.sampled_from([1, 7, 1100]),
    st.sampled_from([0, 1e7]),
    st.sampled_from([0.01, 3, 1e7]),
)
def test_the_potential_is_the_obvious_one(seed, distortion, n, offset, lam):
    rng = np.random.default_rng(seed)
    x, y = (offset + rng.normal(size=(count, 3)).round(1) for count in (300, n))
    weights = rng.dirichlet(np.ones(n))
    phi, k = plain_potential(x, y, weights, lam, distortion)
    found = potential(x, Atoms(y, weights), lam, DISTORTIONS[distortion])
    assert found[0] == pytest.approx(phi, rel=1e-9, abs=1e-9)
    assert found[1] == pytest.approx((k * distances(x, y, distortion)).sum(1), rel=1e-6, abs=1e-8)


@given(seeds, st.sampled_from(["squared", "absolute", "hamming"]))
def test_a_distortion_s_formulas_agree(seed, name):
    rng, distortion = np.random.default_rng(seed), DISTORTIONS[name]
    x, y = rng.integers(4, size=(2, 30, 3)).astype(float)
    assert distortion.table(x, y) == pytest.approx(distances(x, y, name))
    assert distortion.paired(x, y) == pytest.approx(np.diag(distances(x, y, name)))
    weights, grid = rng.random((1, 30)), np.mgrid[:4, :4, :4].reshape(3, -1).T
    for own, centre in (
        (weights, distortion.centres(weights, x)),
        (np.ones((1, 30)), distortion.best_constant(x)[None]),
    ):
        assert own @ distances(x, centre, name) <= (own @ distances(x, grid, name)).min() + 1e-9


def test_an_unknown_distortion_is_not_taken_for_another():
    with pytest.raises(InputError, match="unknown distortion 'cosine'"):
        distortion_of(SimpleNamespace(distortion="cosine"))
