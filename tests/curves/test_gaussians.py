"""Quantisers on few, wide rows, where a simple Gaussian is the best model."""

import math

import numpy as np
import pandas as pd
import pytest

from rdbench import Mixture, curve, load_source, score
from rdbench.curves.gaussians import GaussianEstimates

LLOYD_MAX = 0.1175  # the error of two bits on N(0, 1)


def test_a_gaussian_s_closed_form_is_the_judge_s_score():
    rng = np.random.default_rng(0)
    source = load_source(rng.normal(size=(400, 5)) * [3, 2, 1, 0.2, 0.1] + 7)
    train, test, lam = source.sample(), source.sample("test"), 4
    rows = {"train": train, "validation": train, "test": test}
    diagonal = GaussianEstimates.of(rows, None, principal_axes=False).estimates[0]
    factor = np.diag(np.sqrt(np.maximum(train.var(axis=0) - 1 / lam, 0)))
    judged = score(source, Mixture(train.mean(axis=0)[None], factor[None]), lam)
    assert diagonal.mean_potential("test", lam) == pytest.approx(
        (judged.objective, judged.distortion)
    )


@pytest.mark.slow
@pytest.mark.parametrize("is_weighted", [False, True])
def test_excess_db_on_few_wide_rows_is_the_closed_form(here, is_weighted):
    """The sample covariance of these rows would lose over 1 dB."""
    rng, dim = np.random.default_rng(1), 300
    np.save("x.npy", rng.normal(size=(700, dim)))
    source, values = {"kind": "file", "path": "x.npy"}, np.ones(dim)
    if is_weighted:
        values, axes = np.geomspace(0.3, 3, dim), np.linalg.qr(rng.normal(size=(dim, dim)))[0]
        source["weight"] = axes * values @ axes.T
    codec = pd.DataFrame({"bits_per_value": [2], "mse": [LLOYD_MAX * values.mean()]})
    found = curve(source, against=codec, seconds=4, threads=1).iloc[-1]
    best = math.exp(np.log(values).mean()) / 16
    assert found.excess_db == pytest.approx(10 * math.log10(codec.mse[0] / best), abs=0.1)
    assert found.excess_db - 0.05 < found.gaussian_excess_db <= found.excess_db + 1e-9
    assert found.get("weighted", False) == is_weighted


def test_validation_rows_find_a_few_strong_axes_among_many():
    rng, dim, lam = np.random.default_rng(2), 200, 16
    variances = np.r_[[100] * 5, np.ones(dim - 5)]
    axes = np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    sizes = {"train": 300, "validation": 60, "test": 2000}
    rows = {k: rng.normal(size=(n, dim)) * variances**0.5 @ axes for k, n in sizes.items()}
    objective, _ = GaussianEstimates.of(rows, None, True).best(lam).mean_potential("test", lam)
    assert 0 < objective - (np.log(lam * variances).sum() + dim) / 2 < 0.015 * dim
