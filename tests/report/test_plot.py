"""One figure for a paper, and the numbers beside it."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from helpers import fitted, latex_widths, record, scaled
from scipy import stats

import rdbench
from rdbench.report import charts, drawing


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(charts, "save", lambda spec, path: True)


def lines(table, column):
    return {name: list(rows[column]) for name, rows in table.groupby("line", sort=False)}


@pytest.mark.parametrize(
    ("name", "start"), [("f.pdf", b"%PDF"), ("f.PNG", b"\x89PNG"), ("new/f.v2.svg", b"<svg")]
)
def test_it_writes_the_figure_and_its_numbers(here, cli, stored, name, start):
    stored("runs", record("a<b", 0.5), record("truth", 0.7), record("other", 1))
    files = cli(f"plot circle runs --solver a<b --solver truth --json --out {name}").json
    figure = (here / name).read_bytes()
    assert figure.startswith(start)
    labels = ["truth", "a<b", "truth (a solver)"]
    assert list(lines(pd.read_csv(files["csv"]), "lam")) == labels
    assert files["tex"] == f"{name[:-4]}.tex"
    if start == b"<svg":
        assert all(f">{label.replace('<', '&lt;')}<".encode() in figure for label in labels)


def test_each_setting_is_a_line_whatever_it_scores(stored, undrawn):
    scores = {10: [1, 4], 20: [2, 3]}
    records = [
        record("a", score, lam=lam, params={"n": n})
        for n, own in scores.items()
        for lam, score in zip([11, 12], own, strict=True)
    ]
    stored("runs", *records, record("a", 0.5, params={"n": 10}, budget={"seconds": 9}))
    table = rdbench.plot("circle", "runs", out="f.svg")
    assert lines(table[table.line != "truth"], "objective_nats") == {
        "a, n=10, 3 s": [1, 4],
        "a, n=10, 9 s": [0.5],
        "a, n=20, 3 s": [2, 3],
    }
    table = rdbench.plot("circle", "runs", out="f.svg", solver="a, 3 s", lam=12, sweep="n")
    assert (lines(table, "param_n"), lines(table, "gap_nats")) == ({"a": [10, 20]}, {"a": [4, 3]})


def test_the_interval_is_student_s_and_the_units_are_converted(here, stored, undrawn):
    scores = [1.0, 1.2, 1.7]
    stored("runs", *(record("李雷", score, seed=seed) for seed, score in enumerate(scores)))
    table = rdbench.plot("circle", "runs", out="f.pdf", units="bits")
    row = table.iloc[-1]
    low, high = stats.t.interval(0.95, 2, np.mean(scores), stats.sem(scores))
    assert row.objective_bits == pytest.approx(np.mean(scores) / math.log(2))
    assert row.margin_bits == pytest.approx((high - low) / 2 / math.log(2))
    assert row.high - row.rate_bits == pytest.approx(row.margin_bits)
    assert pd.read_csv("f.csv").rate_bits.tolist() == pytest.approx(table.rate_bits.tolist())
    latex = (here / "f.tex").read_text()
    assert f"& {row.margin_bits:.2g} & 3" in latex
    assert latex.count("truth") == 1
    assert max(latex_widths(here, [latex])) <= 6.501


def test_the_truth_is_reverse_water_filling(stored, undrawn):
    stored("runs", record("a", 1, "gaussian-decay", 40))
    table = rdbench.plot("gaussian-decay", "runs", out="f.svg")
    truth = table[table.line == "truth"]
    variances = 4 * np.exp(-np.arange(40.0))
    for row in truth.itertuples():
        errors = np.minimum(variances, 1 / row.lam)
        expected = np.log(variances / errors).sum() / 2, errors.sum() / 2
        assert (row.rate_nats, row.distortion) == pytest.approx(expected)
    reported = table[table.line == "NERD (reported, not checked)"]
    assert truth.rate_nats.min() < 1.2 * reported.rate_nats.min()


def test_a_dataset_has_its_best_known_curve_without_any_folder(here, undrawn):
    table = rdbench.plot("speech", out="f.svg", units="bits")
    assert lines(table, "rate_bits") == {"best known": list(rdbench.best("speech").bits)}


def test_what_is_forged_failed_or_leaked_is_left_out_with_a_warning(here, cli, stored, undrawn):
    train = rdbench.load_source("digits").sample()
    for name in ("honest", "forged"):
        rdbench.score("digits", rdbench.Atoms(fitted(train, 9)), 2, name=name, out="runs")
    path = next(here.glob("runs/*forged*.json"))
    fields = json.loads(path.read_bytes())
    path.write_text(json.dumps(fields | scaled(fields, 0.5)))
    leaked = record("leaked", 1, "digits", flags=["leak"])
    failed = record("broken", 1, "digits", status="failed", reason="it broke")
    claimed = record("claimed", 1, "digits", flags=["self-reported"])
    result = cli("plot digits runs --out f.svg", stored("more", leaked, failed, claimed))
    assert result.out.splitlines()[0] == "best known"
    solvers = pd.read_csv("f.csv").solver
    assert (set(solvers), solvers[0]) == ({"honest", "claimed"}, "honest")
    assert "(self-reported)" in result.out
    assert all(name in result.err for name in ("forged", "leaked", "broken"))


@pytest.mark.parametrize("mine", ["paper.tex", "paper.csv"])
def test_a_file_of_the_user_s_is_never_replaced(cli, write, undrawn, mine):
    path = write(mine, "months of work")
    result = cli("plot speech --out paper.pdf")
    assert (result.status, mine in result.err, path.read_text()) == (2, True, "months of work")
    path.unlink()
    assert [cli("plot speech --out paper.pdf").status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("circle runs --out f.jpg", "must end in .pdf"),
        ("circle runs --out f.svg --solver wdg", "did you mean 'wgd'"),
        ("circle runs --out f.svg --solver broken", "no run of broken can be drawn"),
        ("circle runs --out f.svg --lam 3", "the slopes are 11"),
        ("circle runs --out f.svg --sweep lr", "no runs differ in 'lr'"),
        ("circle runs many --out f.svg", "the most is 24"),
        ("circle --out f.svg --solver wgd", "name the folders"),
        ("circle --out f.svg", "nothing is known of circle"),
        ("digits runs --out f.svg", "no scored run of digits"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(here, cli, stored, words, cause):
    stored("runs", record("wgd", 1), record("broken", 1, status="failed", reason="it broke"))
    stored("many", *(record("em", 1, params={"n": n}) for n in range(30)))
    result = cli(f"plot {words}")
    assert (result.status, cause in result.err) == (2, True), result.err
    assert not list(here.glob("f.*"))


def test_a_figure_that_cannot_be_drawn_fails_and_leaves_its_numbers(here, cli, monkeypatch):
    monkeypatch.setattr(drawing, "draw", lambda *_: None)
    assert cli("plot speech --out f.pdf").status == 1
    assert sorted(path.name for path in here.iterdir()) == ["f.csv", "f.tex"]
