"""Runs on several cores, on Dask and on Slurm. Every server is our own, on loopback."""

import getpass
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import get_context
from pathlib import Path

import psutil
import pytest
from helpers import RDBENCH, alive, pids, wait_for

from rdbench import InputError, run
from rdbench.base import machine

TASK = {"source": "circle", "lam": 10, "samples": 5000, "steps": 20, "seeds": 2}
NUMBERS = ["solver", "seed", "status", "objective", "gap", "train_objective", "threads", "key"]


@contextmanager
def server(*command, **options):
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


@pytest.fixture
def dask(here, free_port):
    from distributed import Client

    port, local = (
        free_port(),
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    with ExitStack() as stack:
        stack.enter_context(server(*dask, "scheduler", "--port", str(port), *local))
        worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]
        workers = [stack.enter_context(server(*worker)) for _ in range(2)]
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers


@pytest.mark.slow
def test_dask_gives_the_numbers_of_a_local_run(dask, solver):
    solvers = ["wgd", solver("mine", "yield Atoms(x[:9])")]
    remote = run(**TASK, solver=solvers, scheduler=dask[0], out="remote")
    local = run(**TASK, solver=solvers, threads=1)
    assert set(remote.status) == {"ok"}
    assert remote[NUMBERS].equals(local[NUMBERS])


@pytest.mark.slow
def test_a_killed_worker_costs_only_a_retry(here, dask, solver):
    body = """
        first = not os.path.exists("pids")
        print(os.getpid(), file=open("pids", "a"), flush=True)
        time.sleep(999 * first)
        return Atoms(x[:9])
    """
    with ThreadPoolExecutor() as pool:
        records = pool.submit(
            run, **TASK | {"seeds": 1}, solver=solver("mine", body), scheduler=dask[0]
        )
        (pid,) = wait_for(lambda: pids(here / "pids"))
        (worker,) = (
            w for w in dask[1] if w.pid in [p.pid for p in psutil.Process(int(pid)).parents()]
        )
        worker.kill()
        assert list(records.result().status) == ["ok"]
    assert [alive(pid) for pid in pids(here / "pids")] == [False, False]


@pytest.mark.slow
def test_a_killed_client_stops_its_runs_on_the_workers(here, dask, solver):
    mine = solver("mine", "print(os.getpid(), file=open('pids', 'a'), flush=True)\ntime.sleep(999)")
    options = f"run --source circle --lam 10 --seconds 999 --solver {mine} --scheduler {dask[0]}"
    with server(*RDBENCH, *options.split()):
        (pid,) = wait_for(lambda: pids(here / "pids"))
    assert wait_for(lambda: not alive(pid))


def test_an_unreachable_scheduler_is_a_clear_error(cli, free_port):
    result = cli(
        f"run --source circle --lam 10 --solver ba --scheduler tcp://127.0.0.1:{free_port()}"
    )
    assert result.status == 2
    assert "no Dask scheduler answers at tcp://127.0.0.1" in result.err


def test_any_executor_will_do(here, solver):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = run(**TASK, solver=solver("mine", "yield Atoms(x[:9])"), executor=pool)
    assert list(found.status) == ["ok", "ok"]


class Elsewhere(ThreadPoolExecutor):
    """A worker on which something is not as it is on the client."""

    def __init__(self, change):
        super().__init__(1)
        self.change = change

    def submit(self, function, *arguments):
        self.change()
        return super().submit(function, *arguments)


@pytest.mark.parametrize("name", ["mine.py", "rows.csv"])
def test_a_worker_names_the_file_that_it_lacks(here, write, solver, name):
    write("rows.csv", "x\n" + "0.5\n" * 9)
    pool = Elsewhere(lambda: (here / name).unlink(missing_ok=True))
    with pytest.raises(
        InputError, match=f"{name} is missing; every worker must see the same files"
    ):
        run(
            source="rows.csv",
            lam=1,
            solver=solver("mine", "yield Atoms(x)"),
            executor=pool,
            device="cpu",
        )


