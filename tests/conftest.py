import hashlib
import json
import os
import socket
import sys
import textwrap
from dataclasses import dataclass
from functools import cache

import pytest
from helpers import ROOT
from hypothesis import settings
from threadpoolctl import threadpool_limits

from rdbench.base import machine
from rdbench.cli import invoke
from rdbench.report import drawing
from rdbench.scoring.networks.sandbox import one_sandbox
from rdbench.supervision.parent import THREAD_SETTINGS

os.environ["JAX_PLATFORMS"] = "cpu"  # in this process; a run on a GPU has a process of its own
# Many tests compile the same steps. A run's own process never uses this cache.
os.environ["JAX_COMPILATION_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "jax")
os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def own_cores():
    """Each of xdist's workers gets its share. Threads that compete for a core are far slower."""
    workers, cores = int(os.getenv("PYTEST_XDIST_WORKER_COUNT", "1")), machine.cores()
    if hasattr(os, "sched_setaffinity") and 1 < workers <= len(cores):
        share = cores[int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw")) :: workers]
        os.sched_setaffinity(0, share)
        os.environ.update(dict.fromkeys(THREAD_SETTINGS, str(len(share))))
        threadpool_limits(len(share))
        if torch := sys.modules.get("torch"):
            torch.set_num_threads(len(share))
    return cores


@pytest.fixture(scope="session", autouse=True)
def offline(tmp_path_factory):
    """A cache of our own, and a mirror even if it is empty, so that nothing is downloaded."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RDBENCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("COLUMNS", "80")
        patch.setenv("NO_PROXY", "127.0.0.1")
        if not os.path.isdir(os.environ.get("RDBENCH_MIRROR", "")):  # noqa: PTH112
            patch.setenv("RDBENCH_MIRROR", str(tmp_path_factory.mktemp("mirror")))
        yield


@pytest.fixture(autouse=True)
def no_gpu(request, monkeypatch):
    """Only the tests that are marked `gpu` see one, so the others run alike on every machine."""
    if not request.node.get_closest_marker("gpu"):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call():
    """Runs share a fork server only if their environment is the same."""
    os.environ["PYTEST_CURRENT_TEST"] = "a test"


drawn_before = cache(lambda spec, ending: drawing.drawn(json.loads(spec), ending))


@pytest.fixture(autouse=True)
def quick_figures(monkeypatch):
    """Figures are drawn in this process, except by tests that start rdbench as a program."""
    monkeypatch.setattr(drawing, "draw", lambda spec, end: drawn_before(json.dumps(spec), end))


@pytest.fixture(autouse=True)
def quick_compiling(request):
    """A short test spends longer on optimising JAX's code than on running it."""
    if jax := sys.modules.get("jax"):
        is_short = not request.node.get_closest_marker("slow")
        jax.config.update("jax_disable_most_optimizations", is_short)


@pytest.fixture(autouse=True)
def denormals():
    """A torch solver flushes them in its process, and hypothesis then refuses to draw floats."""
    yield
    if torch := sys.modules.get("torch"):
        torch.set_flush_denormal(False)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, outside the checkout."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))  # a codec's file adds its folder
    earlier = set(sys.modules)
    yield tmp_path
    for name in sys.modules.keys() - earlier:
        if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(
            str(tmp_path)
        ):
            del sys.modules[name]


@pytest.fixture
def write(here):
    def write(name, text):
        path = here / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text))
        return path

    return write


@pytest.fixture
def solver(write):
    """Write a solver from the body of its function, and name it."""

    def solver(name, body, params=""):
        imports = "import ctypes, os, re, signal, subprocess, sys, time\nimport numpy as np\n"
        head = f"{imports}from rdbench import *\n\ndef solve(problem, {params}):\n"
        body = "x = problem.train\n" + textwrap.dedent(body)
        write(f"{name}.py", head + textwrap.indent(body, "    "))
        return f"{name}.py:solve"

    return solver


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(here, capsys):
    def cli(line, *more):
        capsys.readouterr()
        return Result(invoke([*line.split(), *map(str, more)]), *capsys.readouterr())

    return cli


@pytest.fixture
def free_port():
    def free_port():
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            return probe.getsockname()[1]

    return free_port


@pytest.fixture
def stored(here):
    """Write a folder of records: a real one with the changes of each mapping, seed by seed."""
    real = json.loads((ROOT / "tests" / "records" / "format-1.json").read_bytes())

    def stored(folder, *changes):
        (here / folder).mkdir(exist_ok=True)
        for seed, change in enumerate(changes):
            fields = real | {"seed": seed, "solution": None} | change
            fields["key"] = hashlib.sha256(json.dumps(fields).encode()).hexdigest()
            (here / folder / f"{fields['key']}.json").write_text(json.dumps(fields))
        return folder

    return stored


@pytest.fixture(scope="module")
def sandbox():
    """One process for the networks of a module's tests."""
    with one_sandbox():
        yield
