"""The sequential channel, against closed forms and a slow and obvious one."""

import math

import numpy as np
import onnx
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from torch_helpers import module

from rdbench import InputError, Predictor, load_source, run, score
from rdbench.scoring.networks.sequential import best_channel
from rdbench.scoring.solutions import checked

pytestmark = pytest.mark.usefixtures("sandbox")

FIELD = load_source({"kind": "gauss-markov", "shape": [16, 16], "correlation": 0.8})
SERIES = load_source(np.random.default_rng(0).normal(size=(3000, 3)).cumsum(axis=1))
AXIS = 0.8 ** abs(np.subtract.outer(range(16), range(16)))
VARIANCES, AXES = map(torch.tensor, np.linalg.eigh(np.kron(AXIS, AXIS)))


def single(mean, variance):
    return 0 * variance[None], mean[None], variance[None]


def optimum(x, lam, draw):
    left = (lam * VARIANCES - 1).relu()
    y = draw(lam.sqrt() * x.flatten() @ AXES, *single(0 * left, left))
    return AXES @ y / lam.sqrt()


@pytest.mark.parametrize("lam", [0.3, 30])
def test_the_optimum_scores_a_gap_of_zero_at_any_slope(lam):
    found = score(FIELD, Predictor(module(optimum)), lam)
    assert found.gap == pytest.approx(0, abs=1e-5)
    assert found.distortion == pytest.approx(FIELD.truth(lam).distortion, rel=0.02)


def steps(x, lam, draw):
    """Each value is predicted from the draw before it, and the reproduction mixes the draws."""
    drawn = [0 * lam]
    for value in x[0].unbind():
        means = torch.stack([drawn[-1] - 1, 0.9 * drawn[-1] + 1])
        logits = torch.stack([drawn[-1].tanh(), 0 * lam])
        drawn.append(draw(lam.sqrt() * value, logits, means, torch.stack([lam, 0 * lam])))
    y = torch.stack(drawn[1:]) / lam.sqrt()
    return 0.9 * y + 0.1 * y.mean()


def obvious_objective(x, lam, rng):
    """By the definitions: the best channel is ν(y) exp(−(u − y)² / 2), normalised."""
    drawn, rate = [0.0], 0.0
    for u in math.sqrt(lam) * x:
        weights = np.exp([math.tanh(drawn[-1]), 0])
        wide, point = drawn[-1] - 1, 0.9 * drawn[-1] + 1
        terms = weights / weights.sum() * math.sqrt(2 * math.pi)
        terms *= stats.norm.pdf(u, [wide, point], [math.sqrt(lam + 1), 1])
        gain = lam / (lam + 1)
        is_wide = rng.random() < terms[0] / terms.sum()
        drawn.append(rng.normal(wide + gain * (u - wide), gain**0.5) if is_wide else point)
        rate -= math.log(terms.sum()) + (u - drawn[-1]) ** 2 / 2
    y = np.array(drawn[1:]) / math.sqrt(lam)
    return rate + lam * ((x - 0.9 * y - 0.1 * y.mean()) ** 2).sum() / 2


def test_its_score_is_that_of_a_slow_and_obvious_channel():
    rng = np.random.default_rng(0)
    slow = np.array([[obvious_objective(x, 4, rng) for x in SERIES.test()] for _ in range(3)])
    noise = math.sqrt(slow.var(axis=0, ddof=1).mean() / slow.shape[1] * (1 + 1 / 3))
    assert noise < 0.05
    found = score(SERIES, Predictor(module(steps)), 4)
    assert found.objective == pytest.approx(slow.mean(), abs=4 * noise)


