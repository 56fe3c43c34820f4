"""Generators as measures: their bracket against closed forms and quadrature, and their faults."""

import hashlib
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from rdbench import InputError, Mixture, load_source, run, score
from rdbench.sources.generators import answers


@pytest.fixture
def generated(write):
    def generated(body, latent, noise_var=0.1, **keys):
        write("model.py", f"import numpy as np\n\n\ndef g(z):\n    {body}\n")
        measure = {"kind": "generator", "run": "model.py:g", "latent": latent, "rows": 500} | keys
        entry = {"kind": "gaussian-convolution", "noise_var": noise_var, "measure": measure}
        return load_source(entry)

    return generated


def information(curve, noise_var):
    """Of a scalar curve(z) plus noise about z, by quadrature in both."""
    z = np.linspace(-7, 7, 2001)
    y, deviation = curve(z), math.sqrt(noise_var)
    x, step = np.linspace(y.min() - 8 * deviation, y.max() + 8 * deviation, 2001, retstep=True)
    logs = logsumexp(norm.logpdf(x[:, None], y, deviation), b=norm.pdf(z) * (z[1] - z[0]), axis=1)
    return -np.exp(logs) @ logs * step - norm.entropy(scale=deviation)


def test_a_linear_generator_is_its_gaussian(generated):
    matrix = np.random.default_rng(0).normal(size=(3, 5)).round(2)
    source = generated(f"return z @ np.array({matrix.tolist()})", 3)
    for lam in (10, 40):
        truth = source.truth(lam)
        variances = np.linalg.eigvalsh(matrix.T @ matrix) + 0.1
        assert abs(truth.rate - np.log(lam * variances).sum() / 2) < truth.error < 0.05
        factor = np.hstack([matrix.T, math.sqrt(0.1 - 1 / lam) * np.eye(5)])
        found = score(source, Mixture(np.zeros((1, 5)), factor[None]), lam)
        assert abs(found.gap) < 0.01


def test_curved_scalars_with_several_modes_match_quadrature(generated):
    source = generated("return np.c_[np.sin(3 * z[:, 0]), z[:, 1] ** 2, np.tanh(2 * z[:, 2])]", 3)
    curves = (lambda z: np.sin(3 * z), np.square, lambda z: np.tanh(2 * z))
    expected = sum(information(curve, 0.1) for curve in curves)
    for lam in (10, 30):
        truth = source.truth(lam)
        assert abs(truth.rate - expected - 1.5 * math.log(lam / 10)) < truth.error < 0.2


def test_a_run_has_a_gap_and_a_second_source_does_not_wait(generated, monkeypatch):
    source = generated("return np.c_[z, z**2]", 1)
    (record,) = run(source=source, lam=10, solver="gaussian", samples=2000).itertuples()
    assert 0.3 < record.gap < 1.5
    monkeypatch.setattr(answers, "work_out", pytest.fail)
    assert generated("return np.hstack([z, z * z])", 1).truth(10) == source.truth(10)


def test_a_scalar_generator_has_no_answer_below_its_segment(generated):
    with pytest.raises(InputError, match="known segment starts at lam=10"):
        generated("return z**3", 1).truth(2)


def test_a_wide_bracket_gives_no_answer(generated):
    with pytest.raises(InputError, match="too wide to rank by"):
        generated("return np.sin(20 * z)", 8, noise_var=1e-3).truth(1000)


def test_a_slow_generator_is_refused_early(generated, monkeypatch):
    monkeypatch.setattr(answers, "PROGRESS_SECONDS", 0)
    monkeypatch.setattr(answers, "MOST_MINUTES", 0)
    with pytest.raises(InputError, match="over the limit"):
        generated("return 2 * z", 2).truth(10)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("raise KeyError('weights')", "KeyError: 'weights'"),
        ("return np.log(z)", "NaN or infinite"),
        ("return z.T", r"gave shape \(2, 101\)"),
        ("return z + np.random.default_rng().normal(size=z.shape)", "not deterministic"),
        ("return z - z.mean(axis=0)", "in another batch"),
        ("return 'z'", "array of real numbers"),
    ],
)
def test_a_faulty_generator_is_named(generated, body, message):
    with pytest.raises(InputError, match=message):
        generated(body, 2).truth(10)


def test_generated_digits_have_their_answer_at_once_and_the_same_rows_everywhere(monkeypatch):
    monkeypatch.setattr(answers, "work_out", pytest.fail)
    source = load_source("generated-digits")
    truth = source.truth(10)
    assert truth.rate > 20
    assert truth.error < 0.1
    rows = source.sample(samples=50)
    assert source.shape == (28, 28)
    assert hashlib.sha256(rows.round(9).tobytes()).hexdigest()[:12] == "67e06b06e8dd"


def test_generated_digits_need_no_torch():
    code = "import rdbench, sys; rdbench.load_source('generated-digits').sample(samples=5); "
    subprocess.run([sys.executable, "-c", code + "assert 'torch' not in sys.modules"], check=True)
