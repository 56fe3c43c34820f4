"""A program that follows the released manual. A change to it needs a step in CHANGELOG.md."""

import json
import math
import re
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from torch import nn

import rdbench
from rdbench import (
    Atoms,
    Autoencoder,
    Channel,
    Incomplete,
    InputError,
    Mixture,
    Problem,
    Tree,
    Unsupported,
)

RELEASED = json.loads(Path(__file__).with_name("names.json").read_bytes())
CIRCLE = 2.54063048046  # its optimum at lam=10
ROWS = "x,y\n" + "".join(f"{i / 4},{i * i / 8}\n" for i in range(10))
REGISTRY = """
    sources:
      own: {kind: gaussian, variances: [4], description: Ours, licence: MIT, citation: Us}
    solvers:
      first: {run: "first.py:solve", params: {n: 2}, description: The first rows}
    suites:
      quick:
        tasks: [{source: own, lam: [1], samples: [50], seeds: 1}]
        solvers: [{name: first, params: {n: 3}, grid: {scale: [1, 2]}}]
        seeds: 2
        steps: 1
        ranked: false
        version: 2
        description: Ours
"""
ERASURE = {
    "kind": "finite",
    "probabilities": [0.5, 0.5],
    "costs": [[0, math.inf, 1], [math.inf, 0, 1]],
}


@pytest.fixture
def registry(write, solver):
    solver("first", "return Atoms(scale * x[:n])", "n=5, scale=1")
    return write("own.yaml", REGISTRY)


@pytest.mark.parametrize("command", RELEASED["options"])
def test_every_command_has_its_options(cli, command):
    listed = re.findall(r"--[a-z-]+", cli(command, "--help").out)
    assert set(RELEASED["options"][command]) <= set(listed)


def test_the_catalogue_and_the_import_paths(registry):
    listing = rdbench.catalogue(registry=registry)
    assert {*RELEASED["names"]["sources"], "own"} <= set(listing["sources"])
    assert {*RELEASED["names"]["suites"], "quick"} <= set(listing["suites"])
    for name, params in RELEASED["solvers"].items():
        assert set(params) <= set(listing["solvers"][name]["params"])
        assert callable(import_module(f"rdbench.solvers.{name.replace('-', '_')}").solve)
    for name in ("Atoms", "Channel", "InputError", "Mixture", "Problem", "Unsupported"):
        assert getattr(import_module("rdbench.interface"), name) is getattr(rdbench, name)


def test_sources_and_scores(registry):
    circle = rdbench.load_source("circle")
    assert (circle.name, circle.dim, circle.distortion) == ("circle", 2, "squared")
    assert circle.segment == 10
    assert circle.sample(split="train", seed=1, samples=7).shape == (7, 2)
    truth = circle.truth(lam=10)
    assert (truth.kind, truth.error < 1e-9) == ("exact", True)
    assert (truth.objective, truth.rate + 10 * truth.distortion) == pytest.approx((CIRCLE, CIRCLE))

    optimum = Mixture(means=[[0.0]], factors=[[[3**0.5]]], weights=[1])
    found = rdbench.score(source="own", solution=optimum, lam=1, registry=registry)
    assert (found.gap, found.gap_se, found.objective_se) == pytest.approx((0, 0, 0), abs=1e-9)
    assert (found.rate, found.distortion) == pytest.approx((np.log(2), 0.5))
    assert (found.estimator, found.flags) == ("two-sided", [])
    assert rdbench.score(np.ones((9, 1)), Atoms(points=[[0.0]], weights=[1]), 2).objective == 1
    silent = Channel(apply=lambda x, seed: (0 * x, np.zeros(len(x))))
    assert "self-reported" in rdbench.score(np.ones((9, 1)), silent, 2).flags
    assert issubclass(InputError, ValueError)
    with pytest.raises(InputError):
        rdbench.load_source("absent")


def test_a_built_in_solver_takes_a_problem_made_by_hand():
    problem = Problem(
        train=np.array([[0.0], [0], [9], [9]]),
        lam=1,
        distortion="squared",
        seed=0,
        device="cpu",
        seconds=None,
        steps=1,
        start=Atoms(np.array([[1.0], [8.0]])),
        progress=lambda: 0.0,
    )
    first = next(import_module("rdbench.solvers.em").solve(problem, n=2))
    assert np.asarray(first.points).ravel() == pytest.approx([0, 9], abs=1e-4)


