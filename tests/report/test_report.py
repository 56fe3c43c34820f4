"""The leaderboard's numbers and files, from records whose ranking is known."""

import csv
import re

import pytest
from helpers import record, rows_of

from rdbench.analysis.leaderboard import Results
from rdbench.base import escaping
from rdbench.records.folders import read_folders
from rdbench.registry.lookup import Registry
from rdbench.report import time_chart
from rdbench.report.blocks import number

NAMES = ["</script><img src=x onerror=alert(1)>", "=1+1", "a_b&c|d", "../../up", r"[1em]\input{x}"]
SUITE = """
    suites:
      ours:
        version: 7
        tasks:
          - {source: circle, lam: [11, 12]}
          - {source: digits, lam: 1}
          - {source: gaussian, lam: 2}
        seconds: 3
"""
TASKS = [("circle", 11), ("circle", 12), ("digits", 1), ("gaussian", 2)]


def test_a_gap_below_its_error_does_not_count_as_reached(here, stored, cli):
    stored("runs", record("noisy", 1e-5, gap_se=0.005), record("sharp", 1e-5))
    assert cli("report runs --out site").status == 0
    rows = {row.pop("solver"): list(row.values()) for row in rows_of(here / "site", "*-reach")}
    assert rows == {"noisy": [1, 1, "", ""], "sharp": [1, 1, 1, 1]}


def test_a_level_is_reached_only_by_a_line_that_stays_there(here, stored, cli):
    def course(solver, *gaps):
        trace = [
            {"steps": i, "seconds": i, "objective": g, "gap": g} for i, g in enumerate(gaps, 1)
        ]
        return record(solver, gaps[-1]) | {"trace": trace}

    stored("runs", course("steady", 0.5, 0.005, 0.05, 0.005), course("overfit", 0.005, 0.5))
    assert cli("report runs").status == 0
    rows = rows_of(here / "site", "*-reach")
    assert [row["seconds to 0.01 nats"] for row in rows] == [4, ""]


def test_each_file_names_its_unit_and_leaves_missing_numbers_empty(here, stored, cli):
    failed = record("b", 1, status="failed", reason="!")
    assert cli("report", stored("runs", record("a", 1), failed)).status == 0
    files = [*here.glob("site/tables/*"), *here.glob("site/figures/*")]
    assert {path.name.rpartition("-")[2] for path in files} == {
        *("nats.csv", "bits.csv", "nats.tex", "bits.tex")
    }
    good, bad = csv.DictReader(next(here.glob("site/tables/task-*-ranking-bits.csv")).open())
    assert float(good["gap (bits)"]) == pytest.approx(1.442695)
    assert (bad["gap (bits)"], bad["low (bits)"], bad["notes"]) == ("", "", "failed")
    assert "failed" not in next(here.glob("site/tables/task-*-ranking-bits.tex")).read_text()


def overall(here, cli, *folders):
    assert cli("report", *folders).status == 0
    return {row["solver"]: row for row in rows_of(here / "site", "ranking-*")}


def test_the_score_counts_how_far_behind_and_no_weak_entrant_changes_it(here, cli, stored):
    table = {
        "often-first": [0.001, 0.001, 5.6],
        "never-far": [0.002, 0.002, 5],
        "own-word": [0.003, 0.003, 4],
    }
    records = [
        record(solver, score, *task, flags=["self-reported"] * (solver == "own-word"))
        for solver, scores in table.items()
        for task, score in zip(TASKS, scores, strict=False)
    ]
    before = overall(here, cli, stored("runs", *records))
    assert list(before) == ["never-far", "often-first", "own-word"]
    assert before["often-first"]["worst (nats)"] == pytest.approx(0.6)
    assert before["often-first"]["score (nats)"] == pytest.approx(
        (0.011**2 * 0.61) ** (1 / 3) - 0.01
    )
    weak = [record("weak", 9, *task, seed=s) for task in [*TASKS, ("digits", 2)] for s in (0, 1)]
    after = overall(here, cli, "runs", stored("weak", *weak))
    assert all(after[name]["score (nats)"] == row["score (nats)"] for name, row in before.items())


def test_hiding_self_reported_rates_keeps_the_checked_runs_of_that_solver(here, cli, stored):
    claimed = record("vae", 0.125, solver_key="old", flags=["self-reported"])
    checked = record("vae", 0.375, solver_key="new", budget={"seconds": 5})
    assert cli("report", stored("runs", claimed, checked)).status == 0
    page = next((here / "site").glob("task-*.html")).read_text()
    view = re.search(r'<template id="nats-checked">(.*?)</template>', page, re.S)[1]
    assert "0.125" in page
    assert ("0.125" in view, "0.375" in view) == (False, True)


def test_the_terminal_ranks_as_the_site_does(here, cli, solver):
    solvers = [f"--solver={solver(f's{n}', f'yield Atoms(x[:{n}])')}" for n in (3, 40)]
    shown = cli("run --source circle --source digits --lam 10 --seconds 5", *solvers).out
    for name, row in overall(here, cli, "runs").items():
        figures = [
            f"{row[each]:.3g}"
            for each in (f"{n} (nats)" for n in ("score", "low", "high", "worst"))
        ]
        assert re.search(" +".join([f"{row['#']:g}", name, *figures]), shown)


