"""Whose result a record is: which code, which rows, which device."""

import json
import shutil

import numpy as np
import pytest
from helpers import ROOT, record, rows_of

import rdbench
from rdbench import Atoms, load_results, load_source, run
from rdbench.files.reading import read
from rdbench.identity.sources import rows_key
from rdbench.records.folders import read_folders
from rdbench.records.migrations import FORMAT_1_ROWS
from rdbench.sources import banana

TASK = {"source": "circle", "lam": 10, "samples": 200, "steps": 1}


def ranked(here, cli, *folders):
    assert cli("report", *folders or ["runs"]).status == 0
    return {row["solver"]: row for row in rows_of(here / "site", "task-*-ranking")}


def test_going_back_to_earlier_code_shows_its_numbers_again(here, cli, solver):
    found = [run(**TASK, solver=solver("mine", f"yield Atoms(x[:{n}])")) for n in (20, 2, 20)]
    assert found[2].created[0] == found[0].created[0]  # it was not run again
    assert list(load_results("runs").gap) == [found[0].gap[0]]
    assert ranked(here, cli)["mine.py:solve"]["gap (nats)"] == pytest.approx(found[0].gap[0])
    run(**TASK, solver="mine.py:solve", out="good")
    assert cli("compare good runs").status == 0
    run(**TASK, solver=solver("mine", "yield Atoms(x[:2])"))
    assert list(load_results("runs").gap) == [found[1].gap[0]]


def test_seeds_of_old_and_new_code_are_kept_apart(here, cli, solver):
    old = run(**TASK, solver=solver("mine", "yield Atoms(x[:20])"), seeds=2)
    new = run(**TASK, solver=solver("mine", "yield Atoms(x[:2])"))
    gaps = {name: row["gap (nats)"] for name, row in ranked(here, cli).items()}
    assert gaps == pytest.approx(
        {
            f"mine.py:solve #{old.solver_key[0][:6]} (older)": old.gap[1],
            f"mine.py:solve #{new.solver_key[0][:6]}": new.gap[0],
        }
    )


def test_functions_of_one_name_do_not_collide(here, cli):
    def first_rows(n):
        def solve(problem):
            return Atoms(problem.train[:n])

        return solve

    run(**TASK, solver=[first_rows(2), first_rows(20)])
    run(**TASK, solver=lambda problem: Atoms(problem.train[:3]))
    run(**TASK, solver=lambda problem: Atoms(problem.train[:4]))
    assert sorted(each["size"] for each in load_results("runs").solution) == [2, 3, 4, 20]
    assert [row["seeds"] for row in ranked(here, cli).values()] == [1] * 4


@pytest.mark.parametrize(
    "loading",
    [
        "sys.path.insert(0, '../lib')\nfrom sizes import N",
        "N = __import__('runpy').run_path('../lib/sizes.py')['N']",
    ],
)
def test_a_helper_counts_however_it_is_loaded(here, cli, write, solver, monkeypatch, loading):
    solver("work/mine", f"{loading}\nyield Atoms(x[:N])")
    monkeypatch.chdir(here / "work")

    def sizes(helper, seeds):
        write("lib/sizes.py", helper)
        found = run(**TASK, solver="mine.py:solve", seeds=seeds)
        assert list(found.modules[0]) == ["../lib/sizes.py"]
        return [each["size"] for each in found.solution], found.created[0]

    assert sizes("N = 5", 2)[0] == [5, 5]
    edited = sizes("N = 6", 1)
    assert edited[0] == [6]
    assert sizes("N = 6  # as before", 1) == edited
    assert [row["seeds"] for row in ranked(here / "work", cli).values()] == [1, 1]


def test_runs_on_other_rows_are_neither_resumed_nor_ranked_together(here, cli, solver, monkeypatch):
    task = TASK | {"source": "banana", "lam": 0.1}
    first, second = (solver(name, "yield Atoms(x[:9])") for name in ("first", "second"))
    before = run(**task, solver=[first, second])
    monkeypatch.setattr(banana, "BEND", 0.2)
    after = run(**task, solver=first)
    assert after.source_key[0] == before.source_key[0]
    assert after.objective[0] != before.objective[0]
    assert cli("report runs").status == 0
    assert len(list((here / "site").glob("task-banana*.html"))) == 2
    result = cli("verify runs")
    assert (result.status, "now yields other rows" in result.out) == (0, True)


