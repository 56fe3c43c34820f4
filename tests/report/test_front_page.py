"""What a newcomer sees first: the heat map, the open problems, and the lines over time."""

import csv
from itertools import pairwise

import numpy as np
import pytest
from helpers import record, rows_of
from hypothesis import given
from hypothesis import strategies as st

from rdbench.report.end_labels import SPACING, spread

TASKS = [("circle", 11), ("circle", 12), ("digits", 1)]


@pytest.fixture
def pages(here, cli, stored):
    table = {"good": [0.001, 0.4, 5], "poor": [0.1, 2, 5.5], "vae": [0.002, 0.01, 4]}
    records = [
        record(solver, score, *task, flags=["self-reported"] * (solver == "vae"))
        for solver, scores in table.items()
        for task, score in zip(TASKS, scores, strict=True)
    ]
    assert cli("report", stored("runs", *records)).status == 0
    return here / "site"


def test_the_heat_map_has_each_excess(pages):
    rows = {row.pop("solver"): list(row.values()) for row in rows_of(pages, "excess-*")}
    assert list(rows) == ["good", "poor", "vae"]
    score = (0.11 * 2.01 * 0.51) ** (1 / 3) - 0.01
    assert rows["poor"] == pytest.approx([score, 2, 0.1, 2, 0.5])


def test_a_self_reported_rate_solves_no_problem_and_is_nobody_s_mark(pages):
    (problem,) = rows_of(pages, "open-problems")
    assert list(problem.values())[:3] == ["circle, λ = 12", pytest.approx(0.4), "good"]
    digits = rows_of(pages, "tasks")[-1]
    assert (digits["best checked"], digits["lower, but self-reported"]) == ("good", "vae: 4.00000")
    excesses = [row["excess (nats)"] for row in rows_of(pages, "task-digits-*-ranking")]
    assert excesses == pytest.approx([0, 0.5, 0])
    assert {row["line"] for row in rows_of(pages, "profile-excess-*")} == {"good", "poor"}


def test_the_front_page_opens_with_who_leads_and_by_how_much(pages):
    front = (pages / "index.html").read_text()
    score = (0.011 * 0.41 * 0.01) ** (1 / 3) - 0.01
    assert f"The solutions of good have the best score, {score:.3g} nats." in front
    assert f"poor is next, with {(0.11 * 2.01 * 0.51) ** (1 / 3) - 0.01:.3g}." in front


def test_runs_on_another_machine_are_ranked_together_too(here, cli, stored):
    ours = [record(solver, 1, *task) for solver in "ab" for task in TASKS]
    theirs = [record(solver, score, threads=8) for solver, score in {"new": 2, "a": 3}.items()]
    registry = here / "mine.yaml"
    tasks = "[{source: circle, lam: [11, 12]}, {source: digits, lam: 1}]"
    registry.write_text(f"suites: {{ours: {{seconds: 3, tasks: {tasks}}}}}")
    assert cli("report --registry", registry, stored("runs", *ours, *theirs)).status == 0
    rows = rows_of(here / "site", "task-circle-11-*-ranking-2")
    assert [(row["#"], row["solver"]) for row in rows] == [(1, "new"), (2, "a")]


def test_a_line_is_the_median_of_the_seeds_in_a_band_of_them_all(here, cli, stored):
    records = [record("a", gap, seed=seed) for seed, gap in enumerate([0.9, 0.1, 0.2, 0.3, 0.25])]
    assert cli("report", stored("runs", *records)).status == 0
    last = rows_of(here / "site", "task-*-time")[-1]
    assert (last["low_nats"], last["gap_nats"], last["high_nats"]) == pytest.approx(
        (0.1, 0.25, 0.9)
    )


def test_a_run_writes_the_numbers_of_its_figure_and_can_be_verified(here, cli, solver):
    mine = solver("mine", "yield Atoms(x[:30])")
    (run,) = cli(f"run --source circle --lam 10 --seconds 5 --json --solver {mine}").json
    rows = list(csv.DictReader((here / "runs/gap-against-time.csv").open(encoding="utf-8")))
    assert (rows[-1]["panel"], float(rows[-1]["gap_nats"])) == ("circle, λ = 10", run["gap"])
    for expected in ("1 of 1", "0 of 1"):
        assert cli("report runs").status == 0
        assert rows_of(here / "site", "tasks")[0]["verifiable"] == expected
        for path in (here / "runs").glob("*.npz"):
            path.unlink()


@given(st.lists(st.floats(0, 260), min_size=1, max_size=20))
def test_labels_keep_their_order_and_never_collide(wanted):
    places = np.array(spread(wanted, 260))[np.argsort(wanted, kind="stable")]
    assert -1e-9 <= places[0] <= places[-1] <= 260 + 1e-9
    assert (np.diff(places) >= SPACING - 1e-9).all()
    if all(b - a >= SPACING for a, b in pairwise(sorted(wanted))):
        assert places == pytest.approx(sorted(wanted))
