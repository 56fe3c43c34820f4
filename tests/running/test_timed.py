"""That no solver gets more than another, and that a record says when one got less."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from rdbench import Atoms, load_source, run, score
from rdbench.supervision import contention
from rdbench.supervision.contention import Usage

LEARNER = """
    seen = {}
    def apply(rows, seed):
        print("applied", flush=True)
        known = np.array([seen.get(row.tobytes(), x.mean(axis=0)) for row in rows])
        seen.update({row.tobytes(): row for row in rows})
        return known, np.zeros(len(rows))
    while True:
        print("step", flush=True)
        yield Channel(apply)
        time.sleep(0.05)
"""


@pytest.mark.parametrize("budget", [{"steps": 9}, {"seconds": 1}])
def test_a_channel_cannot_learn_the_held_out_rows(here, solver, budget):
    record = run(source="digits", lam=2, solver=solver("learner", LEARNER), **budget).iloc[0]
    mean = Atoms(load_source("digits").sample().mean(axis=0, keepdims=True))
    honest = score("digits", mean, 2).objective
    assert [point["objective"] for point in record.trace] == pytest.approx(
        [honest] * len(record.trace)
    )
    assert (record.objective, len(record.trace) > 2) == (pytest.approx(honest), True)
    (log,) = (path.read_text() for path in (here / "runs").glob("*.log"))
    assert "step" not in log.partition("applied")[2]


@pytest.mark.parametrize("late", ["time.sleep(1.1)", "ctypes.PyDLL(None).sleep(99)"])
def test_a_copy_of_a_channel_keeps_the_globals_that_it_had(write, late):
    program = f"""
        import ctypes, time
        import numpy as np
        from rdbench import Channel

        gain = 0.0

        def apply(rows, seed):
            return gain * rows, np.full(len(rows), 9.0)

        def solve(problem):
            global gain
            for gain in (0.0, 0.5):
                yield Channel(apply)
                time.sleep(0.1)
            gain = 1.0
            {late}
            yield Channel(apply)
    """
    write("mine.py", program)
    record = run(source="circle", lam=10, solver="mine.py:solve", seconds=1).iloc[0]
    expected = [9 + 10 * 1.2 / 2, 9 + 10 * 1.2 / 8]  # E‖x‖² is 1.2
    assert [point["objective"] for point in record.trace] == pytest.approx(expected, rel=0.02)
    assert "partial" in record["flags"]


@pytest.mark.parametrize(("pause", "status"), [(0, "ok"), (9, "timeout")])
def test_a_channel_that_cannot_be_copied_is_scored_unless_it_is_late(solver, pause, status):
    body = f"""
        lock = __import__("threading").Lock()
        yield Channel(lambda rows, seed: (0 * rows, np.full(len(rows), lock.locked())))
        time.sleep({pause})
    """
    record = run(source="digits", lam=2, solver=solver("mine", body), seconds=1).iloc[0]
    assert record.status == status
    assert ("cannot be copied" in record.reason) == bool(pause)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who had a core")
def test_a_busy_process_on_the_same_core_is_flagged_and_the_run_repeated(here, solver):
    core = min(os.sched_getaffinity(0))
    spin = """
        print(os.getenv("GOMP_SPINCOUNT"))
        while sum(range(100_000)):
            yield Atoms(x[:9])
    """
    busy = f"import os\nos.sched_setaffinity(0, [{core}])\nwhile True: pass"
    task = {"source": "circle", "lam": 10, "seconds": 2, "solver": solver("mine", spin)}
    # Linux shares a core between sessions, and ours may have spent its share on other tests.
    with subprocess.Popen([sys.executable, "-c", busy], start_new_session=True) as neighbour:
        try:
            first = run(**task, threads=2).iloc[0]
        finally:
            neighbour.kill()
    assert "contended" in first["flags"]
    assert next((here / "runs").glob("*.log")).read_text() == "300\n"
    assert run(**task, threads=2).created[0] > first.created


def test_the_harness_s_own_start_does_not_make_idle_cores_look_busy(here, solver, monkeypatch):
    earlier = set(psutil.Process().children())

    def has_started_a_process(cores):
        return not earlier.issuperset(psutil.Process().children())

    monkeypatch.setattr(contention, "are_busy", has_started_a_process)
    monkeypatch.delenv("GOMP_SPINCOUNT", raising=False)
    body = """
        print(os.getenv("GOMP_SPINCOUNT"))
        yield Atoms(x[:9])
    """
    run(source="digits", lam=2, steps=1, threads=2, solver=solver("mine", body))
    assert next((here / "runs").glob("*.log")).read_text() == "None\n"


@pytest.mark.parametrize(
    ("others", "waiting", "contended"), [(6, 4, True), (9, 0.2, False), (0.2, 9, False)]
)
def test_a_spare_core_or_a_solver_s_own_threads_are_no_contention(others, waiting, contended):
    assert Usage(10, others, waiting).contended_since(Usage(0, 0, 0)) == contended


def test_a_run_does_not_inherit_what_slows_it_under_dask(here, solver, monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    body = "assert os.getenv('MALLOC_TRIM_THRESHOLD_') != '65536'\nyield Atoms(x[:9])"
    assert run(source="circle", lam=10, steps=1, solver=solver("mine", body)).status[0] == "ok"


def test_a_point_that_a_constant_beats_is_flagged(here):
    found = run(source="bernoulli", lam=[1e-6, 2], solver="ba", steps=50)
    assert list(found.distortion) == pytest.approx([0.5, 0.1192], abs=1e-3)
    assert ["unconverged" in flags for flags in found["flags"]] == [True, False]


@pytest.mark.parametrize("budget", [{"steps": 3}, {"seconds": 1}])
def test_a_solver_that_ends_before_its_budget_is_said_to(cli, solver, budget):
    solvers = [solver("once", "yield Atoms(x[:9])"), solver("on", "while True: yield Atoms(x[:9])")]
    reasons = run(source="circle", lam=10, solver=solvers, **budget).reason
    assert "before its budget" in reasons[0]
    assert list(reasons.isna()) == [False, True]


PUT_OFF = {
    "an array": """
        class Lazy:
            def block_until_ready(self):
                return self
            def __array__(self, *_, **__):
                time.sleep(0.8)
                return np.array(x[:50])
        return Atoms(Lazy())
    """,
    "a tensor": """
        class Lazy:
            def detach(self):
                return self
            clone = cpu = resolve_conj = detach
            def to_dense(self):
                time.sleep(0.8)
                return torch.zeros(5, 2)
        return Atoms(Lazy())
    """,
    "a module": """
        class Lazy(torch.nn.Module):
            is_fitted = False
            def forward(self, x):
                if not self.is_fitted:
                    time.sleep(0.8)
                self.is_fitted = True
                return 1 * x, 0 * x
        return Autoencoder(Lazy(), torch.nn.Identity())
    """,
}


@pytest.mark.parametrize("what", PUT_OFF)
def test_work_that_is_put_off_until_the_solution_is_read_is_on_the_clock(solver, write, what):
    lazy = solver("lazy", PUT_OFF[what])
    if "torch" in PUT_OFF[what]:
        write("lazy.py", "import torch\n" + Path("lazy.py").read_text())
    assert run(source="circle", lam=10, solver=lazy, seconds=0.3).status[0] == "timeout"
    assert run(source="circle", lam=10, solver=lazy, seconds=20).seconds[0] >= 0.8


def test_an_array_that_is_changed_after_it_was_yielded_counts_as_it_was(solver):
    body = """
        y = np.zeros((1, 2))
        view = y[:]
        view.flags.writeable = False
        yield Atoms(view)
        yield Atoms(view)
        y += 9
        time.sleep(9)
    """
    record = run(source="circle", lam=10, solver=solver("mine", body), seconds=0.5).iloc[0]
    assert record.objective == pytest.approx(10 * 1.2 / 2, rel=0.02)