def test_run_and_load_results(registry):
    def told(problem, *, n=1):
        facts = problem.lam, problem.distortion, problem.seed, problem.device, problem.train.shape
        assert facts == (10, "squared", 0, "cpu", (40, 2))
        assert (problem.seconds, problem.steps, problem.start) == (None, 2, None)
        assert problem.progress() == 0
        yield Atoms(problem.train[:n])

    def declines(problem):
        raise Unsupported("not today")

    table = rdbench.run(
        source=["circle"],
        lam=[10],
        solver=[told, declines, "first.py:solve"],
        params={"n": 4, "told.n": 3},
        seeds=1,
        steps=2,
        samples=40,
        out="kept",
        force=True,
        retry_failed=True,
        device="cpu",
        jobs=1,
        threads=1,
        memory_limit="2GB",
        time_limit=100,
        scheduler=None,
        slurm=None,
    )
    assert list(table.solver) == ["told", "declines", "first.py:solve"]
    assert list(table.status) == ["ok", "unsupported", "ok"]
    assert [table.solution[i]["size"] for i in (0, 2)] == [3, 4]
    assert table.objective[0] == pytest.approx(CIRCLE + table.gap[0])
    assert set(rdbench.load_results(folder="kept").key) == set(table.key)
    with ThreadPoolExecutor(1) as pool:
        suite = rdbench.run("quick", registry=registry, seconds=30, executor=pool, device="cpu")
    assert list(suite.params) == [{"n": 3, "scale": 1}, {"n": 3, "scale": 2}]


def test_curve(cli, registry):
    options = {"seconds": 2, "seed": 1, "device": "cpu", "registry": registry}
    point = rdbench.curve("own", mse=9, **options)
    columns = "lam objective objective_se train_objective rate lower_rate distortion bits bits_se"
    assert {*columns.split(), "lower_bits", "mse"} <= set(point.columns)
    assert (list(point.bits), point.attrs["warnings"]) == ([0], [])
    assert rdbench.curve("own", bits=0, **options).mse[0] == pytest.approx(4, rel=0.02)
    line = "curve own --bits 0 --seconds 2 --seed 1 --out drawn --units nats --device cpu --json"
    assert cli(line, "--registry", registry).json[0]["rate"] == 0


def test_the_commands_from_sample_to_site(here, cli, write, registry):
    def ok(line):
        result = cli(line, "--registry", registry, "--json")
        assert result.status == 0, result
        return result.json

    write("rows.csv", ROWS)
    file = "--columns y --holdout 0.3 --read split=tail"
    assert "own" in ok("list")["sources"]
    assert ok("truth circle --lam 10")["objective"] == pytest.approx(CIRCLE)
    assert ok("fetch digits")["digits"]["test"] == [360, 64]
    ok(f"sample rows.csv --out x.npy --split test --seed 0 --samples 2 {file}")
    assert np.load("x.npy").tolist() == [[49 / 8], [8]]
    np.savez("y.npz", points=[[8.0]], weights=[1.0])
    scored = ok(f"score rows.csv y.npz --lam 2 --name ours --out a --seed 0 --samples 5 {file}")
    assert scored["objective"] == pytest.approx((15**2 + 17**2) / 64 / 3)
    how = "--method dual --solution y.npz --seconds 1 --seed 0 --samples 5 --device cpu --force"
    bound = ok(f"bound rows.csv --lam 2 --out a {how} {file}")
    assert bound["lower"] <= bound["train_objective"] + 1e-9

    run = f"run --source rows.csv --lam 2 --solver first --set n=4 --seeds 1 --out a {file}"
    run += " --steps 1 --samples 6 --device cpu --jobs 1 --threads 1 --units bits"
    assert [each["done"] for each in ok(f"{run} --dry-run")] == [False]
    (record,) = ok(f"{run} --force --retry-failed --memory-limit 2GB --time-limit 100")
    assert (record["status"], record["params"]["n"], record["samples"]) == ("ok", 4, 6)
    assert ok("verify a")["disagree"] == 0
    limits = "--ratio 2 --objective-ratio 1.1 --time-ratio 3 --floor 1e-3"
    assert ok(f"compare a a {limits}")["regressions"] == 0
    assert re.search(r"^\| task +\|", cli("compare a a --markdown").out, re.M)
    assert ok("report a --out pages --units bits")["records"] == 2
    assert (here / "pages" / "index.html").is_file()
    assert cli("truth absent --lam 1").status == 2


