"""A program written against the second release. It must pass, unchanged, on every later one."""

import numpy as np
import pandas as pd
import pytest

import rdbench
from rdbench import Atoms, Incomplete, Problem, Tree

ROWS = "x,y\n" + "".join(f"{i},{-9999 if i == 3 else i * i}\n" for i in range(11))
SOLVER = """
    from rdbench import Atoms

    def solve(problem, *, n=3):
        return Atoms(problem.train[:n])
"""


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


def test_the_catalogue():
    listing = rdbench.catalogue()
    new = {"bits-32", "torus-16", "digit-mosaic", "bent-16", "directions-32", "kodak"}
    assert new <= set(listing["sources"])
    assert "frontier" in listing["suites"]
    for name, params in {
        **dict.fromkeys(["wgd", "wgd-eot", "hybrid", "ba", "em"], "keep_back"),
        **{"nerd": "keep_back draws network", "rd-vae": "keep_back network"},
        **{"tree": "states width", "gaussian": ""},
    }.items():
        assert set(params.split()) <= set(listing["solvers"][name]["params"])


def test_a_problem_has_its_shape_and_a_distortion_that_is_a_string(here):
    def told(problem):
        assert (problem.shape, problem.distortion == "squared") == ((8, 8), True)
        assert type(problem.distortion) is str
        return Atoms(problem.train[:2])

    assert list(rdbench.run(source="digits", lam=1, solver=told, steps=1).status) == ["ok"]
    assert Problem(train=np.zeros((5, 6)), lam=1, shape=(2, 3)).shape == (2, 3)
    assert Problem(train=np.zeros((5, 6)), lam=1).shape == (6,)


def test_the_new_solvers_are_called_directly():
    from rdbench.solvers import gaussian, tree

    problem = Problem(train=rdbench.load_source("gaussian").sample(samples=5000), lam=4)
    for solution in (next(gaussian.solve(problem)), next(tree.solve(problem, states=8, width=1))):
        assert rdbench.score("gaussian", solution, 4).gap < 0.002


def test_what_rd_vae_yields_can_be_applied():
    from rdbench.solvers import rd_vae

    x = rdbench.load_source("gaussian").sample(samples=5000)
    found = next(rd_vae.solve(Problem(train=x, lam=4), network="dense", keep_back=False))
    y, rates = map(np.asarray, found.apply(x, 0))
    assert (y.shape, rates.shape) == ((5000, 1), (5000,))
    assert (rates.mean(), ((x - y) ** 2).mean()) == pytest.approx((np.log(2), 0.25), abs=0.04)
    assert np.array_equal(y, found.apply(x, 0)[0])
    assert not np.array_equal(y, found.apply(x, 1)[0])


def test_the_options_of_a_file(cli, write):
    write("rows.csv", ROWS)
    read = "--read fill=-9999 --read missing=drop --read scale=[1,0.5] --read split=tail"
    assert cli(f"sample rows.csv --columns x,y --split test --out x.npy {read}").status == 0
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


def test_keys_stay_what_they_were(cli, write):
    """Or a folder of that release would not be resumed."""
    write("mine.py", SOLVER)
    run = "run --source circle --lam 10 --solver mine.py:solve --steps 1 --samples 50 --device cpu"
    (record,) = cli(run, "--json").json
    assert record["key"][:16] == "a2387bf5bb9c3d99"
    assert record["solver_key"][:16] == "b2dfbb720662bb82"
    assert record["rows_key"] == "4b07d41b3a5e467f"
