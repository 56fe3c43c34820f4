"""The solver for signals, and its transforms."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import convolve1d, gaussian_filter

from rdbench import Problem, Unsupported, load_source, run, score
from rdbench.solvers import wavelet
from rdbench.solvers.signals import banks
from rdbench.solvers.signals.channel import Channel
from rdbench.solvers.signals.cosines import Cosines


def patchy(shape, seed=0):
    """Smooth noise whose loudness varies from place to place, which no Gaussian can use."""
    rng = np.random.default_rng(seed)
    widths = [0, *(1.0 * (n > 15) for n in shape[1:])]
    loudness = gaussian_filter(rng.normal(size=shape), np.multiply(widths, 6), mode="wrap")
    x = gaussian_filter(rng.normal(size=shape), widths) * np.exp(1.5 * loudness / loudness.std())
    return x / x.std()


def solutions(source, lam, steps, **params):
    problem = Problem(train=source.sample(), shape=source.shape, lam=lam, steps=steps)
    return list(wavelet.solve(problem, **params))


@given(st.lists(st.integers(2, 40), min_size=1, max_size=3), st.booleans())
def test_a_bank_gives_any_signal_back(sides, is_lazy):
    x = torch.randn(2, *sides, 2, generator=torch.Generator().manual_seed(0))
    bank = banks.Bank(is_lazy=is_lazy)
    assert torch.allclose(bank.join(bank.split(x), sides), x, atol=1e-4)


def test_the_low_band_is_a_plain_convolution():
    x = np.random.default_rng(0).normal(size=75).astype("f4")
    low = banks.Bank(is_lazy=False).split(torch.tensor(x)[None, :, None])[0, :, 0]
    taps = banks.LOW[:0:-1] + banks.LOW
    assert low.numpy() == pytest.approx(convolve1d(x, taps, mode="mirror")[::2], abs=1e-5)


@settings(max_examples=20)
@given(st.integers(1, 9), st.integers(2, 40))
def test_the_lapped_cosines_are_orthonormal(frames, size):
    identity = torch.eye(frames * size)[:, :, None]
    cosines = Cosines(frames * size, size)
    matrix = cosines(identity, 1)
    assert torch.allclose(matrix[..., 0] @ matrix[..., 0].T, identity[..., 0], atol=1e-5)
    assert torch.allclose(cosines.inverse(matrix, 1), identity, atol=1e-5)


@pytest.mark.parametrize("shape", [(16, 64), (1024,)])
def test_it_starts_near_the_optimum_of_a_gaussian(shape, sandbox):
    source = load_source({"kind": "gauss-markov", "shape": list(shape), "correlation": 0.8})
    rows = load_source(source.sample(samples=400).reshape(-1, *shape))
    (first,) = solutions(rows, 10, 1, network=False)
    for lam in (2, 50):
        best = source.optimal_potential(rows.test(), lam).mean()
        assert best < score(rows, first, lam).objective < 1.015 * best


@pytest.mark.parametrize(
    "shape", [(701,), (300, 2), (37, 30), (3, 20, 33), (17, 18, 19), (20, 20, 6)]
)
def test_the_judge_agrees_with_its_own_arithmetic_on_any_shape(shape, sandbox, monkeypatch):
    """A network counts here however poor it is. Other units change nothing."""
    monkeypatch.setattr(wavelet, "_with_the_better_ending", lambda *_: -1.0)
    rows = load_source(1e-20 * (patchy((60, *shape)) + 100))
    lam = 30e40
    last = solutions(rows, lam, 2, width=32)[-1]
    x = torch.tensor(rows.test().reshape(-1, *shape))
    channel = Channel()
    with torch.no_grad():
        y = last.network(x, torch.tensor(lam, dtype=torch.float64), channel)
    found = score(rows, last, lam)
    assert hasattr(last.network, "pyramid")
    assert found.rate == pytest.approx(float(channel.rate) / len(x), rel=0.05)
    error = float((x - y).square().sum()) / 2 / len(x)
    assert found.distortion / error == pytest.approx(1, abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(2048,), (48, 48)])
def test_the_network_beats_the_gaussian_at_other_slopes_too(shape, sandbox):
    rows = load_source(patchy((60, *shape)))
    first, *_, last = solutions(rows, 100, 30)
    for lam in (30, 300):
        assert score(rows, last, lam).objective < 0.85 * score(rows, first, lam).objective


def test_small_rows_are_unsupported():
    with pytest.raises(Unsupported, match="needs signals"):
        solutions(load_source(np.eye(50, 2)), 1, 1)


@pytest.mark.slow
def test_other_solvers_refuse_wide_rows_at_once(here):
    np.save("x.npy", patchy((6, 128, 128)))
    found = run(source="x.npy", lam=1, steps=1)
    assert set(found.status) == {"unsupported"}
    assert all("use wavelet" in reason for reason in found.reason)


def test_it_runs_on_other_rows_only_if_it_is_named(cli):
    assert "wavelet" in cli("run --source gauss-field --lam 1 --dry-run").out
    assert "wavelet" not in cli("run demo --dry-run").out