def test_the_overall_ranking(here, cli, write, stored):
    table = {"a": [1, 1, 3, 9], "b": [2, 3, 1, 1], "c": [3, None, "failed", 2]}
    records = [
        record(solver, 1, *task, status="failed", reason="it broke")
        if score == "failed"
        else record(solver, score, *task)
        for solver, scores in table.items()
        for task, score in zip(TASKS, scores, strict=True)
        if score
    ]
    records += [record("b", 0.1, *TASKS[0], params={"tuned": "for this task"})]
    records += [record("faster", 0.5, *task, threads=64) for task in TASKS]
    records += [record("a", 0.5, *TASKS[0], threads=8)]  # a ranked solver, on one task elsewhere
    records += [record("a", 0.5, *TASKS[0], threads=8, seed=1, solver_key="edited")]  # two codes
    records += [record("by-steps", 0.5, *task, budget={"steps": 5}) for task in TASKS]
    registry = write("ours.yaml", SUITE)
    assert cli("report --registry", registry, stored("runs", *records)).status == 0
    found = rows_of(here / "site", "ranking-ours-*")
    columns = ("#", "solver", "mean rank", "worst (nats)")
    assert [[row[name] for name in columns] for row in found] == [
        ["", "faster", 1, 0.5],
        [1, "a", 4 / 3, 2.5],
        [2, "b", 5 / 3, 3],
        [3, "c", 3, 3],
    ]
    assert (found[1]["synthetic (nats)"], found[1]["real data (nats)"]) == pytest.approx((1, 2.5))
    assert "The score is over 3 tasks" in (here / "site" / "index.html").read_text()
    assert "not ranked" in found[0]["notes"]
    assert found[3]["notes"] == "failed or skipped 2"
    assert "ours, version 7" in (here / "site" / "index.html").read_text()
    profile = rows_of(here / "site", "profile-excess-*")
    assert [row["share"] for row in profile if row["line"] == "a"] == [0, 2 / 3, 1, 1]
    assert "it broke" in next((here / "site").glob("task-digits*.html")).read_text()


def test_a_solver_cannot_choose_its_best_seed(here, cli, stored):
    tasks = [("circle", 10), ("sphere-10", 20), ("hidden-circle", 10), ("two-point-8", 4)]
    budget = {"budget": {"seconds": 20}}
    records = [record("all", 2, *task, seed=seed, **budget) for task in tasks for seed in range(3)]
    cli("report", stored("runs", *records, *(record("one", 1, *t, **budget) for t in tasks)))
    assert [row["solver"] for row in rows_of(here / "site", "ranking-standard-*")] == ["all", "one"]
    assert "So far 4 of 8 tasks" in (here / "site" / "index.html").read_text()


def test_names_stay_text_and_inside_the_folder(here, cli, stored):
    records = [record(name, i + 1, source) for i, name in enumerate(NAMES) for source in NAMES]
    assert cli("report --out deep/site", stored("runs", *records)).status == 0
    assert {path.name for path in [*here.iterdir(), *(here / "deep").iterdir()]} == {
        *("runs", "deep", "site")
    }
    out = here / "deep" / "site"
    assert not any("<img src=x" in page.read_text() for page in out.glob("*.html"))
    for path in out.rglob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row]
        assert not any(cell.startswith("=") for cell in cells)
    solvers = [row["solver"].removeprefix("'") for row in rows_of(out, "ranking-*")]
    assert solvers == NAMES
    latex = next(out.rglob("ranking-*.tex")).read_text()
    assert r"a\_b\&c\textbar{}d" in latex
    assert r"{[}1em{]}\textbackslash{}input\{x\}" in latex


def test_a_sweep_is_drawn_with_one_colour_for_each_line(here, stored):
    records = [
        record(solver, 1 / n, params={"n": n}, samples=samples)
        for solver in "ab"
        for n in range(1, 10)
        for samples in (100, 1000)
    ]
    results = Results(read_folders([here / stored("runs", *records)]), Registry())
    figure = time_chart.side_by_side(time_chart.panels(results, "nats"))
    panels = figure["concat"]
    assert sorted(panel["title"].split(", ")[-1] for panel in panels) == [
        *("1,000 samples", "100 samples")
    ]
    names = panels[0]["layer"][1]["data"]["values"]
    assert [each["name"] for each in names] == ["a n=9", "b n=9"]
    assert len({each["colour"] for each in names}) == 2


def test_a_negative_number_is_no_formula():
    assert escaping.csv_table(["-x"], [[-1.5]]) == '"\'-x"\n-1.5\n'


def test_small_folders(here, cli, stored):
    assert cli("report --out one", stored("a", record("only", 1))).status == 0
    failed = record("only", 1, status="timeout", reason="too slow") | {"trace": []}
    timed = next((here / "one" / "figures").glob("*-time-nats.csv"))
    assert cli("report --out one", stored("b", failed)).status == 0
    assert not timed.exists()
    assert "1 timeout" in (here / "one" / "runs.html").read_text()
    empty = cli("report", stored("c"))
    assert (empty.status, "no records in c" in empty.err) == (2, True)


def test_a_file_that_is_not_ours_is_kept(cli, write, stored):
    mine = write("site/index.html", "my own page")
    assert cli("report", stored("runs", record("a", 1))).status == 2
    assert mine.read_text() == "my own page"


@pytest.mark.parametrize(
    ("value", "form", "text"),
    [
        (9204.3, ".3g", "9200"),
        (-84.0, ".1g", "-80"),
        (125063.2, "#.6g", "125063"),
        (1.5, "#.4g", "1.500"),
        (3.2e-5, ".3g", "3.2e-05"),
        (4.1e12, ".3g", "4.1e+12"),
    ],
)
def test_a_large_figure_is_written_out(value, form, text):
    assert number(value, form).text == text
