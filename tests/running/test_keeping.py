"""A result is replaced whole and never by a failure, and an old one is not passed off as new."""

import itertools
import json
import os
import platform
import py_compile
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rdbench import load_results, run
from rdbench.base import atomic_files, machine

TASK = {"source": "digits", "lam": 2, "steps": 1}
ANOTHER_EACH_TIME = "return Atoms(np.random.default_rng().choice(x, 9))"


class Killed(BaseException):
    pass


def test_a_failed_repeat_leaves_the_good_result(here, cli, solver, monkeypatch):
    mine = solver("mine", "assert not os.getenv('FAIL'), 'it broke'\nreturn Atoms(x[:9])")
    good = run(**TASK, solver=mine)
    monkeypatch.setenv("FAIL", "1")
    failed = run(**TASK, solver=mine, force=True)
    assert failed.status[0] == "failed"
    assert "keeps the earlier result" in failed.reason[0]
    assert load_results("runs").objective[0] == good.objective[0]
    assert cli("verify runs --json").json["verified"] == 1
    assert "it broke" in next(Path("runs").glob("*.failed.log")).read_text()


@pytest.mark.parametrize("renames", range(3))
def test_a_kill_between_any_two_renames_leaves_a_whole_result(cli, solver, monkeypatch, renames):
    mine = solver("mine", ANOTHER_EACH_TIME)
    run(**TASK, solver=mine)
    replace, count = Path.replace, itertools.count()

    def fatal(path, target):
        if Path(target).parent.name == "runs" and next(count) >= renames:
            raise Killed
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", fatal)
        with pytest.raises(Killed):
            run(**TASK, solver=mine, force=True)
    assert cli("verify runs --json").json["verified"] == 1
    run(**TASK, solver=mine, force=renames < 2)
    assert sorted(path.suffix for path in Path("runs").iterdir()) == [".json", ".npz"]
    assert cli("verify runs --json").json["verified"] == 1


def test_a_record_beside_another_solution_is_made_again(cli, solver):
    mine = solver("mine", ANOTHER_EACH_TIME)
    run(**TASK, solver=mine)
    np.savez(next(Path("runs").glob("*.npz")), points=np.zeros((1, 64)))
    run(**TASK, solver=mine)
    assert cli("verify runs").status == 0


def test_only_what_dead_writers_left_is_swept(here):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    writers = {"dead": (platform.node(), ended.pid), "alive": (platform.node(), os.getpid())}
    writers["elsewhere"] = ("another.host", ended.pid)
    paths = {k: here / f".{'a' * 16}.{host}.{pid}.partial" for k, (host, pid) in writers.items()}
    paths |= {"old": here / f".{'b' * 16}.partial", "the user's": here / ".notes.partial"}
    for path in paths.values():
        path.touch()
    for name in ("old", "the user's"):
        os.utime(paths[name], (0, 0))
    atomic_files.write(here / "new", b"")
    assert {k for k, path in paths.items() if path.exists()} == {"alive", "elsewhere", "the user's"}


@pytest.mark.parametrize(
    "count",
    [
        "int(open('count.txt').read())",
        "int(np.loadtxt('count.txt'))",
        "int(subprocess.check_output(['cat', file]))",
    ],
)
def test_a_run_is_repeated_when_a_file_that_it_read_has_changed(here, solver, count):
    mine = solver("mine", f"return Atoms(x[: {count}])", "file=''")
    asked = {**TASK, "solver": mine, "params": {"file": "count.txt"} if "file" in count else {}}
    Path("count.txt").write_text("2")
    first = run(**asked)
    Path("count.txt").write_text("2")
    assert run(**asked).created[0] == first.created[0]
    Path("count.txt").write_text("90")
    assert run(**asked).objective[0] < first.objective[0]


def test_a_module_counts_also_if_only_its_bytecode_is_read(here, solver, write):
    mine = solver("mine", "return Atoms(x[: __import__('hel' + 'per').COUNT])")
    py_compile.compile(write("helper.py", "COUNT = 2"))
    first = run(**TASK, solver=mine)
    write("helper.py", "COUNT = 90")
    assert run(**TASK, solver=mine).objective[0] < first.objective[0]


def test_a_file_that_a_run_writes_or_a_library_reads_is_no_input(here, solver):
    body = """
        import scipy.stats, tempfile
        np.save("mine.npy", x[:9])
        with tempfile.NamedTemporaryFile() as file:
            open(file.name).read()
        with open(log, "a") as file:
            file.write("done")
        return Atoms(np.load("mine.npy"))
    """
    Path("mine.log").touch()
    run(**TASK, solver=solver("mine", body, "log='mine.log'"))
    assert json.loads(next(Path("runs").glob("*.json")).read_bytes())["modules"] == {}


def test_a_timed_run_on_other_threads_or_another_processor_is_another_run(
    here, solver, monkeypatch
):
    asked = {"source": "digits", "lam": 2, "solver": solver("mine", "return Atoms(x[:9])")}
    timed = [run(**asked, seconds=5, threads=threads) for threads in (1, 2)]
    assert [each.threads[0] for each in timed] == [1, 2]
    by_steps = run(**asked, steps=1, threads=1).key[0]
    monkeypatch.setattr(machine, "processor", lambda: "another")
    assert run(**asked, seconds=5, threads=1).key[0] != timed[0].key[0]
    assert run(**asked, steps=1, threads=2).key[0] == by_steps


def test_a_run_s_figure_replaces_no_file_of_the_user_s(here, cli, solver):
    own = {"gap-against-time.png": "a picture", "gap-against-time-2.csv": "a table"}
    for name, text in own.items():
        Path(name).write_text(text)
    mine = solver("mine", "return Atoms(x[:9])")
    for lam in (1, 2):
        shown = cli(f"run --source digits --lam {lam} --seconds 5 --out . --solver {mine}").out
        assert "gap-against-time-3.png" in shown
    assert {name: Path(name).read_text() for name in own} == own


def test_a_curve_s_picture_replaces_no_file_of_the_user_s(here, cli):
    Path("bernoulli-curve.png").write_text("mine")
    assert cli("curve bernoulli --seconds 2 --out .").status == 0
    assert Path("bernoulli-curve.png").read_bytes() == b"mine"
    assert len(list(here.glob("bernoulli-curve-*.png"))) == 1