def test_another_version_on_a_worker_is_an_error(here, monkeypatch):
    pool = Elsewhere(lambda: monkeypatch.setattr(machine, "version", lambda _: "0.0.1"))
    with pytest.raises(InputError, match=r"a worker has rdbench 0\.0\.1"):
        run(source="circle", lam=10, solver="ba", executor=pool, device="cpu")


@pytest.mark.skipif(
    sys.platform != "linux" or len(machine.cores()) < 2, reason="needs two cores to pin"
)
def test_jobs_divide_the_cores(here, solver, own_cores, monkeypatch):
    monkeypatch.setattr(machine, "cores", lambda: own_cores)
    mine = solver("mine", "print(*os.sched_getaffinity(0))\nyield Atoms(x[:9])")
    found = run(**TASK, solver=mine, jobs=2, device="cpu")
    first, second = (set(path.read_text().split()) for path in (here / "runs").glob("*.log"))
    assert not first & second
    assert list(found.threads) == [len(first), len(second)]


@pytest.fixture
def short_folder():
    """Slurm keeps sockets in its folder, and a socket's path has at most 108 bytes."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)


@pytest.fixture
def slurm(here, short_folder, write, free_port, monkeypatch):
    if not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "sinfo"))) or os.geteuid():
        pytest.skip("needs Slurm's daemons, and root to start them")
    settings = {
        "ClusterName": "rdbench",
        "SlurmctldHost": "localhost(127.0.0.1)",
        "SlurmctldPort": free_port(),
        "SlurmdPort": free_port(),
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "SlurmUser": getpass.getuser(),
        "AuthType": "auth/none",
        "CredType": "cred/none",
        "ProctrackType": "proctrack/linuxproc",
        "SelectType": "select/cons_tres",
        "SlurmdLogFile": here / "slurmd.log",
        "SlurmctldLogFile": here / "slurmctld.log",
        "SelectTypeParameters": "CR_Core",
        "SlurmdParameters": "config_overrides",
        **{
            key: short_folder / key
            for key in ("StateSaveLocation", "SlurmdSpoolDir", "SlurmctldPidFile", "SlurmdPidFile")
        },
        "NodeName": "localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000",
        "PartitionName": "main Nodes=localhost Default=YES",
    }
    monkeypatch.setenv(
        "SLURM_CONF", str(write("slurm.conf", "".join(f"{k}={v}\n" for k, v in settings.items())))
    )

    def ask(*command):
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()

    with server("slurmctld", "-D"), server("slurmd", "-D", "-N", "localhost"):
        wait_for(lambda: ask("sinfo", "-ho", "%t") == "idle")
        try:
            yield ask
        finally:
            ask("scancel", "--name", "rdbench")
            wait_for(lambda: not ask("squeue", "-h"))


@pytest.mark.slow
def test_slurm_workers_are_started_used_over_tls_and_stopped(here, write, slurm, solver):
    body = """
        print(job := os.environ["SLURM_JOB_ID"])
        script = subprocess.check_output(["scontrol", "write", "batch_script", job, "-"], text=True)
        assert "tls://" in script and "--tls-key" in script and "tcp://" not in script
        yield Atoms(x[:9])
    """
    mine = solver("mine", body)
    write("slurm.yaml", "{workers: 2, memory: 2GB, walltime: '00:05:00', interface: lo, wait: 90}")
    remote = run(**TASK, solver=mine, slurm="slurm.yaml", out="remote")
    assert list(remote.status) == ["ok", "ok"]
    assert all(path.read_text().strip().isdigit() for path in (here / "remote").glob("*.log"))
    assert wait_for(lambda: not slurm("squeue", "-h"))
    write("slurm.yaml", "{queue: nowhere, interface: lo, wait: 20}")
    with pytest.raises(InputError, match=r"Slurm refused the job: .*partition"):
        run(**TASK, solver=mine, slurm="slurm.yaml")
