"""What an author uses while a solver is written: debugging, logs, failures, sweeps and starts."""

import os
import re
import subprocess
import time
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from helpers import RDBENCH

import rdbench
from rdbench import Atoms, InputError, Problem
from rdbench.solvers import em

TASK = {"source": "circle", "lam": 10, "samples": 500}
RUN = "run --source circle --lam 10 --samples 500"
DRIFTING = """
    for step in range(1, 10**6):
        problem.log(loss=1 / step, **({"rare": step} if step %% 7 == 0 else {}))
        %s
        yield Atoms(x[:n] + np.random.normal(size=2) * (1 - problem.progress()))
"""


def test_a_problem_that_is_built_by_hand_keeps_its_budget():
    x = rdbench.load_source("circle").sample(samples=300)
    problem = Problem(train=x, lam=10, steps=4)
    assert len(list(islice(em.solve(problem, n=5), 9))) == 4
    assert problem.progress() == 1

    def shares(problem):
        while True:
            problem.log(loss=1)
            yield problem.progress()

    assert list(problem.run(shares)) == [0, 0.25, 0.5, 0.75]
    timed = Problem(train=x, lam=10, seconds=0.01)
    time.sleep(0.01)
    assert timed.progress() == 1
    assert next(timed.run(shares)) < 1
    assert list(timed.run(shares))


@pytest.mark.parametrize("name", ["own", "em", pytest.param("nerd", marks=pytest.mark.slow)])
def test_a_debugged_run_gives_the_same_solution_and_stores_nothing(here, solver, name):
    chosen = solver("mine", DRIFTING % "", "n=5") if name == "own" else name
    command = [*RDBENCH, *RUN.split(), "--steps=12", "--set=n=5", "--json", f"--solver={chosen}"]
    debugged = subprocess.run([*command, "--debug"], capture_output=True, text=True, check=True)
    assert {path.name for path in here.iterdir()} <= {"mine.py"}
    (usual,) = rdbench.run(**TASK, solver=chosen, steps=12, params={"n": 5}).solution
    assert f'"sha256": "{usual["sha256"]}"' in debugged.stdout


def test_the_very_function_is_debugged_and_its_error_is_raised(here):
    seen = []

    def solve(problem):
        seen.append(os.getpid())
        yield Atoms(problem.train[:3])
        raise KeyError("mine")

    with pytest.raises(KeyError, match=r"(?s)mine.*in step 2"):
        rdbench.run(**TASK, solver=solve, debug=True)
    assert seen == [os.getpid()]


