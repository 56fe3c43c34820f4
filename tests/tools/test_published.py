"""Which solutions stay with the published records, and that none is lost."""

import json
import re
import runpy
import shutil
import subprocess
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from helpers import ROOT, record
from onnx import TensorProto, helper, numpy_helper
from onnx.reference import ReferenceEvaluator

import rdbench
from rdbench.analysis import best_known, holders
from rdbench.analysis.best_known import is_holder, objective_at, published
from rdbench.analysis.confirmation import FIGURES, Confirmer
from rdbench.records.folders import read_folders
from rdbench.registry.lookup import Registry
from rdbench.registry.plan import Selection, plan
from rdbench.scoring.judge import VERSION


def tool(name):
    return runpy.run_path(str(ROOT / "tools" / f"{name}.py"))


@pytest.mark.parametrize(("room", "kept"), [(10**7, {1, 4, 5}), (300_000, {4, 5})])
def test_the_curves_the_best_and_the_small_stay_and_the_rest_is_archived(here, stored, room, kept):
    (here / "results").mkdir()
    runs = [record("best", 2), record("best", 1, seed=1), record("worse", 3), record("small", 4)]
    runs.append(record("self-reporter", 0.5, flags=["self-reported"]))
    stored("results/suite", *runs, record("small", 6, "digits", lam=3, budget={"steps": 1}))
    stored("results/entries", record("entry", 5, "digits"))
    paths = {}
    for path in here.rglob("*.json"):
        fields = json.loads(path.read_bytes())
        paths[fields["objective"]] = solution = path.with_suffix(".npz")
        np.savez(solution, points=np.ones((100 if fields["solver"] == "small" else 10_000, 2)))
    before = {path: path.read_bytes() for path in paths.values()}

    for _ in range(2):
        tool("archive_solutions")["archive"](here, room)
        assert set(here.glob("results/*/*.npz")) == {paths[objective] for objective in kept}
    with zipfile.ZipFile(here / "dist" / "solutions.zip") as archive:
        archive.extractall(here)
    assert {path: path.read_bytes() for path in here.glob("results/*/*.npz")} == before


def test_a_replaced_run_is_removed_unless_it_has_held_a_point(here):
    suite = here / "standard"
    curves = here / "best-known"
    suite.mkdir()
    curves.mkdir()
    records = read_folders([ROOT / "results"]).files
    keys = {each.key for each in published()}
    holder = next(path for path, each in records.items() if is_holder(each))
    has_held = [path for path, each in records.items() if each.key in keys]
    earlier = next(path for path in has_held if not is_holder(records[path]))
    other = next(path for path in records if path.parent.name == "frontier")
    kept = [holder, holder.with_suffix(".npz"), earlier]
    for path in [*kept, other]:
        shutil.copy(path, suite)

    tool("run_published")["remove_replaced"](suite, keys=set())

    assert list(suite.iterdir()) == []
    assert set(curves.iterdir()) == {curves / path.name for path in kept}


def test_completing_a_timed_suite_keeps_its_new_runs_and_removes_the_older(
    here, stored, monkeypatch
):
    one_run = partial(rdbench.run, source="circle", solver="gaussian", seeds=1, seconds=2)
    monkeypatch.setattr(rdbench.api, "run", one_run)
    stored("standard", record("older", 1))
    tool("run_published")["complete"](here / "standard")
    assert rdbench.load_results("standard").solver.tolist() == ["gaussian"]


def test_the_published_bounds_are_those_that_the_tool_asks_for():
    table = tool("run_published")["BOUNDS"]
    asked = [(source, lam, seconds) for source, slopes, _, seconds in table for lam in slopes]
    bounds = read_folders([ROOT / "results"]).bounds.values()
    stored = [(each.source, each.lam, each.budget.seconds) for each in bounds]
    assert sorted(stored) == sorted(asked)


def test_no_lower_bound_is_above_its_best_known_curve():
    for bound in read_folders([ROOT / "results"]).bounds.values():
        own = [each for each in published() if each.source == bound.source]
        best = min(own, key=lambda each: objective_at(each, bound.lam))
        error = np.hypot(bound.lower_se, best.objective_se)
        assert bound.lower < objective_at(best, bound.lam) + 2 * error


