"""A site is never lost, and holds nothing private."""

import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import record

from rdbench import run


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files}


def test_a_full_disk_leaves_the_old_site(cli, stored, monkeypatch):
    assert cli("report", stored("runs", record("a", 1))).status == 0
    before = contents("site")
    write_bytes = Path.write_bytes

    def full(path, content):
        if path.suffix == ".html":
            raise OSError(errno.ENOSPC, "No space left on device", str(path))
        return write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", full)
    assert cli("report", stored("runs", record("b", 2))).status != 0
    assert contents("site") == before


@pytest.mark.slow
def test_two_reports_may_share_a_folder(here, stored):
    command = [sys.executable, "-m", "rdbench", "report", stored("runs", record("a", 1))]
    with subprocess.Popen(command) as first, subprocess.Popen(command) as second:
        assert (first.wait(), second.wait()) == (0, 0)


def test_nothing_that_a_solver_said_of_private_rows_is_published(here, cli, solver):
    np.save("private.npy", 7654321 + np.random.default_rng(0).random((400, 2)))
    slip = solver("slip", "raise ValueError(f'expected a matrix, got {x[:3, 0]}')")
    run(source="private.npy", lam=1, steps=1, solver=slip)
    for options, is_shown in (("", False), ("--show-rows", True)):
        assert cli(f"report runs {options}").status == 0
        assert any(b"7654321." in text for text in contents("site").values()) == is_shown


def test_no_path_of_the_machine_is_published(here, cli, solver):
    slip = solver("slip", "open(config)", "config=''")
    for folder in ("a", "b"):
        solver(f"{folder}/mine", f"return Atoms(x[: ord('{folder}')])", "config=''")
    solvers = [slip, *(f"{here}/{folder}/mine.py:solve" for folder in "ab")]
    np.save("own.npy", np.random.default_rng(0).random((400, 2)))
    params = {"config": str(here / "My Files" / "absent.json")}
    run(source=["digits", here / "own.npy"], lam=[1, 2], seconds=5, solver=solvers, params=params)
    assert cli("report runs").status == 0
    site = contents("site")
    for private in (here.parent.name, here.name[:20], "My Files"):
        assert not [path for path, text in site.items() if private in f"{path}{text}"]
    assert any(b"FileNotFoundError" in text for text in site.values())