def test_a_breakpoint_gives_a_prompt_whose_time_does_not_count(solver):
    body = "secret = 6 * 7\nbreakpoint()\nyield Atoms(x[:9])"
    command = [*RDBENCH, *RUN.split(), "--seconds=1", "--debug", f"--solver={solver('mine', body)}"]
    typed = "p secret\ntime.sleep(1.5)\nc\n"
    ended = subprocess.run(command, input=typed, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert "(Pdb) 42" in ended.stdout
    assert re.search(r"(?m)^1 +mine.py:solve +\d", ended.stdout)


def test_figures_are_kept_by_step_and_shown(cli, here, solver):
    result = cli(RUN, "--steps=1000", "--solver", solver("mine", DRIFTING % "", "n=5"))
    log = pd.DataFrame(rdbench.load_results("runs").log[0])
    loss, rare = log.dropna(subset="loss"), log.dropna(subset="rare")
    assert (loss.loss == 1 / loss.steps).all()
    assert (rare.rare == rare.steps).all()
    assert (loss.steps.min(), loss.steps.max(), rare.steps.max()) == (1, 1000, 994)
    assert len(log) < 200
    assert "loss 0.001, rare 994" in result.out
    assert "circle, λ = 10: loss" in (here / "runs/gap-against-time.csv").read_text()


@pytest.mark.parametrize(
    ("call", "found"),
    [("loss=np.nan", "loss not finite"), ("loss=x", "loss is not one"), ("steps=1", "adds steps")],
)
def test_odd_figures(cli, solver, call, found):
    mine = solver("mine", f"problem.log({call})\nreturn Atoms(x[:3])")
    assert found in " ".join(cli(RUN, "--solver", mine).out.split())


@pytest.mark.parametrize(
    ("fault", "status", "place"),
    [
        ("1 / (41 - step)", "failed", "in step 41, after"),
        ("step < 41 or ctypes.string_at(0)", "failed", "in step 41, after"),
        ("x = x * np.nan if step == 41 else x", "invalid", "by step 52, after"),
    ],
)
def test_a_failure_has_its_step_and_the_trace_up_to_it(cli, here, solver, fault, status, place):
    mine = solver("mine", DRIFTING % fault, "n=5")
    assert cli(RUN, "--steps=100", "--solver", mine).status == 1
    ((_, record),) = rdbench.load_results("runs").iterrows()
    assert (record.status, place in record.reason) == (status, True), record.reason
    assert [point["steps"] for point in record.trace] == [1, 2, 4, 7, 12, 20, 32]
    assert all(point["gap"] > 0 for point in record.trace)
    assert max(entry["steps"] for entry in record.log) >= 39
    assert f"mine.py:solve ({status})" in (here / "runs/gap-against-time.csv").read_text()
    assert cli("report runs").status == 0


def test_repeated_options_are_a_sweep(cli, solver):
    mine = solver("mine", "return Atoms(x[:n] * scale)", "n=5, scale=1")
    options = "--set n=3 --set n=4 --set scale=1 --set scale=2 --samples 600 --dry-run --json"
    planned = cli(f"{RUN} {options} --solver", mine).json
    assert len({run["key"] for run in planned}) == 8
    table = rdbench.run(**TASK | {"samples": [50, 60]}, solver=mine, grid={"n": np.array([3, 4])})
    assert {(row.samples, row.params["n"]) for row in table.itertuples()} == {
        *((50, 3), (50, 4), (60, 3), (60, 4))
    }
    with pytest.raises(InputError, match="both params and grid"):
        rdbench.run(**TASK, solver=mine, params={"n": 3}, grid={"n": [4]})


def test_a_part_of_a_suite(cli):
    whole = cli("run standard --dry-run --json").json
    part = cli("run standard --source circle --dry-run --json").json
    assert part == [run for run in whole if run["source"] == "circle"] != []
    assert "unknown source of the suite" in cli("run standard --source cube-4").err
    assert "the slopes are" in cli("run standard --source circle --lam 7").err


def test_a_start_reaches_the_solver_and_is_never_ranked_with_a_cold_run(cli, solver):
    mine = solver("mine", "return problem.start or Atoms(x[:3])")
    good = rdbench.run(**TASK, solver="em", steps=20, out="earlier").iloc[0]
    cold = rdbench.run(**TASK, solver=mine).iloc[0]
    for start in (good.path, rdbench.load_solution(good.path)):
        warm = rdbench.run(**TASK, solver=mine, start=start).iloc[0]
        assert warm.gap == pytest.approx(good.gap, rel=1e-6)
    budgets = rdbench.load_results("runs").budget.tolist()
    assert budgets[0] == cold.budget == {"seconds": 10, "steps": None} != budgets[1]
    refusal = cli(RUN, "--solver=rd-vae", "--start", good.path)
    assert (refusal.status, "rd-vae takes no start" in refusal.err) == (2, True)
    assert cli("verify runs").status == 0


def test_close_settings_have_paired_intervals(cli, solver):
    mine = solver("mine", "return Atoms(x[:40] * scale + x.mean(0) * (1 - scale))", "scale=1")
    printed = cli(
        "run --source digits --lam 1 --set scale=0.6 --set scale=0.601 --solver", mine
    ).out
    table = rdbench.load_results("runs").sort_values("objective", ignore_index=True)
    x = rdbench.load_source("digits").sample("test")
    costs = [-np.log(np.exp(-Problem(train=x, lam=1).cost(x, y)).mean(1)) for y in points(table)]
    differences = costs[1] - costs[0]
    assert table.behind.tolist() == pytest.approx([0, differences.mean()])
    half = table.behind_high[1] - table.behind[1]
    assert half == pytest.approx(2 * differences.std() / len(x) ** 0.5, rel=0.4)
    assert half < table.objective_se[1] / 50
    assert re.search(r"objective +± +behind +±", printed)
    figure = rdbench.plot("digits", "runs", relative_to=f"scale={table.params[0]['scale']}")
    assert sorted(figure.high) == pytest.approx(table.behind_high.tolist())


def points(table):
    return [rdbench.load_solution(path).points for path in table.path]


def test_the_curve_of_one_solver_has_only_its_points(solver):
    mine = solver("mine", "return Atoms(x[:n])", "n=4")
    table = rdbench.curve("circle", solver=mine, params={"n": 8}, seconds=2)
    assert set(table.solver) == {"one atom", "mine.py:solve"}
    assert table.bits.max() <= 3.1


@pytest.mark.slow
def test_the_curve_of_one_solver_on_a_signal(solver):
    body = "return Mixture(0 * x[:1], x[:8].T[None])"
    series = np.random.default_rng(0).normal(size=2**17)
    source = {"kind": "array", "data": series, "tile": "auto"}
    table = rdbench.curve(source, solver=solver("mine", body), seconds=2)
    assert set(table.solver) == {"one atom", "mine.py:solve"}