def test_a_shrunk_solution_is_scored_as_it_is_stored_and_its_run_resumes(cli, solver):
    mine = solver(
        "mine", "yield Mixture(x[:200], np.stack([x[200:400], x[400:600]], 2).repeat(2, 2) / 9)"
    )
    task = {"source": "digits", "lam": 2, "solver": mine, "steps": 1}
    (before,) = rdbench.run(**task).itertuples()
    size = (path := next(Path("runs").glob("*.npz"))).stat().st_size
    tool("shrink_solutions")["shrink"](Path("runs"))
    (after,) = rdbench.run(**task).itertuples()
    assert after.created == before.created
    assert 0 < abs(after.objective / before.objective - 1) < 1e-3
    assert path.stat().st_size < size / 4
    assert cli("verify runs --json").json["verified"] == 1


def test_a_leaderboard_s_best_run_is_shrunk_at_almost_no_cost_to_its_score(cli, solver):
    good, poor = (
        solver(name, f"yield Atoms(x[:{n}])") for name, n in (("good", 6000), ("poor", 3000))
    )
    task = {
        "source": "sphere-5",
        "lam": 10,
        "solver": [good, poor],
        "seconds": 5,
        "out": "standard",
    }
    before = rdbench.run(**task, samples=6000).set_index("solver")
    sizes = before.path.map(lambda path: Path(path).stat().st_size)
    tool("shrink_solutions")["shrink"](Path("standard"))
    after = rdbench.load_results("standard").set_index("solver")
    assert after.gap[poor] == before.gap[poor]
    assert Path(after.path[good]).stat().st_size < sizes[good] / 3
    assert 0 < abs(after.gap[good] - before.gap[good]) < 0.02 * (before.gap[good] + 0.01)
    assert cli("verify standard --json").json["verified"] == 2


def test_a_shrunk_network_is_smaller_and_as_good_and_is_shrunk_once(cli):
    task = {"source": "digits", "lam": 2, "solver": "rd-vae", "steps": 30}
    task["params"] = {"width": 256}
    (before,) = rdbench.run(**task).itertuples()
    path = next(Path("runs").glob("*.npz"))
    size = path.stat().st_size
    shrink = tool("shrink_solutions")["shrink"]
    shrink(Path("runs"))
    (after,) = rdbench.load_results("runs").itertuples()
    # Each file gets its own noise from the judge, so two scores differ by about 0.4%.
    assert after.objective == pytest.approx(before.objective, rel=0.015)
    assert path.stat().st_size < size / 2.5
    assert cli("verify runs --json").json["verified"] == 1
    content = path.read_bytes()
    shrink(Path("runs"))
    assert path.read_bytes() == content


def test_rounding_moves_no_weight_by_over_half_a_step_however_large_it_is():
    weights = np.random.default_rng(0).normal(size=(64, 64)).astype(np.float32)
    weights[0, :4] = 30, -30, 2.5, -2.5  # these need a second byte
    x, y = (helper.make_tensor_value_info(name, TensorProto.FLOAT, [64, 64]) for name in "xy")
    product = helper.make_node("MatMul", ["x", "w"], ["y"])
    graph = helper.make_graph([product], "", [x], [y], [numpy_helper.from_array(weights, "w")])
    content = np.frombuffer(helper.make_model(graph).SerializeToString(), np.uint8)
    rounded = tool("shrink_solutions")["rounded_network"](content, 0.01).tobytes()
    (found,) = ReferenceEvaluator(rounded).run(None, {"x": np.eye(64, dtype=np.float32)})
    half_a_step = 0.01 * np.sqrt(np.mean(weights**2)) / 2
    assert abs(found - weights).max() == pytest.approx(half_a_step, rel=0.01)


class WhiteNoise(torch.nn.Module):
    """The optimum for standard normal values, but with a prior that is too wide at λ = 32."""

    def __init__(self, waste):
        super().__init__()
        self.waste = waste

    def forward(self, x, lam, draw):
        variances = ((lam - 1) * (1 + self.waste * (lam == 32))).expand(1, 8)
        return draw(lam.sqrt() * x[0], 0 * variances, 0 * variances, variances) / lam.sqrt()