def test_a_tree_is_scored_from_python_and_from_a_file(cli):
    optimum = Tree(
        means=np.tile([[-1.0], [1.0]], (8, 1, 1)),
        factors=np.zeros((8, 2, 1, 0)),
        parents=np.arange(8) - 1,
        transitions=np.full((8, 2, 2), 0.5),
        basis=np.eye(8),
        centre=np.zeros(8),
    )
    assert rdbench.score("two-point-8", optimum, lam=4).gap == pytest.approx(0, abs=1e-9)
    np.savez("tree.npz", **vars(optimum))
    assert cli("score two-point-8 tree.npz --lam 4 --json").json["gap"] < 1e-9
    assert issubclass(Incomplete, RuntimeError)


def test_a_problem_has_its_shape_and_a_distortion_that_is_a_string(here):
    def told(problem):
        assert (problem.shape, problem.distortion == "squared") == ((8, 8), True)
        assert type(problem.distortion) is str
        return Atoms(problem.train[:2])

    assert list(rdbench.run(source="digits", lam=1, solver=told, steps=1).status) == ["ok"]
    assert Problem(train=np.zeros((5, 6)), lam=1, shape=(2, 3)).shape == (2, 3)
    assert Problem(train=np.zeros((5, 6)), lam=1).shape == (6,)


def test_built_in_solvers_are_called_directly():
    from rdbench.solvers import gaussian, tree

    problem = Problem(train=rdbench.load_source("gaussian").sample(samples=5000), lam=4)
    for solution in (next(gaussian.solve(problem)), next(tree.solve(problem, states=8, width=1))):
        assert rdbench.score("gaussian", solution, 4).gap < 0.002


def test_what_rd_vae_yields_can_be_applied():
    from rdbench.solvers import rd_vae

    x = rdbench.load_source("gaussian").sample(samples=5000)
    found = next(rd_vae.solve(Problem(train=x, lam=4), network="dense", keep_back=False))
    y, rates = rdbench.reproduce(found, x, 4)
    assert (y.shape, rates.shape) == ((5000, 1), (5000,))
    assert (rates.mean(), ((x - y) ** 2).mean()) == pytest.approx((np.log(2), 0.25), abs=0.04)
    assert np.array_equal(y, rdbench.reproduce(found, x, 4, 0)[0])
    assert not np.array_equal(y, rdbench.reproduce(found, x, 4, 1)[0])


def test_the_options_of_a_file(cli, write):
    write("rows.csv", "x,y\n" + "".join(f"{i},{-9999 if i == 3 else i * i}\n" for i in range(11)))
    read = "--read fill=-9999 --read missing=drop --read scale=[1,0.5] --read split=tail"
    assert cli(f"sample rows.csv --columns x,y --split test --out x.npy {read}").status == 0
    assert np.load("x.npy").tolist() == [[9, 81], [10, 100]]
    cli(f"sample rows.csv --columns x,y --split test --out x.npy {read} --transformed")
    assert np.load("x.npy").tolist() == [[9, 40.5], [10, 50]]
    np.arange(40, dtype="<f4").tofile("rows.f32")
    raw = rdbench.load_source({"kind": "file", "path": "rows.f32", "dim": 4, "scale": "standard"})
    assert raw.sample().std(axis=0) == pytest.approx([1] * 4)
    np.savez("both.npz", a=np.zeros((9, 2)), b=np.ones((9, 3)))
    assert rdbench.load_source({"kind": "file", "path": "both.npz", "array": "b"}).dim == 3


def test_a_codec_is_held_against_the_curve(cli, write):
    np.save("rows.npy", np.random.default_rng(0).normal(size=(5000, 1)))
    table = pd.DataFrame({"name": ["mine"], "bits": [3.0], "mse": [1 / 16]})
    found = rdbench.curve("rows.npy", against=table, seconds=3).iloc[-1]
    assert (found.codec, found.bits, found.mse) == ("mine", 3, 1 / 16)
    assert found.excess_bits == pytest.approx(1, abs=0.15)
    assert "--against" in cli("curve --help").out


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
    y, rates = rdbench.reproduce(solution, source.sample(samples=5000), 4)
    assert y.shape == (5000, 2)
    assert rates.mean() == pytest.approx(2 * math.log(2), abs=0.06)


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
