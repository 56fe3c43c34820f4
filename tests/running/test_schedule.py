"""Nothing finished is lost when the client, the disk or a record breaks."""

import errno
import os
import random
import signal
import subprocess
import sys
import time

import pytest
from helpers import alive, pids, wait_for

from rdbench import load_results, run
from rdbench.records.schema import Record
from rdbench.records.store import read

# A shell's background job ignores Ctrl-C, and its children inherit that.
CLIENT = """
import signal, rdbench.__main__
signal.signal(signal.SIGINT, signal.default_int_handler)
rdbench.__main__.main()
"""
BODY = "print(os.getpid(), file=open('pids', 'a'), flush=True)\ntime.sleep({})\nreturn Atoms(x[:5])"


def start(here, solver, seeds):
    (scratch := here / "scratch").mkdir(exist_ok=True)
    options = (
        f"run --source circle --lam 10 --samples 99 --seconds 999 --seeds {seeds} --solver {solver}"
    )
    return subprocess.Popen(
        [sys.executable, "-c", CLIENT, *options.split()],
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    )


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_no_solver_outlives_its_client(here, solver, sent):
    client = start(here, solver("long", BODY.format(999)), 1)
    (pid,) = wait_for(lambda: pids(here / "pids"))
    client.send_signal(sent)
    errors = client.communicate(timeout=60)[1].decode()
    wait_for(lambda: not alive(pid) and not any((here / "scratch").iterdir()))
    assert client.returncode == (130 if sent == signal.SIGINT else -9)
    assert "Traceback" not in errors
    assert not list((here / "runs").glob("*.json"))


@pytest.mark.parametrize("library", ["numpy", "typer", "pydantic"])
def test_ctrl_c_during_an_import_gives_one_line(here, write, library):
    body = """
        import signal
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("as an extension module reports it")
    """
    write(f"{library}.py", body)
    ended = subprocess.run([sys.executable, "-c", CLIENT, "list"], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (130, "interrupted\n")


def test_kills_at_random_moments_lose_nothing(here, solver):
    mine, rng, seen = solver("mine", BODY.format(0)), random.Random(0), {}
    for _ in range(4):
        client, before = start(here, mine, 6), len(pids(here / "pids"))
        wait_for(lambda: len(pids(here / "pids")) > before or client.poll() is not None)  # noqa: B023
        time.sleep(rng.uniform(0, 0.8))
        client.kill()
        client.communicate()
        records = {path: read(path, Record) for path in (here / "runs").glob("*.json")}
        assert all(records[path] == record for path, record in seen.items())
        assert all(path.with_suffix(".npz").exists() for path in records)
        seen = records
    assert start(here, mine, 6).wait() == 0
    assert sorted(load_results("runs").seed) == list(range(6))


def test_two_commands_share_a_folder_and_the_work(here, solver):
    clients = [start(here, solver("mine", BODY.format(0.3)), 4)]
    clients.append(start(here, "mine.py:solve", 4))
    assert [client.wait() for client in clients] == [0, 0]
    assert len(load_results("runs")) == len(pids(here / "pids")) == 4


def test_a_full_disk_gets_a_message_and_spoils_nothing(here, solver, cli, monkeypatch):
    command = "run --source circle --lam 10 --samples 99 --solver " + solver("mine", BODY.format(0))
    assert cli(command).status == 0
    before = {path: path.read_bytes() for path in (here / "runs").iterdir()}

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    result = cli(command, "--force")
    assert result.status == 1
    assert "the disk is full" in result.err.splitlines()[-1]
    assert {path: path.read_bytes() for path in (here / "runs").iterdir()} == before


def test_a_damaged_record_is_made_again(here, solver):
    options = {
        "source": "circle",
        "lam": 10,
        "samples": 99,
        "solver": solver("mine", BODY.format(0)),
    }
    first = run(**options)
    (path,) = (here / "runs").glob("*.json")
    path.write_text(path.read_text()[:200])
    assert run(**options).objective[0] == first.objective[0] == read(path, Record).objective
