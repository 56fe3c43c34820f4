"""A place means what it says: who has one, and when two are different."""

import numpy as np
import pytest
from helpers import record, rows_of

import rdbench
from rdbench.analysis import best_known
from rdbench.analysis.leaderboard import Results
from rdbench.records.folders import read_folders
from rdbench.registry.lookup import Registry

TASKS = [("circle", 11), ("circle", 12), ("digits", 1)]


def runs(solver, scores, **changes):
    """With one of the `scores` for each seed, on every task."""
    return [
        record(solver, score, *task, seed=seed, **changes)
        for task in TASKS
        for seed, score in enumerate(scores)
    ]


def board_of(here, *folders):
    (board,) = Results(read_folders([here / each for each in folders]), Registry()).boards
    return {each.entrant.label: str(board.place(each)) for each in board.standings}


def text_of(path):
    return " ".join(path.read_text().split())


@pytest.mark.parametrize("flag", ["leak", "self-reported"])
def test_a_run_that_does_not_count_is_shown_below_with_no_place(here, cli, stored, flag):
    records = runs("unearned", [0] * 3, flags=[flag]) + runs("a", [1] * 3) + runs("b", [2] * 3)
    assert cli("report", stored("runs", *records)).status == 0
    for table in ("ranking-*", "task-digits-*-ranking"):
        rows = rows_of(here / "site", table)
        assert [(row["#"], row["solver"]) for row in rows[:2]] == [(1, "a"), (2, "b")]
        assert rows[2]["#"] == ""
        assert "no place" in rows[2]["notes"]
        assert flag in rows[2]["notes"]
    assert "a leads" in text_of(here / "site/index.html")


def test_an_entrant_is_a_folder_a_name_and_its_parameters(here, stored):
    small, large = (runs("a", [1 / n] * 3, params={"n": n}) for n in (1, 2))
    folders = stored("ours", *small, *large), stored("theirs", *runs("a", [3] * 3, params={"n": 1}))
    assert board_of(here, *folders) == {"a n=2 (ours)": "1", "a n=1 (ours)": "2", "a (theirs)": "3"}


def test_one_method_under_two_names_ties_on_a_board(here, cli, stored):
    records = runs("heads", [1, 1.2, 1.1]) + runs("tails", [1.15, 1.1, 1.2]) + runs("c", [3] * 3)
    assert board_of(here, stored("runs", *records)) == {"heads": "1=", "tails": "1=", "c": "3"}
    assert cli("report runs").status == 0
    front = text_of(here / "site/index.html")
    assert "heads and tails tie for first place" in front
    assert " leads" not in front
    heads, tails, _ = rows_of(here / "site", "ranking-*")
    assert (
        heads["low (nats)"] < heads["score (nats)"] < tails["score (nats)"] < heads["high (nats)"]
    )


@pytest.mark.parametrize("shared_luck", [0, 1])
def test_a_method_is_seldom_ranked_apart_from_itself_on_a_board(here, stored, shared_luck):
    """With `shared_luck`, a seed that is good on one task is good on all."""
    rng, apart = np.random.default_rng(0), 0
    models = read_folders([here / stored("runs", *runs("a", [1] * 3), *runs("b", [1] * 3))])
    originals = models.records
    for _ in range(200):
        luck = {solver: shared_luck * rng.normal(size=3) for solver in "ab"}
        models.records = []
        for each in originals:
            score = 1 + 0.05 * (luck[each.solver][each.seed] + rng.normal())
            scores = {"objective": score, "gap": each.gap and score, "blocks": [score] * 2}
            models.records.append(each.model_copy(update=scores))
        (board,) = Results(models, Registry()).boards
        apart += len({board.place(each) for each in board.standings}) > 1
    assert apart <= 15


def test_one_seed_says_nothing_of_the_methods(here, cli, stored, solver):
    assert cli("report", stored("runs", *runs("a", [1]), *runs("b", [2]))).status == 0
    front = text_of(here / "site/index.html")
    assert " leads" not in front
    assert "hold for these solutions only" in front
    assert "these solutions only" in text_of(next((here / "site").glob("task-digits-*.html")))
    solvers = [solver(name, f"yield Atoms(x[{i}::9000])") for i, name in enumerate("ab")]
    shown = cli(
        "run --source circle --lam 10 --steps 1 --solver", solvers[0], "--solver", solvers[1]
    )
    assert "these solutions only" in " ".join(shown.out.split())


def test_run_and_report_give_a_lone_solver_the_same_score(here, cli, solver):
    good, poor = solver("good", "yield Atoms(x[:200])"), solver("poor", "yield Atoms(x[:2])")
    tasks = "run --source digits --lam 1 --lam 2 --seconds 5 --solver"
    cli(tasks, good)
    printed = cli(tasks, poor).out
    assert cli("report runs").status == 0
    score = rows_of(here / "site", "ranking-*")[-1]["score (nats)"]
    assert score > 0.1
    assert f" {score:.3g} " in printed


def test_an_excess_is_from_the_published_curve_whoever_else_has_run(here, cli, stored):
    best = rdbench.best("speech").iloc[-1]
    (holder,) = (each for each in best_known.published() if each.objective == best.objective)
    worse = {"objective": best.objective + 2, "blocks": [block + 2 for block in holder.blocks]}
    fields = holder.model_dump(mode="json") | worse | {"solver": "mine", "solution": None}
    assert cli("report", stored("runs", fields)).status == 0
    rows = rows_of(here / "site", "task-speech-10-*-ranking")
    assert [row["excess (nats)"] for row in rows] == pytest.approx([2])


def test_a_point_s_margin_is_that_of_its_standard_error(here, stored):
    sorted_blocks = np.linspace(-5, 5, 40)
    folder = stored("runs", record("a", 9, "digits", noise=sorted_blocks, objective_se=0.1))
    ((entry,),) = Results(read_folders([here / folder]), Registry()).tasks.values()
    assert entry.interval() == pytest.approx((8.8, 9.2), abs=0.005)
