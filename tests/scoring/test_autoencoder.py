"""`Autoencoder` as a type: scored against closed forms, stored, verified, and yielded."""

import json
import math

import numpy as np
import pytest
import torch
from helpers import graph, linear_graphs, rows_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats
from torch import nn
from torch_helpers import module

from rdbench import Autoencoder, InputError, Mixture, load_results, run, score
from rdbench.scoring import autoencoder
from rdbench.scoring.networks import export
from rdbench.scoring.networks.given import snapshot

pytestmark = pytest.mark.usefixtures("sandbox")

OPTIMAL = Autoencoder(*linear_graphs(0.75**0.5, -math.log(2), 0.75**0.5))  # of N(0, 1) at λ = 4
ROWS = np.random.default_rng(0).normal(size=(5000, 2)) @ [[1, 0.9], [0, 0.4]]


def test_the_optimal_autoencoder_of_a_gaussian_has_no_gap():
    found = score("gaussian", OPTIMAL, 4)
    assert (found.gap, found.estimator, found.flags) == (pytest.approx(0, abs=1e-9), "paired", [])
    assert (found.rate, found.distortion) == pytest.approx((math.log(2), 1 / 8), rel=0.01)


def test_more_draws_take_a_poor_encoder_towards_the_exact_score(monkeypatch):
    poor, gaps = Autoencoder(*linear_graphs(0.3, 0.0, 1.2)), []
    exact = score("gaussian", Mixture([[0.0]], [[[1.2]]]), 4)
    for draws in (1, 4, 16, 256):
        monkeypatch.setattr(autoencoder, "DRAWS", draws)
        gaps.append((found := score("gaussian", poor, 4)).gap - exact.gap)
    one_draw = 0.3**2 / 2 + 2 * (0.64**2 + 1.2**2) - exact.objective  # KL + λD, in closed form
    assert gaps[0] == pytest.approx(one_draw, rel=0.05)
    assert gaps[0] > 3 * gaps[1] > 9 * gaps[2] > 0
    assert abs(gaps[3]) < 0.008
    assert found.distortion == pytest.approx(exact.distortion, rel=0.02)


def test_under_absolute_error_it_is_near_a_quadrature():
    def phi(x):
        return -math.log(
            integrate.quad(
                lambda y: stats.norm.pdf(y) * math.exp(-2 * abs(x - y)), -9, 9, points=[x]
            )[0]
        )

    source = {"kind": "array", "data": np.tile([-0.7, 0.7], 2500), "distortion": "absolute"}
    found = score(source, Autoencoder(*linear_graphs(0.7, -0.4, 1.0)), 2)
    assert -3 * found.objective_se < found.objective - phi(0.7) < 0.03
    with pytest.raises(InputError, match="needs squared or absolute distortion"):
        score("bernoulli", OPTIMAL, 2)


class Perceptron(nn.Module):
    def __init__(self, inputs, outputs, pair, scale):
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(inputs, 8), nn.Tanh(), nn.Linear(8, outputs * (1 + pair))
        )
        self.pair, self.scale = pair, scale

    def forward(self, *inputs):
        found = self.scale * self.layers(torch.cat(inputs, 1))
        return found.chunk(2, 1) if self.pair else found