def test_one_predictor_gives_a_whole_curve_and_a_rival_takes_only_what_it_beats(
    here, monkeypatch, cli, write
):
    np.save("x.npy", np.random.default_rng(0).normal(size=(500, 8)))
    write("mine.yaml", "sources: {noise: {kind: file, path: x.npy}}")

    def enter(name, waste):
        predictor = rdbench.Predictor(WhiteNoise(waste))
        rdbench.score("noise", predictor, 32, name=name, out="entries", registry="mine.yaml")

    enter("first", 9)
    confirmer = Confirmer(Registry())
    confirmer.add_source(rdbench.load_source("x.npy"))
    history = list(read_folders([Path("entries")]).files.values())
    points = list(tool("publish_records")["other_points"](history, confirmer))
    (here / "between.json").write_text(json.dumps(points))
    monkeypatch.setattr(holders, "BETWEEN", here / "between.json")
    curve = rdbench.best("x.npy", "entries")
    assert curve.lam.tolist() == [2, 4, 8, 16, 32, 64, 128, 256, 512]
    assert curve.rate.drop(4).tolist() == pytest.approx(4 * np.log(curve.lam.drop(4)), abs=0.8)
    assert set(curve.path) == {str(history[0].solution_path)}
    enter("second", 0)
    solvers = rdbench.best("x.npy", "entries").solver.tolist()
    assert solvers == 4 * ["first"] + ["second"] + 4 * ["first"]
    assert cli("report entries --registry mine.yaml").status == 0
    counts = re.findall(r"(\d) best known point", Path("site/solvers.html").read_text())
    assert counts[:2] == ["8", "1"]


@pytest.fixture
def published_predictor(here, monkeypatch, write):
    """Gives a function that changes the published point at λ = 8, and the one that publishes."""
    np.save("x.npy", np.random.default_rng(0).normal(size=(500, 8)))
    write("mine.yaml", "sources: {noise: {kind: file, path: x.npy}}")
    predictor = rdbench.Predictor(WhiteNoise(0))
    rdbench.score("noise", predictor, 32, name="mine", out="entries", registry="mine.yaml")
    history = list(read_folders([Path("entries")]).files.values())
    monkeypatch.setattr(best_known, "published", lambda: history)
    confirmer = Confirmer(Registry())
    confirmer.add_source(rdbench.load_source("x.npy"))

    def points():
        return list(tool("publish_records")["other_points"](history, confirmer))

    def change(**fields):
        changed = [each | fields if each["lam"] == 8 else each for each in points()]
        monkeypatch.setattr(holders, "_published_points", lambda _: changed)

    return change, points


def test_verify_scores_every_published_point_of_a_holder(published_predictor, cli):
    change, _ = published_predictor
    change()
    assert cli("verify entries --registry mine.yaml").status == 0
    change(rate=1.0)
    found = cli("verify entries --registry mine.yaml --json")
    (fault,) = found.json["records"][0]["faults"]
    assert found.status == 1
    assert fault.startswith("at lam=8, the published rate disagrees: it is 1.0, and the judge")


def test_a_point_of_an_older_judge_is_scored_again_before_it_is_published(published_predictor):
    change, points = published_predictor
    right = points()
    change(rate=1.0, judge=VERSION - 1)
    assert points() == right


def test_the_published_points_between_holders_are_from_the_current_judge():
    """`make tables` scores them again."""
    assert {point["judge"] for point in json.loads(holders.BETWEEN.read_bytes())} == {VERSION}


def test_the_table_in_the_package_follows_the_records():
    """A merged entry waits for `make tables`, which publishes it."""
    stored = read_folders([ROOT / "results"])
    stored.files = {path: r for path, r in stored.files.items() if r.file.is_published}
    history = tool("publish_records")["all_holders"](stored, Confirmer(Registry()))
    assert [each.key for each in history] == [each.key for each in published()]
    by_file = {(r.key, r.created): r for r in stored.files.values()}
    for holder in published():
        record = by_file[holder.key, holder.created]
        # The table has the judge's own figures, whose last digits vary with the machine.
        assert holder.objective == pytest.approx(record.objective, rel=1e-5)
        if not holder.by:  # an entry may have gained a link since
            others = {"trace", *FIGURES}
            assert holder.model_dump(exclude=others) == record.model_dump(exclude=others)


def test_the_long_runs_are_those_of_their_suite():
    records = read_folders([ROOT / "results" / "best-known"], inner=False).records
    stored = [(r.source, r.lam, r.solver, r.overrides, r.budget) for r in records]
    for run in plan(Registry(), Selection(suite="best-known")):
        overrides = run.solver.overrides(run.params)
        assert (run.source.name, run.lam, run.solver.name, overrides, run.budget) in stored


def test_no_published_record_has_leaked():
    records = read_folders([ROOT / "results"]).files.values()
    assert [each.stem for each in records if "leak" in each.flags] == []


def test_the_tracked_files_fit_in_50_mb():
    """`pip install` from git downloads them all."""
    names = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True)
    paths = [ROOT / name for name in names.split("\0")]
    assert sum(path.stat().st_size for path in paths if path.is_file()) < 50e6