def test_a_changed_reader_is_seen_although_resuming_loads_no_data(here, solver, monkeypatch):
    np.save("rows.npy", np.arange(100.0))
    task = TASK | {"source": "rows.npy", "solver": solver("mine", "yield Atoms(x[:9])")}
    before = run(**task)
    monkeypatch.setattr("rdbench.running.resuming.source_code", lambda: "edited")
    assert run(**task).created[0] == before.created[0]
    monkeypatch.setattr(
        "rdbench.sources.own_data.File.load", lambda file: (read(np.eye(100, 1), file), None)
    )
    assert run(**task).objective[0] != before.objective[0]


RELEASED = json.loads((ROOT / "tests/identity/stored-sources.json").read_bytes())["source keys"]


@pytest.mark.parametrize("name", [name for name in RELEASED if load_source(name).default_samples])
def test_the_released_sources_yield_the_rows_that_they_did(name):
    assert rows_key(load_source(name)) == FORMAT_1_ROWS[RELEASED[name][:16]]


def test_a_rows_key_sees_one_changed_value_and_no_rounding():
    x = np.random.default_rng(0).normal(size=(50_000, 3))
    one_changed = x.copy()
    one_changed[123, 1] += 0.1
    same, rounded, changed = (rows_key(load_source(r)) for r in (x, x * (1 + 1e-14), one_changed))
    assert same == rounded != changed


def test_new_runs_are_ranked_with_those_of_format_1(here, cli, solver):
    shutil.copytree(ROOT / "tests/records/format-1", "old", ignore=shutil.ignore_patterns("[!c]*"))
    run(source="circle", lam=10, samples=2000, seconds=3, solver=solver("mine", "yield Atoms(x)"))
    assert set(ranked(here, cli, "old", "runs")) == {"em", "mixture", "mine.py:solve"}


def test_a_gpu_is_never_ranked_against_a_cpu(here, cli, stored):
    gpu = {"machine": {"cpu": "A", "cores": 2, "system": "Linux", "gpu": "G"}, "device": "cuda:0"}
    stored("runs", record("a", 2), record("b", 3), record("on-gpu", 1, **gpu))
    assert [row["#"] for row in ranked(here, cli).values()] == ["", 1, 2]


def test_results_are_loaded_from_subfolders_as_the_report_does(here, stored):
    assert (
        len(load_results(ROOT / "results")) == len(read_folders([ROOT / "results"]).records) > 300
    )
    assert load_results(stored("empty")).empty
    assert issubclass(rdbench.Incomplete, RuntimeError)


def test_compare_follows_a_changed_default_but_not_another_setting(cli, solver):
    run(**TASK, solver=solver("mine", "yield Atoms(x[:n])", "n=50"), out="old")
    run(**TASK, solver="mine.py:solve", params={"n": 60}, out="set")
    run(**TASK, solver=solver("mine", "yield Atoms(x[:n])", "n=2"), out="new")
    (change,) = cli("compare old new --json").json["changes"]
    assert change["regressions"] == ["looser"]
    assert "a default has changed: n from 50 to 2" in change["notes"]
    assert cli("compare old set --json").json["changes"][0]["regressions"] == ["missing"]


def test_compare_reads_its_registry(cli, write, solver):
    write("own.yaml", "solvers: {mine: {run: 'mine.py:solve'}}")
    solver("mine", "yield Atoms(x[:9])")
    run(**TASK, solver="mine", registry="own.yaml")
    line = "compare runs runs --json --registry"
    assert "not of the code" not in cli(line, "own.yaml").out
    solver("mine", "yield Atoms(x[:8])")
    assert "not of the code that the registry" in cli(line, "own.yaml").out
    assert cli(line, "absent.yaml").status == 2
