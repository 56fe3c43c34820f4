"""A run that is forked from a server is like one in a new interpreter."""

import os

import psutil
import pytest
from helpers import wait_for

from rdbench import run
from rdbench.supervision import fork_server

TASK = {"source": "digits", "lam": 2, "steps": 1, "force": True}


@pytest.fixture
def printed(here, solver):
    """Run a solver that prints an expression, and give what it printed."""

    def printed(expression, **options):
        mine = solver("mine", f"print({expression})\nreturn Atoms(x[:2])")
        (record,) = run(**TASK, solver=mine, **options).itertuples()
        assert record.status == "ok", record.reason
        return next((here / "runs").glob(f"*{record.key[:12]}.log")).read_text().strip()

    return printed


def test_runs_share_a_server_and_no_state(printed):
    server = "__import__('psutil').Process().parent().ppid()"
    mark = f"{server}, vars(np).setdefault('mark', os.getpid())"
    first, second = (printed(mark).split() for _ in range(2))
    assert first[0] == second[0]
    assert first[1] != second[1]


def test_a_run_has_the_environment_and_the_folder_of_the_moment(here, printed, monkeypatch):
    for value in ("a", "b"):
        monkeypatch.setenv("COLOUR", value)
        assert printed("os.environ['COLOUR'], os.getcwd()") == f"{value} {here.resolve()}"
    blas = "__import__('threadpoolctl').threadpool_info()[0]['num_threads']"
    assert printed(blas, threads=1) == "1"


def test_a_user_s_solver_may_configure_jax_before_it_imports_it(write):
    program = """
        import os
        os.environ["JAX_ENABLE_X64"] = "1"
        import jax.numpy as jnp
        from rdbench import Atoms

        def solve(problem):
            assert jnp.ones(1).dtype == "float64"
            return Atoms(problem.train[:2])
    """
    write("mine.py", program)
    assert list(run(**TASK, solver=["em", "mine.py:solve"]).status) == ["ok", "ok"]


def test_the_memory_of_a_very_short_run_is_known(solver):
    mine = solver("mine", "np.ones(25_000_000)\nreturn Atoms(x[:2])")
    assert 200e6 < run(**TASK, solver=mine).peak_memory[0] < 400e6


def test_a_server_that_was_killed_is_replaced(printed):
    printed("1")
    server = list(fork_server._servers.values())[-1].process
    server.kill()
    server.wait()
    assert printed("2") == "2"


def test_idle_servers_are_few(printed, monkeypatch):
    for value in range(fork_server.MOST_SERVERS + 1):
        monkeypatch.setenv("COLOUR", str(value))
        printed("1")

    def servers():
        children = psutil.Process(os.getpid()).children()
        return [
            each
            for each in children
            if each.status() != psutil.STATUS_ZOMBIE and "fork_server" in " ".join(each.cmdline())
        ]

    wait_for(lambda: len(servers()) == fork_server.MOST_SERVERS, seconds=10)
