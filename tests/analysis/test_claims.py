"""A record is a claim: what an edited or invented one can and cannot get."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, fitted, linear_graphs, rows_of, scaled
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import rdbench
from rdbench import Atoms, Autoencoder, InputError, Mixture, Tree
from rdbench.analysis import best_known
from rdbench.analysis.leaderboard import Results
from rdbench.records.folders import read_folders
from rdbench.registry.lookup import Registry
from rdbench.report.board_table import board_table

DIGITS = rdbench.load_source("digits")
TRAIN, TEST = DIGITS.sample(), DIGITS.sample("test")
FAIR, GOOD, BETTER = (fitted(TRAIN, count) for count in (12, 60, 400))


def enter(name, points, lam=2, out="entries", **credit):
    """Score an entry, and give the path of its record."""
    before = set(Path(out).glob("*.json"))
    rdbench.score("digits", Atoms(points), lam, name=name, out=out, **credit)
    return next(iter(set(Path(out).glob("*.json")) - before), None)


def edit(path, change):
    fields = json.loads(path.read_bytes())
    path.write_text(json.dumps(fields | (change(fields) if callable(change) else change)))


def holders(*folders):
    return list(rdbench.best("digits", *folders).solver)


def said(result):
    return " ".join((result.out + result.err).split())


def publish(monkeypatch, folder):
    records = list(read_folders([Path(folder)]).files.values())
    monkeypatch.setattr(best_known, "published", lambda: records)


@pytest.fixture
def champion(here, monkeypatch):
    """A published curve of digits, with one point at λ = 2."""
    path = enter("champion", GOOD, out="published")
    publish(monkeypatch, "published")
    return path


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, "objective disagrees"),
        ({"source": "my-digits"}, "objective disagrees"),
        ({"source": "circle"}, "it names circle, but has the key of digits"),
        ({"source_key": "0" * 64}, "it could hold a best known point"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"samples": 0}, "samples and judge at least 1"),
        ({"judge": 99}, "only a later rdbench can confirm it"),
        ({"rows_key": "0" * 16}, "yields other rows"),
        ({"rows_key": None, "format": 1}, "objective disagrees"),
    ],
)
def test_halved_scores_fail_and_do_not_lead(cli, champion, change, cause):
    edit(enter("forger", FAIR), lambda fields: scaled(fields, 0.5) | change)
    result = cli("verify entries")
    assert (result.status, cause in said(result)) == (1, True)
    assert holders("entries") == ["champion"]


def test_a_record_cannot_borrow_the_file_of_another(cli, champion):
    path = enter("honest", FAIR)
    forged = Path(shutil.copy(path, path.with_name("digits_lam2_forger_seed0_0.json")))
    edit(forged, lambda fields: scaled(fields, 0.5) | {"solver": "forger"})
    result = cli("verify entries")
    assert (result.status, "must come with its solution" in said(result)) == (1, True)
    assert holders("entries") == ["champion"]


@pytest.mark.parametrize(
    "change",
    [
        {"dim": 6400},
        {"metric": "absolute"},
        {"block_sizes": [90] * 40},
        {"rows_key": "0" * 16},
        {"samples": 10**9},
        {"estimator": "two-sided"},
        {"flags": []},
        {"solver": " "},
        {"solver": "x" * 100_000},
    ],
    ids=lambda change: next(iter(change)),
)
def test_what_is_shown_must_follow_from_the_evidence(here, cli, change):
    edit(enter("mine", FAIR), change)
    assert (cli("verify entries").status, holders("entries")) == (1, [])


def test_an_entrant_whose_own_rows_differ_is_told_and_replaces_nothing(cli, champion, monkeypatch):
    rows = type(DIGITS).rows
    monkeypatch.setattr(type(DIGITS), "rows", lambda self, split: 0.9 * rows(self, split))
    np.savez("mine.npz", points=0.9 * GOOD)
    entered = cli("score digits mine.npz --lam 2 --name mine --out entries")
    for result in (entered, cli("verify entries"), cli("best digits entries")):
        assert "its rows differ from those of the published curve" in said(result)
    assert (cli("verify entries").status, holders("entries")) == (1, ["champion"])


@pytest.mark.parametrize("is_published", [True, False])
@pytest.mark.parametrize(
    "change", [lambda fields: scaled(fields, 1 - 9e-8), {"created": "2001-01-01T00:00:00Z"}]
)
def test_a_copy_of_the_holder_s_solution_takes_nothing(cli, monkeypatch, change, is_published):
    """Its record is true, so `verify` passes it."""
    for name, out in (("champion", "first"), ("copier", "second")):
        path = enter(name, GOOD, out=out)
    edit(path, change)
    if is_published:
        publish(monkeypatch, "first")
    assert cli("verify second").status == 0
    assert holders(*(["second", "first"] if is_published else ["first", "second"])) == ["champion"]


def test_a_sure_gain_that_is_too_small_to_matter_takes_nothing(cli, champion):
    """Without its one far atom, the same solution gains 1e-4 nats on every row."""
    better = fitted(rdbench.load_source("digits").sample(), 200, 3)
    weights = np.r_[np.full(200, (1 - 1e-4) / 200), 1e-4]
    wasteful = Atoms(np.r_[better, better[:1] + 99], weights)
    rdbench.score("digits", wasteful, 3, name="a", out="entries")
    enter("b", better, lam=3)
    assert holders("entries") == ["champion", "a"]
    assert "Taking the point needs a gain of" in said(cli("best digits entries"))


@pytest.mark.usefixtures("sandbox")
def test_a_network_that_is_exported_until_its_noise_is_lucky_takes_nothing(here):
    import onnx

    rows = np.random.default_rng(0).normal(size=(2000, 1))
    encoder, decoder = linear_graphs(0.3, 0.0, 1.2)

    def export(i):
        model = onnx.load_from_string(decoder)
        model.doc_string = str(i)
        return Autoencoder(encoder, model)

    ranked = sorted(range(40), key=lambda i: rdbench.score(rows, export(i), 4).objective)
    rdbench.score(rows, export(ranked[-1]), 4, name="author", out="entries")
    rdbench.score(rows, export(ranked[0]), 4, name="copier", out="entries")
    author, copier = sorted(read_folders([Path("entries")]).records, key=lambda r: r.solver)
    assert best_known.Curve([author]).is_beaten_by(copier)  # by the paired interval alone
    assert list(rdbench.best(rows, "entries").solver) == ["author"]
    better = Autoencoder(*linear_graphs(0.75**0.5, -float(np.log(2)), 0.75**0.5))
    rdbench.score(rows, better, 4, name="better", out="entries")
    assert list(rdbench.best(rows, "entries").solver) == ["better"]


def test_scoring_an_entry_again_keeps_its_date_and_its_credit(here):
    path = enter("mine", GOOD, by="A. Author")
    first = json.loads(path.read_bytes())
    enter("copier", GOOD)
    enter("mine", GOOD, link="https://example.org/code")
    again = json.loads(path.read_bytes())
    assert (again["created"], again["by"]) == (first["created"], "A. Author")
    assert list(rdbench.best("digits", "entries").link) == ["https://example.org/code"]


def test_a_new_slope_needs_a_point_below_the_envelope(cli, champion):
    enter("random", TRAIN[:50], lam=3)
    assert holders("entries") == ["champion"]
    assert "whose point is at λ = 2" in said(cli("best digits entries"))
    enter("fitted", fitted(TRAIN, 300, lam=6), lam=6)
    assert holders("entries") == ["champion", "fitted"]


def test_a_point_that_a_later_one_leaves_behind_leaves_the_curve(here):
    enter("random", TRAIN[:50], lam=3)
    assert holders("entries") == ["random"]
    enter("good", GOOD)
    assert holders("entries") == ["good"]


def union_of(kind, rows):
    no_factors = np.zeros((*rows.shape, 0))
    uniform = np.full((1, len(rows), len(rows)), 1 / len(rows))
    return {
        "atoms": Atoms(rows),
        "half precision": Atoms((rows + 0.01).astype(np.float16)),
        "mixture": Mixture(rows, np.full((*rows.shape, 1), 0.01)),
        "tree": Tree(rows[None], no_factors[None], [-1], uniform),
    }[kind]


@pytest.mark.parametrize("kind", ["atoms", "half precision", "mixture", "tree"])
def test_reproductions_that_copy_held_out_rows_are_a_leak(here, kind):
    rows = np.random.default_rng(0).permutation(np.r_[TRAIN, TEST])[:600]
    assert "leak" in rdbench.score("digits", union_of(kind, rows), 20, name="all").flags
    assert "leak" not in rdbench.score("digits", union_of(kind, TRAIN[:600]), 20, name="a").flags
    assert holders("runs") == ["a"]


@pytest.mark.parametrize("dim", [1, 2, 8])
@pytest.mark.parametrize("decimals", [1, 15])
def test_honest_atoms_that_meet_held_out_rows_by_chance_are_no_leak(here, dim, decimals):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        source = rdbench.load_source(rng.normal(size=(3000, dim)).round(decimals))
        for points in (source.sample(), rng.normal(size=(20_000, dim))):
            assert "leak" not in rdbench.score(source, Atoms(points), 50, name="mine").flags


def test_few_samples_do_not_switch_the_flag_off(cli):
    np.savez("mine.npz", points=fitted(TEST, 40))
    assert "leak" in cli("score digits mine.npz --lam 2 --name a --samples 1 --json").json["flags"]


def test_an_entrant_is_told_the_distance_and_its_interval(cli, champion):
    np.savez("mine.npz", points=FAIR)
    own, best = (rdbench.score("digits", Atoms(points), 2) for points in (FAIR, GOOD))
    differences = np.subtract(own.blocks, best.blocks)
    behind, half = differences.mean(), 2.0227 * differences.std(ddof=1) / 40**0.5
    commands = ["score digits mine.npz --lam 2", "score digits mine.npz --lam 2 --name mine"]
    for line in (*commands, "best digits runs", "best digits runs --json"):
        text = said(cli(line))
        assert f"is {behind:.3g} nats behind the best known objective" in text
        assert f"The 95% interval is {behind - half:.3g} to {behind + half:.3g}." in text
    Path("empty").mkdir()
    assert "Read 0 scored records of digits in empty." in said(cli("best digits empty"))


@pytest.mark.parametrize("field", ["name", "by"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [(" \t", "blank"), ("\u200b", "blank"), ("x" * 100_000, "at most 200"), ("\udcff", "UTF-8")],
    ids=["spaces", "invisible", "long", "bytes"],
)
def test_a_name_must_be_readable(cli, field, text, cause):
    np.savez("mine.npz", points=FAIR)
    result = cli("score digits mine.npz --lam 2 --name mine", f"--{field}", text)
    assert (result.status, cause in result.err, len(result.err) < 200) == (2, True, True)
    with pytest.raises(InputError, match=cause):
        rdbench.score("digits", Atoms(FAIR), 2, **{"name": "mine", field: text})
    assert not Path("runs").exists()


def other_values(value):
    """What a forger might put in the place of this part of a record."""
    if isinstance(value, dict):
        changed = st.sampled_from(sorted(value)).flatmap(
            lambda key: other_values(value[key]).map(lambda new: value | {key: new})
        )
        return changed if value else st.none()
    if isinstance(value, list):
        doubled = [2 * each for each in value if not isinstance(each, str)]
        return st.sampled_from([[], value[::-1], value[1:], doubled, value[:1] * len(value)])
    if isinstance(value, int | float):
        factors = [0, -1, 0.5, 2, 1 - 9e-8, 1 + 9e-8, 1 - 1e-4, 1000]
        return st.sampled_from([None, 1, *(type(value)(value * each) for each in factors)])
    others = ["", "digits", "mnist", "absolute", "failed", "champion", "2001-01-01T00:00:00Z"]
    return st.sampled_from([None, "0" * 16, "0" * 64, *others])


@settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_no_edit_passes_and_makes_the_curve_look_better(cli, champion, data):
    shutil.rmtree("entries", ignore_errors=True)
    points = data.draw(st.sampled_from([FAIR, GOOD, BETTER]))
    path = enter("mine", points)
    before = rdbench.best("digits", "entries")
    how = data.draw(st.sampled_from(["field"] * 6 + ["scores", "file"]))
    if how == "field":
        path.write_text(json.dumps(data.draw(other_values(json.loads(path.read_bytes())))))
    elif how == "scores":
        factor = data.draw(st.sampled_from([0.5, 1 - 1e-5, 1 - 9e-8]))
        edit(path, lambda fields: scaled(fields, factor))
    else:
        np.savez(path.with_suffix(".npz"), points=BETTER[::-1])
    status, after = cli("verify entries").status, rdbench.best("digits", "entries")
    assert status in (0, 1)
    figures = ["lam", "objective", "objective_se", "rate", "distortion", "bits", "mse"]
    possible = [before] if status == 0 and how == "scores" else [before, rdbench.best("digits")]
    assert any(after[figures].equals(each[figures]) for each in possible)
    assert after.date[0] >= before.date[0]


@pytest.fixture
def standard(here):
    """The published folder of the suite, and a stranger's copies of one solver's records."""
    shutil.copytree(ROOT / "results" / "standard", "results/standard")

    def copies(solver, change, folder="results/a-stranger", count=None):
        Path(folder).mkdir(exist_ok=True)
        for path in sorted(Path("results/standard").glob(f"*_{solver}_seed*.json"))[:count]:
            edit(Path(shutil.copy(path, f"{folder}/new-{path.name}")), change)

    return copies


def board_of(*folders):
    results = Results(read_folders(map(Path, folders)), Registry())
    board = next(board for board in results.boards if board.name == "standard")
    labels = {entry.label for entries in results.tasks.values() for entry in entries}
    return board_table(results, board, "nats").texts, labels


def test_invented_runs_fail_and_change_nobody_s_score(cli, standard):
    def improved(fields):
        if fields["gap"] is None:
            return scaled(fields, 0.9) | {"solver": "invented"}
        return {"solver": "invented"}

    before = board_of("results")
    standard("mixture", improved)
    assert board_of("results") == before
    result = cli("verify results/a-stranger --json")
    assert (result.status, result.json["disagree"]) == (1, 24)


LATER = {"created": "2099-01-01T00:00:00Z"}


@pytest.mark.parametrize("folder", ["results/a-stranger", "results/standard"])
@pytest.mark.parametrize(
    "change",
    [
        {"status": "failed"},
        {"status": "failed", "seed": 7},
        {"status": "failed", "solver_key": "0" * 64},
        {"status": "failed", "params": {"n": 5}},
        {"status": "failed", "modules": {"a": "b"}, "created": "2001-01-01T00:00:00Z"},
        {"status": "failed", "rows_key": "0" * 16},
        {"status": "failed", "samples": 10**9},
        {"rows_key": "0" * 16},
        {"solution": None, "flags": ["self-reported"]},
    ],
    ids=str,
)
def test_a_stranger_s_record_replaces_and_renames_nothing(standard, change, folder):
    table, labels = board_of("results")
    standard("mixture", LATER | change, folder, count=10)
    new_table, new_labels = board_of("results")
    assert (new_table[: len(table)], labels <= new_labels) == (table, True)
    assert not any("older" in label for label in new_labels)


def test_the_site_has_the_scores_of_the_suite_s_own_folder():
    assert board_of(ROOT / "results")[0] == board_of(ROOT / "results" / "standard")[0]


def test_a_ranking_says_what_is_not_confirmed_or_cannot_be_scored_again(cli, solver, monkeypatch):
    solvers = [solver(f"s{n}", f"yield Atoms(x[:{n}])") for n in (5, 50)]
    rdbench.run(source="digits", lam=[1, 2], solver=solvers, seconds=5)
    next(Path("runs").glob("digits_lam1_s5-*.npz")).unlink()
    for path in Path("runs").glob("digits_lam2_*.npz"):
        path.unlink()
    assert cli("report runs").status == 0
    assert "Only 1 of the 4 solutions are here" in next(Path("site").glob("board-*")).read_text()
    monkeypatch.setenv("RDBENCH_CACHE", "another-machine")
    assert "is left out: the solution is not stored" in cli("report runs").err
    (left_out,) = rows_of(Path("site"), "left-out")
    assert left_out["record"].startswith("digits_lam1_s5-")
    assert "are not confirmed by the judge" in Path("site/index.html").read_text()
    notes = [row["notes"] for row in rows_of(Path("site"), "task-digits-2-*-ranking")]
    assert ["not confirmed" in each for each in notes] == [True, True]


def test_a_copy_of_a_folder_is_no_new_entrant_but_a_rerun_is(cli, solver):
    task = {"source": "digits", "solver": solver("mine", "yield Atoms(x[:9])"), "seconds": 5}
    rdbench.run(**task, lam=[1, 2], out="c")
    shutil.copytree("c", "copy")
    assert cli("report c copy").status == 0
    (row,) = rows_of(Path("site"), "ranking-*")
    assert (row["#"], row["solver"], row["notes"]) == (1, "mine.py:solve", "")
    rdbench.run(**task, lam=[1, 2], out="again")
    assert cli("report c again").status == 0
    rows = rows_of(Path("site"), "ranking-*")
    assert {row["solver"]: row["#"] for row in rows} == {
        "mine.py:solve (c)": 1,
        "mine.py:solve (again)": 1,
    }
