"""The judge's short cuts for many atoms, against sums over all pairs and all draws."""

import numpy as np
import pytest
from helpers import distances, plain_potential
from hypothesis import given, settings
from hypothesis import strategies as st

from rdbench import Atoms, load_source
from rdbench.base.numerics.potential import potential
from rdbench.scoring.judge import Judge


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


def test_a_large_solution_gets_only_the_draws_that_its_error_needs():
    source = load_source("sphere-5")
    atoms = Atoms(source.sample(samples=4500))
    few, every = (Judge(source, 20, version=version).score(atoms) for version in (2, 1))
    assert sum(few.block_sizes) < sum(every.block_sizes) == 100_000
    assert few.gap_se < 0.021 * few.gap
    assert few.gap == pytest.approx(every.gap, abs=4 * few.gap_se)