@given(st.floats(-5, 5), st.floats(-5, 5), st.floats(0.01, 100), st.floats(-3, 3))
def test_a_draw_has_the_rate_of_its_density(u, mean, variance, logit):
    def prior(y):
        weight = 1 / (1 + math.exp(-logit))
        return weight * stats.norm.pdf(y, mean, variance**0.5) + (1 - weight) * stats.norm.pdf(y)

    y = np.linspace(u - 12, u + 12, 20_001)
    phi = -math.log(integrate.trapezoid(prior(y) * np.exp(-((u - y) ** 2) / 2), y))
    mixture = (np.array(each)[:, None] for each in ([logit, 0], [mean, 0], [variance, 1]))
    (drawn,), rate = best_channel(np.array([u]), *mixture, rng=np.random.default_rng(0))
    assert rate + (u - float(drawn)) ** 2 / 2 == pytest.approx(phi, abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_no_odd_predictor_gets_below_the_truth(seed):
    """It has values of any size, and a reproduction that magnifies their last bits."""
    rng = np.random.default_rng(seed)
    size, variance, offset = (
        float(10 ** rng.uniform(*each)) for each in [(-6, 5), (-9, 9), (-3, 5)]
    )
    gain = size * variance / (1 + variance)

    def odd(x, lam, draw):
        constant = 0 * lam.reshape(1, 1)
        first = draw(offset + size * x, *single(constant + offset, constant + variance))
        second = draw(size * x - first, *single(-first, constant + variance))
        return (((first - offset) / gain).clamp(-3, 3) + ((second + first) / gain).clamp(-3, 3)) / 2

    rows = load_source(np.random.default_rng(0).normal(size=(1500, 1)))
    found = score(rows, Predictor(module(odd)), 10)
    assert found.objective > math.log(10) / 2 + (rows.test() ** 2).mean() / 2 - 0.1


def told(x, lam, draw):
    return draw(x, *single(x, 0 * x))


def with_mixture(logit=0.0, mean=0.0, variance=1.0, shape=(1, 1, 3)):
    def network(x, lam, draw):
        return draw(x, *(0 * lam.expand(shape) + each for each in (logit, mean, variance)))

    return network


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (told, "the mixture of stage 0 depends on the row itself"),
        (
            lambda x, lam, draw: x + with_mixture()(x, lam, draw),
            "the reproduction depends on the row",
        ),
        (with_mixture(variance=-1.0), "a variance below 0"),
        (with_mixture(logit=math.inf), "a logit that is not finite"),
        (with_mixture(mean=1e9), "rounding would spoil the score"),
        (with_mixture(shape=(1, 3)), "components on a first axis"),
        (lambda x, lam, draw: with_mixture()(x, lam, draw)[:, :2], "a reproduction of 3"),
        (lambda x, lam, draw: with_mixture()(x, lam, draw) * float(lam), "other outputs than it"),
    ],
)
def test_a_faulty_predictor_is_refused(network, cause):
    with pytest.raises(InputError, match=cause):
        score(SERIES, Predictor(module(network)), 1)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("m = Identity(y) v = Abs(y) r = Identity(y)", "draws that are not made yet"),
        ("m = Identity(z) v = Abs(z) r = Identity(y) z = Identity(x)", "no earlier node gives"),
        ("m = Abs(lam) v = Abs(m) r = Identity(y) m = Identity(x)", "one name"),
        ("m = RandomNormal<shape=[1,1,3]>() v = Abs(m) r = Identity(y)", "random operator"),
    ],
)
def test_a_graph_cannot_hide_its_wiring(body, cause):
    inputs = "float[1,3] x, float lam, float[1,3] y"
    graph = f"g ({inputs}) => (float[1,3] x, float v, float m, float v, float r) {{ {body} }}"
    model = onnx.parser.parse_model(f'<ir_version: 8, opset_import: ["": 18]> {graph}')
    with pytest.raises(InputError, match=cause):
        score(SERIES, Predictor(model.SerializeToString()), 1)


def test_a_predictor_may_use_the_shape_of_the_row():
    def shaped(x, lam, draw):
        u = 2 * x.reshape(len(x), x.shape[1])
        return draw(u, *single(torch.zeros_like(u), torch.ones_like(u) * lam)) / 2

    assert score(SERIES, Predictor(module(shaped)), 4).rate > 0


def test_it_is_stored_and_verified(cli, write):
    np.save("x.npy", SERIES.sample()[:200])
    write("own.yaml", "sources: {x: {kind: file, path: x.npy}}")
    solution = checked(Predictor(module(steps)), 3)
    np.savez("mine.npz", network=solution.network)
    entered = cli("score x mine.npz --lam 4 --name mine --registry own.yaml --json").json
    found = run(source="x", lam=4, solver=lambda problem: solution, steps=1, registry="own.yaml")
    assert found.objective[0] == pytest.approx(entered["objective"])
    assert cli("verify runs --registry own.yaml --json").json["verified"] == 2