@settings(max_examples=12)
@given(st.integers(0, 9999), st.sampled_from([("two-point", 1), ("circle", 2), ("laplace", 1)]))
def test_random_networks_never_score_below_the_truth(seed, task):
    """Their layers see every coordinate, and the slope is one at which they are close."""
    torch.manual_seed(seed)
    (name, dim), rng, k = task, np.random.default_rng(seed), 1 + seed % 3
    stages, scale = rng.integers(2, size=k) if seed % 2 else None, rng.choice([0.1, 1, 2])
    encoder = Perceptron(dim + k * (seed % 2), k, True, scale)
    prior = [rng.normal(size=(k, k)), (Perceptron(k, k, True, scale), rng.permutation(k))]
    solution = Autoencoder(
        encoder, Perceptron(k, dim, False, scale), prior[seed % 5 // 2 :], stages
    )
    found = score(name, solution, 10 if name == "circle" else 0.5)
    assert found.gap > -3 * found.gap_se


def gaussian_optimum(lam):
    """For ROWS: ν's covariance, and the posterior of y given x as a gain and a Cholesky factor."""
    covariance = np.cov(ROWS.T) - np.eye(2) / lam
    posterior = np.linalg.inv(np.linalg.inv(covariance) + lam * np.eye(2))
    return map(
        torch.tensor,
        (np.linalg.cholesky(covariance), lam * posterior, np.linalg.cholesky(posterior)),
    )


@pytest.mark.parametrize("kind", ["matrix", "coupling"])
def test_two_stages_and_a_flow_reach_the_exact_score_and_are_verified(here, cli, write, kind):
    """z is y itself, so its posterior and its prior are both correlated."""
    root, gain, spread = gaussian_optimum(20)
    first, second = torch.eye(2).double()

    def encoder(x, z):
        mean = x @ gain
        pull = (z - mean)[:, :1] * spread[1, 0] / spread[0, 0]
        return mean + pull * second, 0 * mean + spread.diag().log()

    def coupling(u):
        pull = u[:, :1] * root[1, 0] / root[0, 0] / root[1, 1]
        return -pull * second, 0 * u - root.diag().log()

    layer = root.inverse().T if kind == "matrix" else (module(coupling), [0, 1])
    solution = Autoencoder(module(encoder), module(lambda z: z * (first + second)), [layer], [0, 1])
    np.save("rows.npy", ROWS)
    registry = write("own.yaml", "sources: {rows: {kind: file, path: rows.npy}}")
    found = score("rows", solution, 20, registry=registry, name="mine", out="kept")
    exact = score(ROWS, Mixture([[0, 0]], root[None]), 20)
    assert found.objective == pytest.approx(exact.objective, abs=1e-9)
    assert cli("verify kept --registry own.yaml --json").json["verified"] == 1


def test_graphs_in_a_file_are_scored_stored_and_verified_to_the_stated_tolerance(here, cli):
    encoder, decoder = linear_graphs(0.7, -0.6, 0.9)
    layer = graph("shift = Sub (x, x)\nlog_scale = Sub (x, x)", "shift log_scale")
    arrays = {"prior_0": [[1.1]], "prior_1": layer, "prior_1_stages": [0]}
    np.savez("mine.npz", encoder=encoder, decoder=np.frombuffer(decoder, np.uint8), **arrays)
    (here / "decoder.onnx").write_bytes(decoder)
    record = cli("score gaussian mine.npz --lam 4 --name mine --json").json
    same = Autoencoder(
        encoder, here / "decoder.onnx", [[[1.1]], (np.frombuffer(layer, np.uint8), [0])]
    )
    assert record["objective"] == score("gaussian", same, 4).objective
    assert record["solution"]["kind"] == "autoencoder"
    (path,) = (here / "runs").glob("*.json")
    for change, status in ((5e-5, 0), (5e-4, 1)):
        path.write_text(
            json.dumps(record | {"train_objective": record["train_objective"] + change})
        )
        assert cli("verify runs").status == status


def test_a_solver_s_modules_count_as_they_were_yielded_and_are_ranked_as_checked(here, cli, solver):
    body = """
        import torch
        class Encoder(torch.nn.Module):
            def forward(self, x):
                return 0.75**0.5 * x, 0 * x - np.log(2)
        decoder = torch.nn.Linear(1, 1, bias=False)
        for weight in (0.1, 0.5, 0.75**0.5):
            decoder.weight.data[:] = weight
            yield Autoencoder(Encoder(), decoder)
        decoder.weight = torch.nn.Parameter(9 * decoder.weight.data)
        time.sleep(99)
    """
    record = run(source="gaussian", lam=4, solver=solver("mine", body), seconds=1).iloc[0]
    assert (record.gap, record.steps) == (pytest.approx(0, abs=1e-6), 3)
    assert record.trace[0]["gap"] > 0.3
    assert "self-reported" not in record["flags"]
    assert cli("report runs").status == 0
    assert rows_of(here / "site", "tasks")[0]["best checked"] == "mine.py:solve"


ENCODER, DECODER = module(lambda x: (x, 0 * x)), module(lambda z: 2 * z)


@pytest.mark.parametrize(
    ("solution", "cause"),
    [
        (
            Autoencoder(module(lambda x: x + 1), DECODER),
            "encoder has 1 output; it must give a mean and",
        ),
        (
            Autoencoder(module(lambda x: (x, x[:, :1])), DECODER),
            r"encoder gives a log-scale of shape \(2, 1\)",
        ),
        (
            Autoencoder(ENCODER, module(lambda z: z[:, :1])),
            r"decoder gives reproductions of shape .* 2\)",
        ),
        (
            Autoencoder(ENCODER, nn.Linear(3, 2)),
            r"decoder cannot be exported for inputs \(m, 2\): .*shapes",
        ),
        (
            Autoencoder(ENCODER, module(lambda z: torch.tensor(special.erf(z.numpy())))),
            "decoder cannot be exported",
        ),
        (Autoencoder(ENCODER, module(lambda z: z if z.sum() > 0 else -z)), "branch on its input"),
        (
            Autoencoder(ENCODER, module(lambda z: torch.special.zeta(z, z))),
            "decoder cannot be exported.*zeta",
        ),
        (Autoencoder(module(lambda x: {"mean": x}), DECODER), "encoder .* it returns dict"),
        (Autoencoder(ENCODER, module(lambda z: z.log())), "decoder gives NaN"),
        (Autoencoder(ENCODER, lambda z: z), "decoder is function; give a torch.nn.Module"),
        (Autoencoder("absent.onnx", DECODER), "encoder: no such file"),
        (Autoencoder(ENCODER, b"not a model"), "decoder cannot be used: it is not an ONNX model"),
        (Autoencoder(ENCODER, DECODER, [ENCODER]), "layer 0 has no stages"),
        (Autoencoder(ENCODER, DECODER, [np.eye(3)]), "layer 0 is for 3 coordinates, and z has 2"),
        (Autoencoder(ENCODER, DECODER, [np.ones((2, 3))]), "give a k × k matrix"),
        (Autoencoder(ENCODER, DECODER, [(DECODER, [0, 1])]), "layer 0 has 1 output"),
        (Autoencoder(ENCODER, DECODER, [(ENCODER, [0, 0.5])]), "whole numbers"),
        (Autoencoder(ENCODER, DECODER, [np.eye(2)] * 1025), "at most 1024 layers"),
    ],
)
def test_a_faulty_network_is_named_with_the_cause(solution, cause):
    with pytest.raises(InputError, match=cause):
        score(ROWS[:200], solution, 1)


def export_that_differs(rows):
    def decoder(z):
        return z + float(torch.jit.is_tracing()) * (torch.ones_like(z).cumsum(0) <= rows)

    return export.exported(snapshot(module(decoder), "decoder"), "decoder", [((2,),)])


def test_an_export_may_differ_in_one_row_as_rounding_at_a_jump_makes_it(monkeypatch):
    for name in ("_by_current_exporter", "_by_reading_bytecode"):
        monkeypatch.setattr(export, name, export._by_tracing)
    assert b"CumSum" in export_that_differs(rows=1)
    with pytest.raises(InputError, match="other outputs than it does"):
        export_that_differs(rows=2)


def test_a_file_with_a_missing_array_says_which(cli):
    np.savez("half.npz", encoder=OPTIMAL.encoder)
    assert "lacks the array decoder" in cli("score gaussian half.npz --lam 4").err
    assert load_results(".").empty
