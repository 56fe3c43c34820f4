"""A program written against the first release. It must pass, unchanged, on every later one."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import rdbench
from rdbench import Atoms, Channel, InputError, Mixture, Problem, Unsupported

RELEASED = json.loads(Path(__file__).with_name("interface-1.json").read_bytes())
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
    assert {*RELEASED["source keys"], "own"} <= set(listing["sources"])
    assert {*RELEASED["suites"], "quick"} <= set(listing["suites"])
    for name, params in RELEASED["solvers"].items():
        assert set(params) <= set(listing["solvers"][name]["params"])
        assert callable(import_module(f"rdbench.solvers.{name.replace('-', '_')}").solve)
    for name in ("Atoms", "Channel", "InputError", "Mixture", "Problem", "Unsupported"):
        assert getattr(import_module("rdbench.interface"), name) is getattr(rdbench, name)


@pytest.mark.parametrize("kind", RELEASED["definitions"])
def test_a_definition_keeps_its_rows_and_its_key(cli, write, kind):
    write("draw.py", "def draw(rng, size):  # a comment\n    return rng.normal(size=size)\n")
    write("rows.csv", ROWS)
    released = RELEASED["definitions"][kind]
    rows = rdbench.load_source(released["entry"]).sample("test")
    assert rows[0, :2] == pytest.approx(released["first row"], rel=1e-9)
    write("own.yaml", json.dumps({"sources": {"own": released["entry"]}}))
    np.savez("y.npz", points=rows[:2])
    record = cli("score own y.npz --lam 4 --samples 9 --name ours --registry own.yaml --json").json
    assert record["source_key"] == released["key"]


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
    assert rdbench.score(np.ones((9, 1)), silent, 2).flags == ["self-reported"]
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
    assert "| task |" in cli("compare a a --markdown").out
    assert ok("report a --out pages --units bits")["records"] == 2
    assert (here / "pages" / "index.html").is_file()
    assert cli("truth absent --lam 1").status == 2
