"""Loading a solution, drawing from it and reproducing rows, against the judge and formulas."""

import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from torch_helpers import module

import rdbench
from rdbench import Atoms, Autoencoder, Channel, InputError, Mixture, Predictor, Tree
from rdbench.scoring.solutions import dumps

pytestmark = pytest.mark.usefixtures("sandbox")

LAM = 3.0
RNG = np.random.default_rng(0)
ROWS = RNG.normal(size=(20_000, 4)) @ RNG.normal(size=(4, 4)) / 2
SOURCE = rdbench.load_source(ROWS)
TURN = np.linalg.qr(RNG.normal(size=(4, 4)))[0]
SHEAR = torch.eye(4) + torch.diag(torch.ones(3), 1) / 2


def coupling(u):
    """The last two coordinates are moved and stretched by the first two."""
    shift = torch.cat([0 * u[:, :2], u[:, :2] / 2], 1)
    return shift, torch.tanh(shift) / 2


def halves(x, lam, draw):
    u = lam.sqrt() * x[0]
    wide = (lam * torch.ones(1, 2), torch.tensor([[-1.0, -1], [1, 1]]))
    first = draw(u[:2], wide[1] / 2, wide[1], wide[0])
    second = draw(u[2:], 0 * wide[0], first[None] / 2, wide[0])
    return torch.cat([first, second]) / lam.sqrt()


SOLUTIONS = {
    "atoms": Atoms(RNG.normal(size=(30, 4)), softmax(RNG.normal(size=30))),
    "mixture": Mixture(RNG.normal(size=(3, 4)), RNG.normal(size=(3, 4, 2)), [0.3, 0, 0.7]),
    "tree": Tree(
        RNG.normal(size=(3, 3, 1)),
        RNG.normal(size=(3, 3, 1, 1)) / 2,
        [-1, 0, 0],
        softmax(2 * RNG.normal(size=(3, 3, 3)), axis=2),
        TURN[:, :3],
        np.full(4, 0.1),
    ),
    "autoencoder": Autoencoder(
        module(lambda x: (0.7 * x, 0 * x - 0.7)),
        module(lambda z: z),
        [SHEAR, (module(coupling), [0, 0, 1, 1]), Mixture([[0.3] * 4, [-1] * 4], [np.eye(4)] * 2)],
        spread="log_scale",
    ),
    "predictor": Predictor(module(halves)),
}


@pytest.fixture(scope="module", params=SOLUTIONS)
def stored(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("solutions") / "solution.npz"
    path.write_bytes(dumps(SOLUTIONS[request.param], 4))
    return SOLUTIONS[request.param], path


def test_a_loaded_solution_has_its_type_and_the_score_of_its_file(stored):
    solution, path = stored
    loaded = rdbench.load_solution(path)
    assert type(loaded) is type(solution)
    assert rdbench.score(SOURCE, loaded, LAM).objective == pytest.approx(
        rdbench.score(SOURCE, str(path), LAM).objective, rel=1e-12
    )


def test_reproductions_have_the_judges_rate_and_distortion(stored):
    _, path = stored
    x = SOURCE.sample("test")
    y, rates = rdbench.reproduce(path, x, LAM, seed=1)
    errors = ((x - y) ** 2).sum(axis=1) / 2
    found = rdbench.score(SOURCE, path, LAM)
    assert errors.mean() == pytest.approx(found.distortion, rel=0.03)
    assert rates.mean() == pytest.approx(found.rate, rel=0.03)
    assert np.array_equal(rdbench.reproduce(path, x, LAM, seed=1)[0], y)
    assert not np.array_equal(rdbench.reproduce(path, x[:50], LAM, seed=2)[0], y[:50])


@pytest.mark.parametrize("name", ["atoms", "mixture", "tree"])
def test_a_row_is_reproduced_as_draws_that_are_weighted_by_its_cost(name):
    x = np.array([0.5, -0.3, 0.2, 0.4])
    draws = rdbench.draw(SOLUTIONS[name], 400_000)
    weights = softmax(-((x - draws) ** 2).sum(axis=1) / 2)
    y, _ = rdbench.reproduce(SOLUTIONS[name], np.tile(x, (40_000, 1)), 1.0)
    np.testing.assert_allclose(y.mean(axis=0), weights @ draws, atol=0.02)
    np.testing.assert_allclose(np.cov(y.T), np.cov(draws.T, aweights=weights), atol=0.03)


def test_an_autoencoders_draws_go_through_its_flow_to_its_mixture():
    z = torch.tensor(rdbench.draw(SOLUTIONS["autoencoder"], 20_000, shape=[4])).float()
    u = z @ SHEAR
    shift, log_scale = coupling(u)
    end = (shift + u * log_scale.exp()).numpy()
    np.testing.assert_allclose(end.mean(axis=0), -0.35, atol=0.03)
    np.testing.assert_allclose(np.cov(end.T), np.eye(4) + 0.65**2, atol=0.05)


def test_a_predictors_draws_follow_its_mixtures(tmp_path):
    y = rdbench.draw(SOLUTIONS["predictor"], 4000, lam=4, shape=[4]) * 2
    assert y[:, :2].mean() == pytest.approx(math.tanh(0.5), abs=0.1)
    assert (y[:, 2:] - y[:, :2] / 2).var() == pytest.approx(4, rel=0.06)
    with pytest.raises(InputError, match="add lam="):
        rdbench.draw(SOLUTIONS["predictor"], 5, shape=[4])


def test_a_file_or_a_flat_module_needs_no_shape(stored):
    assert rdbench.draw(stored[1], 7, lam=LAM).shape == (7, 4)
    plain = Autoencoder(torch.nn.Linear(5, 4), torch.nn.Linear(2, 5))
    assert rdbench.draw(plain, 3).shape == (3, 5)


@given(st.sampled_from(["absolute", "hamming"]), st.floats(0.1, 5), st.integers(0, 99))
def test_atoms_are_chosen_under_the_given_distortion(distortion, lam, seed):
    rng = np.random.default_rng(seed)
    points, x = rng.integers(3, size=(4, 2, 2)), rng.integers(3, size=(2, 2))
    gaps = abs(points - x) if distortion == "absolute" else points != x
    chances = softmax(-lam * gaps.sum(axis=(1, 2)))
    rows = np.tile(x, (4000, 1, 1))
    y, rates = rdbench.reproduce(
        Atoms(points.reshape(4, 4)), rows, lam, seed, distortion=distortion
    )
    np.testing.assert_allclose(y.mean(axis=0), np.tensordot(chances, points, 1), atol=0.07)
    np.testing.assert_allclose(rates, chances @ np.log(4 * chances), atol=1e-9)


def test_a_channel_is_applied_and_has_no_distribution():
    channel = Channel(lambda x, seed: (x + seed, np.ones(len(x))))
    assert rdbench.reproduce(channel, [[1.0]], 1, seed=2)[0].tolist() == [[3.0]]
    with pytest.raises(InputError, match="cannot use Channel"):
        rdbench.draw(channel, 3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rdbench.load_solution(float("nan")), "no path"),
        (lambda: rdbench.load_solution("absent.npz"), "no such file"),
        (lambda: rdbench.reproduce(SOLUTIONS["atoms"], np.zeros((3, 5)), 1), "needs .n, 5"),
        (lambda: rdbench.reproduce(SOLUTIONS["tree"], ROWS, 1, distortion="absolute"), "squared"),
        (lambda: rdbench.reproduce(SOLUTIONS["atoms"], np.nan * ROWS, 1), "NaN"),
        (lambda: rdbench.draw(SOLUTIONS["atoms"], 0), "n must"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
