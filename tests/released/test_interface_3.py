"""A program written against the third release. It must pass, unchanged, on every later one."""

import math
from pathlib import Path

import numpy as np
import pytest
import torch
from torch import nn

import rdbench
from rdbench import Atoms, Autoencoder, Problem

NETWORKS = Path(__file__).parents[1] / "records" / "format-3-networks"
ERASURE = {
    "kind": "finite",
    "probabilities": [0.5, 0.5],
    "costs": [[0, math.inf, 1], [math.inf, 0, 1]],
}


class Encoder(nn.Module):
    """The optimal channel of N(0, I) at λ = 4, to a latent that is twice as wide as N(0, I)."""

    def forward(self, x, z):
        return 2 * 0.75**0.5 * x + 0 * z, 0 * x


class Coupling(nn.Module):
    def forward(self, u):
        return 0 * u, 0 * u - math.log(4)


class Decoder(nn.Module):
    def forward(self, z):
        return 0.75**0.5 / 2 * z


def test_an_autoencoder_with_a_prior_and_stages():
    prior = [2 * torch.eye(2), (Coupling(), [0, 1])]
    solution = Autoencoder(Encoder(), Decoder(), prior=prior, stages=[0, 1])
    source = rdbench.load_source({"kind": "gaussian", "variances": [1, 1]})
    assert rdbench.score(source, solution, 4).gap == pytest.approx(0, abs=1e-5)
    y, rates = solution.apply(source.sample(samples=5000), 0)
    assert y.shape == (5000, 2)
    assert rates.mean() == pytest.approx(2 * math.log(2), abs=0.06)


def test_stored_networks_keep_their_noise_and_so_their_scores(cli):
    assert cli("verify --json", NETWORKS).json["verified"] == 3


def test_an_entry_with_credit_holds_its_slope(cli):
    atoms = Atoms(rdbench.load_source("digits").sample()[:100])
    credit = {"name": "mine", "by": "Some authors", "link": "https://example.org/code"}
    found = rdbench.score("digits", atoms, 2, out="entries", **credit)
    (point,) = rdbench.best("digits", "entries").itertuples()
    assert (point.solver, point.by, point.link) == tuple(credit.values())
    assert (point.lam, point.objective) == (2, pytest.approx(found.objective))
    assert point.bits == pytest.approx(found.rate / math.log(2))
    assert point.mse == pytest.approx(2 * found.distortion / 64)
    np.savez("mine.npz", points=atoms.points)
    record = cli("score digits mine.npz --lam 2 --name other --by Others --out more --json").json
    assert (record["solver"], record["by"]) == ("other", "Others")
    assert cli("verify entries more --json").json["verified"] == 2


def test_the_published_curves_need_no_download(cli):
    for name in ("physics-10k", "speech", "mnist", "kodak"):
        curve = rdbench.best(name)
        assert len(curve) >= 5
        assert [point["lam"] for point in cli("best --json", name).json] == list(curve.lam)


def test_a_finite_source():
    assert rdbench.curve(ERASURE, mse=0.25).bits[0] == pytest.approx(0.75)
    assert rdbench.load_source(ERASURE).truth(0.5).kind == "exact"
    assert rdbench.score(ERASURE, Atoms([2]), 0.5).gap == pytest.approx(0, abs=1e-8)
    assert rdbench.load_source("berger").distortion == "matrix"


def test_a_weighted_source():
    inner = {"kind": "gaussian", "variances": [4, 1]}
    weighted = rdbench.load_source({"kind": "weighted", "source": inner, "weight": [1, 4]})
    queried = {"kind": "weighted", "source": inner, "queries": np.diag([1, 2]) * 2**0.5}
    for source in (weighted, rdbench.load_source(queried)):
        assert source.truth(10).rate == pytest.approx(math.log(40))


def test_a_problem_gives_its_costs():
    x, y = np.array([[0.0], [1.0]]), np.array([[1.0], [2.0]])
    assert Problem(train=x, lam=1).cost(x, y).tolist() == [[0.5, 2], [0, 0.5]]
    assert Problem(train=x, lam=1, distortion="absolute").cost(x, y).tolist() == [[1, 2], [0, 1]]
    problem = Problem(train=x, lam=1, distortion="matrix", costs=np.array(ERASURE["costs"]))
    assert problem.cost(x, y).tolist() == [[math.inf, 1], [0, 1]]
