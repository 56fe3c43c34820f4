"""Macs, ARM, Windows and clusters, through mocks; and solvers as researchers write them."""

import os
import subprocess
import sys

import pytest
from helpers import ROOT
from packaging.requirements import Requirement

from rdbench import run
from rdbench.base import machine
from rdbench.supervision.parent import environment

TASK = {"source": "circle", "lam": 10, "samples": 500, "steps": 1}
POOL = """
    import multiprocessing
    import rdbench

    def remember(value):
        global SHARED
        SHARED = value

    def part(count):
        return SHARED[:count]

    def solve(problem, *, start="fork"):
        with multiprocessing.get_context(start).Pool(1, remember, [problem.train]) as pool:
            return rdbench.Atoms(pool.map(part, [9])[0])
"""


def test_processors_of_one_name_are_told_apart(here, write, monkeypatch):
    listing = "cpu family\t: 26\nmodel\t\t: 2\nmodel name\t: AMD EPYC \n"
    assert machine.processor_in(listing * 2) == "AMD EPYC (family 26, model 2)"
    arm = "CPU implementer\t: 0x41\nCPU architecture: 8\nCPU part\t: 0xd0c\n"
    assert machine.processor_in(arm * 2) == "ARM (implementer 0x41, part 0xd0c)"
    write("sysctl", "#!/bin/sh\necho Apple M4").chmod(0o755)
    monkeypatch.setenv("PATH", f"{here}:{os.environ['PATH']}")
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    assert machine.processor.__wrapped__() == "Apple M4"


def test_threads_reach_the_library_of_a_mac():
    assert environment(3, None)["VECLIB_MAXIMUM_THREADS"] == "3"


def test_torch_is_not_pinned_on_macos_13():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    (pin,) = (Requirement(line) for line in lines if line.startswith("torch=="))
    systems = [("darwin", "22.6.0"), ("darwin", "24.1.0"), ("linux", "6.1.0-22-amd64")]
    applies = [pin.marker.evaluate({"sys_platform": s, "platform_release": r}) for s, r in systems]
    assert applies == [False, True, True]


def test_windows_gets_one_line():
    code = "import sys; sys.modules['fcntl'] = None; from rdbench.__main__ import main; main()"
    ended = subprocess.run([sys.executable, "-c", code, "list"], capture_output=True, text=True)
    assert ended.returncode == 2
    assert ended.stderr.count("\n") == 1
    assert "WSL" in ended.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_a_figure_that_cannot_be_drawn_fails_no_command(here):
    command = f"{sys.executable} -m rdbench"
    script = f"""set -e; ulimit -v 16000000
        {command} run --source circle --lam 10 --samples 500 --seconds 1 --solver gaussian
        {command} curve berger --seconds 3
        {command} report runs
    """
    ended = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert ended.stderr.count("could not be drawn") == 3
    assert {"gap-against-time.csv", "berger-curve.csv"} <= {*os.listdir("runs")}  # noqa: PTH208
    assert (here / "site" / "index.html").exists()


def test_a_solver_has_no_arguments_to_parse(solver):
    body = "import argparse; argparse.ArgumentParser().parse_args()\nreturn Atoms(x[:9])"
    assert run(**TASK, solver=solver("mine", body)).status[0] == "ok"


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_pool_works_in_any_file_and_in_a_notebook(write, start):
    notebook = {"__name__": "__main__"}
    exec(write("pool_v1.2.py", POOL).read_text(), notebook)
    found = run(**TASK, solver=["pool_v1.2.py:solve", notebook["solve"]], params={"start": start})
    assert list(found.status) == ["ok", "ok"], list(found.reason)


def test_a_mistyped_import_is_a_failure(cli, solver):
    result = cli("run --source circle --lam 10 --steps 1 --solver", solver("mine", "import nunpy"))
    assert result.status == 1
    assert "'nunpy' (mine.py, line" in " ".join(result.out.split())
