"""The rules of measurement, on real processes."""

import hashlib
import json
import subprocess
import sys
import time

import numpy as np
import pytest
from helpers import alive, pids, ring

from rdbench import Atoms, Channel, InputError, load_results, load_source, run, score

TASK = {"source": "circle", "lam": 10, "samples": 500}


def one(name, **options):
    return run(**TASK | options, solver=name).iloc[0]


def stored(here):
    (path,) = (here / "runs").glob("*.npz")
    return np.load(path)["points"]


def test_a_record_holds_what_was_asked_and_what_was_found(here, solver):
    record = one(
        solver("mine", "while True:\n    yield Atoms(x[:n])", "n=5"), steps=9, params={"n": 7}
    )
    expected = score("circle", Atoms(load_source("circle").sample(samples=500)[:7]), 10)
    assert (record.status, record.steps, record.params) == ("ok", 9, {"n": 7})
    assert (record.gap, record.gap_se) == pytest.approx((expected.gap, expected.gap_se))
    assert record.objective == pytest.approx(record.rate + 10 * record.distortion)
    assert [point["steps"] for point in record.trace] == [1, 2, 4, 7, 9]
    assert record.trace[0]["gap"] == pytest.approx(record.gap, rel=0.1)
    (path,) = (here / "runs").glob("circle_lam10_mine-py-solve_seed0_*.npz")
    assert record.solution["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_function_from_a_notebook_runs_with_its_closure(here):
    points = ring(12)
    record = one(lambda problem, scale=2.0: Atoms(points * scale), params={"scale": 1})
    assert record.gap == pytest.approx(2.3128267e-05, rel=0.05)


@pytest.mark.parametrize("start", [["script.py"], ["-m", "script"]])
def test_a_function_from_a_script_runs_and_resumes(here, write, start):
    script = """
        import rdbench
        def mine(problem):
            return rdbench.Atoms(problem.train[:9])
        print(*rdbench.run(source="circle", lam=10, solver=mine, samples=99).status)
    """
    write("script.py", script)
    for _ in range(2):
        assert subprocess.check_output([sys.executable, *start], text=True) == "ok\n"
    assert len(list((here / "runs").glob("*.json"))) == 1


@pytest.mark.parametrize("budget", [{"steps": 5}, {"seconds": 2}])
def test_an_unchanging_channel_has_a_flat_trace(here, budget):
    def apply(x, seed):
        return x + np.random.default_rng(seed).normal(0, 0.3, x.shape), np.full(len(x), 3.0)

    def steady(problem):
        while True:
            yield Channel(apply)
            time.sleep(0.2)

    gaps = [point["gap"] for point in one(steady, **budget).trace]
    assert len(gaps) > 1
    assert np.ptp(gaps) < 1e-12


def test_seeds_draw_the_training_sample_and_steps_repeat(here, solver):
    mine = solver("mine", "yield Atoms(x[:9] + np.random.rand())")
    first, again = (run(**TASK, solver=mine, steps=1, seeds=2, force=True) for _ in range(2))
    assert list(first.objective) == list(again.objective)
    assert first.objective.nunique() == 2


@pytest.mark.parametrize("library", ["np.array", "__import__('torch').tensor"])
def test_the_last_solution_within_the_budget_counts(here, solver, library):
    body = f"""
        y = {library}([[1.0, 0.0]])
        yield Atoms(y)
        y += 1
        yield Atoms(y)
        y += 1
        yield Atoms(y)
        y += 1
        while problem.progress() < 1:
            time.sleep(0.01)
        yield Atoms(y)
    """
    record = one(solver("mine", body), seconds=1)
    assert (record.steps, stored(here).tolist()) == (3, [[3, 2]])
    assert record.seconds <= 1


def test_imports_are_off_the_clock(write):
    write(
        "slow.py",
        """
        import time
        from rdbench import Atoms
        time.sleep(1.5)
        def solve(problem):
            return Atoms(problem.train[:3])
    """,
    )
    assert one("slow.py:solve", seconds=1).status == "ok"


def test_a_channel_is_applied_off_the_clock_and_never_after_a_late_step(solver):
    body = """
        gain = [0.5]
        def apply(rows, seed):
            time.sleep(1.5)
            return gain[0] * rows, np.full(len(rows), 9.0)
        yield Channel(apply)
        gain[0] = 1.0
        time.sleep(1.1)
        yield Channel(apply)
    """
    record = one(solver("mine", body), seconds=1)
    assert record.distortion == pytest.approx(1.2 / 8, rel=0.05)
    assert record["flags"] == ["self-reported", "partial", "stalled"]


FAULTS = {
    "raises": ("raise ValueError('no luck')", "failed", "ValueError: no luck (raises.py, line"),
    "raises_late": ("yield Atoms(x[:2])\n1 / 0", "failed", "ZeroDivisionError"),
    "exits": ("sys.exit(0)", "failed", "SystemExit"),
    "exits_hard": ("yield Atoms(x[:2])\nos._exit(0)", "failed", "exited with status 0"),
    "segfaults": ("ctypes.string_at(0)", "failed", "SIGSEGV"),
    "kills_group": ("os.killpg(0, signal.SIGKILL)", "failed", "SIGKILL"),
    "hoards": (
        "kept = [np.ones(10**6) for _ in range(250)]\ntime.sleep(99)",
        "failed",
        "out of memory",
    ),
    "reads_stdin": ("input()", "failed", "EOFError"),
    "writes_train": ("x[0] = 0", "failed", "read-only"),
    "unlocks_train": ("x.flags.writeable = True", "failed", "WRITEABLE"),
    "nan": ("yield Atoms(x[:2] * np.nan)", "invalid", "NaN"),
    "wrong_shape": ("yield Atoms(x[:5].T)", "invalid", "(2, 5)"),
    "wrong_type": ("yield x", "invalid", "it gave ndarray"),
    "nothing": ("pass", "invalid", "no solution"),
    "hangs": ("time.sleep(999)", "timeout", "no solution within 2 s"),
    "holds_the_gil": (
        "signal.signal(signal.SIGTERM, signal.SIG_IGN)\nctypes.PyDLL(None).sleep(999)",
        "timeout",
        "hung",
    ),
    "hangs_late": ("yield Atoms(x[:2])\ntime.sleep(999)", "ok", "no new solution"),
    "declines": ("raise Unsupported('only scalars')", "unsupported", "only scalars"),
    "lacks": ("import no_such_library", "failed", "check its spelling"),
    "fine": ("return Atoms(x[:20])", "ok", ""),
}


def test_each_fault_leaves_a_true_record_and_harms_no_other_run(here, solver):
    mark = "print(os.getpid(), file=open('pids', 'a'), flush=True)\n"
    names = [solver(name, mark + body) for name, (body, _, _) in FAULTS.items()]
    options = {**TASK, "solver": names, "seconds": 2, "memory_limit": "400MB"}
    records = run(**options).fillna({"reason": ""})
    for (name, (_, status, reason)), record in zip(
        FAULTS.items(), records.itertuples(), strict=True
    ):
        assert (name, record.status) == (name, status)
        assert reason in record.reason
        assert np.isfinite(record.objective) == (status == "ok")
    assert not any(map(alive, pids(here / "pids")))
    assert list(run(**options).created) == list(records.created)
    assert len(pids(here / "pids")) == len(FAULTS)


def test_children_die_with_their_run_even_if_they_detach(here, solver):
    body = """
        print(subprocess.Popen(["sleep", "999"]).pid, file=open("pids", "w"), flush=True)
        subprocess.run("sleep 999 & echo $! >> pids", shell=True, start_new_session=True)
        return Atoms(x[:2])
    """
    assert one(solver("parent", body)).status == "ok"
    assert [alive(pid) for pid in pids(here / "pids")] == [False] * (1 + (sys.platform == "linux"))


def test_a_flood_of_output_leaves_a_small_log_and_clean_json(here, solver, cli):
    body = """
        print("first")
        for _ in range(999):
            print("x" * 99999)
        print("last", file=sys.stderr)
        return Atoms(x[:2])
    """
    result = cli("run --source circle --lam 10 --steps 1 --json --solver", solver("loud", body))
    assert result.json[0]["status"] == "ok"
    (log,) = (path.read_text() for path in (here / "runs").glob("*.log"))
    assert (log[:5], log[-5:]) == ("first", "last\n")
    assert len(log) < 65_000


def test_the_time_limit_ends_a_run_by_steps(solver):
    record = one(solver("slow", "time.sleep(999)"), steps=5, time_limit=2)
    assert (record.status, record.reason) == (
        "timeout",
        "no solution: it was killed at the time limit of 2 s",
    )


def test_only_what_changed_runs_again(here, write, solver):
    write("lib/__init__.py", "")
    write("lib/size.py", "from .base import N")
    write("lib/base.py", "N = 2")
    uses = solver("uses", "from lib.size import N\nreturn Atoms(x[:N])", "a=1, b=2")
    other = solver("other", "return Atoms(x[:3])")
    first = run(**TASK, solver=[uses, other], params={"a": 5, "b": 2})
    reordered = run(**TASK, solver=[other, f"./{uses}"], params={"uses.a": 5})
    assert set(reordered.created) == set(first.created)
    write("lib/base.py", "N = 1")
    edited = run(**TASK, solver=[uses, other], params={"a": 5})
    assert list(edited.created == first.created) == [False, True]
    newest = load_results("runs").set_index("solver")
    assert len(newest) == 2
    assert newest.objective[uses] == edited.objective[0] != first.objective[0]


def test_naming_the_default_number_of_samples_changes_nothing(here, solver):
    mine = solver("mine", "return Atoms(x[:3])")
    task = {"source": "gaussian", "lam": 2, "solver": mine}
    assert list(run(**task).created) == list(run(**task, samples=100_000).created)


def test_resuming_loads_no_data_but_sees_an_edited_file(here, solver, monkeypatch):
    mine, rows = (
        solver("mine", "return Atoms(x[:3])"),
        np.random.default_rng(0).normal(size=(50, 2)),
    )
    np.save("rows.npy", rows)
    first = one(mine, source="rows.npy")
    with monkeypatch.context() as patch:
        patch.setattr("rdbench.sources.own_data.read", pytest.fail)
        assert one(mine, source="rows.npy").created == first.created
    np.save("rows.npy", 2 * rows)
    assert one(mine, source="rows.npy").objective > first.objective


def test_failures_rerun_only_when_asked_or_when_their_library_arrives(
    here, write, solver, monkeypatch
):
    flaky = solver("flaky", "assert os.path.exists('ready')\nreturn Atoms(x[:2])")
    assert one(flaky).status == "failed"
    write("ready", "")
    assert one(flaky).status == "failed"
    assert one(flaky, retry_failed=True).status == "ok"
    assert not list((here / "runs").glob("*.log"))
    write("r.yaml", "solvers: {needy: {run: 'needy.py:solve', extra: torch}}")
    solver("needy", "import newcomer\nreturn Atoms(x[:2])")
    reason = one("needy", registry="r.yaml").reason
    assert reason.startswith("newcomer is not installed: pip install 'torch>=")
    monkeypatch.syspath_prepend(write("site-packages/newcomer.py", "").parent)
    assert one("needy", registry="r.yaml").status == "ok"


def test_code_edited_in_mid_suite_is_not_recorded_under_its_old_key(here, solver):
    editor = solver("editor", "open('second.py', 'a').write('\\nedited = 1')\nreturn Atoms(x[:2])")
    with pytest.raises(
        InputError, match=r"second.py:solve cannot run .* not the code that was planned"
    ):
        run(**TASK, solver=[editor, solver("second", "return Atoms(x[:2])")])
    assert list(load_results("runs").solver) == [editor]


def test_records_from_other_hardware_are_kept_with_a_warning(here, solver, caplog):
    mine = solver("mine", "return Atoms(x[:2])")
    one(mine)
    (path,) = (here / "runs").glob("*.json")
    record = json.loads(path.read_text())
    path.write_text(
        json.dumps(
            record | {"versions": {"numpy": "0.1"}, "machine": record["machine"] | {"cpu": "Z80"}}
        )
    )
    assert one(mine).machine["cpu"] == "Z80"
    assert "Z80" in caplog.text
    assert "numpy 0.1" in caplog.text


def test_a_solution_s_file_holds_its_arrays_alone(here, solver):
    run(source="circle", lam=10, steps=1, solver=solver("mine", "yield Atoms(x[:9])"))
    assert list(np.load(next((here / "runs").glob("*.npz")))) == ["points"]
