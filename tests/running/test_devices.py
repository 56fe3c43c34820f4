"""GPUs, through mocks."""

import re
import runpy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pynvml
import pytest
from helpers import ring

from rdbench import Atoms, InputError, Problem, run, score
from rdbench.analysis.leaderboard import Results
from rdbench.base import gpus
from rdbench.records.folders import read_folders
from rdbench.registry.lookup import Registry
from rdbench.registry.plan import Selection, plan
from rdbench.running.devices import claimed_gpu, with_devices
from rdbench.running.resources import Resources
from rdbench.running.timed.libraries import Libraries
from rdbench.supervision.parent import Abandoned, environment

NVML = """
    class NVMLError(Exception): pass
    CARDS = [("Mock A", "GPU-aa", [None, ("Mock A MIG 1g", "MIG-cc")]), ("Mock B", "GPU-bb", [])]
    def nvmlInit(): pass
    def nvmlShutdown(): pass
    def nvmlDeviceGetCount(): return len(CARDS)
    def nvmlDeviceGetHandleByIndex(index): return CARDS[index]
    def nvmlDeviceGetName(device): return device[0]
    def nvmlDeviceGetUUID(device): return device[1]
    def nvmlDeviceGetMaxMigDeviceCount(card): return len(card[2])
    def nvmlDeviceGetMigDeviceHandleByIndex(card, slot):
        if card[2][slot] is None:
            raise NVMLError
        return card[2][slot]
"""
TASK = {"source": "circle", "lam": 10, "samples": 500}


@pytest.fixture
def two_gpus(here, write, monkeypatch):
    mock = runpy.run_path(str(write("nvml.py", NVML)))
    assert all(hasattr(pynvml, name) for name in mock if name.lower().startswith("nvml"))
    monkeypatch.setitem(sys.modules, "pynvml", SimpleNamespace(**mock))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES")
    monkeypatch.setattr("tempfile.tempdir", str(here))


@pytest.fixture
def only_cupy(two_gpus, write, monkeypatch):
    """A CuPy that works. JAX and torch are whatever is installed, and see no real GPU."""
    fake = """
        from types import SimpleNamespace as Space
        from numpy import ones
        cuda = Space(Device=lambda: Space(synchronize=lambda: None))
        get_default_memory_pool = lambda: Space(total_bytes=lambda: 512)
    """
    folder = write("site-packages/cupy.py", fake).parent
    monkeypatch.setenv("PYTHONPATH", str(folder))
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(gpus, "failure", lambda name, _: None if name == "cupy" else "no CUDA")


@pytest.mark.parametrize(
    ("names", "uuids"),
    [
        ("1,0", "bb aa"),
        ("0", "aa"),
        ("GPU-a", "aa"),
        ("1,GPU-bb", "bb"),
        ("0,-1,1", "aa"),
        ("MIG-cc", "cc"),
        ("", ""),
    ],
)
def test_visible_devices_keep_their_order_and_have_one_name(two_gpus, monkeypatch, names, uuids):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", names)
    assert [gpu.uuid[4:] for gpu in gpus.visible()] == uuids.split()


@pytest.mark.parametrize(
    ("error", "advice"),
    [("The NVIDIA driver is too old", "driver 580"), ("not compiled with CUDA", "a CUDA build")],
)
def test_falling_back_to_the_cpu_says_why(two_gpus, write, monkeypatch, caplog, error, advice):
    fake = f"def ones(*_, **__): raise RuntimeError({error!r})"
    monkeypatch.setenv("PYTHONPATH", str(write("fakes/torch.py", fake).parent))
    runs = plan(Registry(), Selection(sources=["circle"], lams=[10], solvers=["nerd"]))
    assert with_devices(runs, Resources(), None)[0].device == "cpu"
    assert re.search(f"runs on the CPU.*{error}.*{advice}", caplog.text)


def test_the_gpu_that_is_named_is_the_one_that_is_tried(two_gpus, write, monkeypatch):
    fake = """
        import os, numpy
        def ones(*_, **__):
            assert os.environ.get("CUDA_VISIBLE_DEVICES") == "GPU-bb", "out of memory"
            return numpy.ones(1)
    """
    monkeypatch.setenv("PYTHONPATH", str(write("fakes/torch.py", fake).parent))
    runs = plan(Registry(), Selection(sources=["circle"], lams=[10], solvers=["nerd"]))
    assert with_devices(runs, Resources(device="cuda:1"), None)[0].device == "cuda"
    with pytest.raises(InputError, match="out of memory"):
        with_devices(runs, Resources(device="cuda:0"), None)


def test_runs_are_ranked_by_the_gpu_that_they_were_given(only_cupy, solver, cli):
    flaky = solver("flaky", "import cupy\nassert problem.seed\nyield Atoms(x[:200])")
    steady = solver("steady", "import cupy\nyield Atoms(x[:3])")
    options = {"seeds": 2, "seconds": 2, "device": "cuda:1"}
    found = run(**TASK, solver=[flaky, steady, "gaussian"], **options)
    assert {machine["gpu"] for machine in found.machine} == {"Mock B"}
    assert list(found.device.fillna("?")) == ["?", "cuda:1", "cpu", "cuda:1", "cuda:1", "cpu"]
    (board,) = Results(read_folders([Path("runs")]), Registry()).boards
    assert [each.entrant.label for each in board.ranked] == ["gaussian", steady, flaky]


def test_another_model_of_gpu_does_not_resume_a_run(only_cupy, solver, monkeypatch):
    mine = solver("mine", "import cupy\nyield Atoms(x[:3])")
    first, other = (run(**TASK, solver=mine, steps=1, device=f"cuda:{i}").iloc[0] for i in (0, 1))
    assert (first.machine["gpu"], other.machine["gpu"]) == ("Mock A", "Mock B")
    assert first.peak_gpu_memory == 512
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "1")  # the same card, under another number
    assert run(**TASK, solver=mine, steps=1).iloc[0].created == other.created


@pytest.mark.parametrize(
    ("selection", "asked", "given"),
    [
        (Selection(suite="demo", seconds=[10]), "auto", "cuda"),
        (Selection(suite="demo", solvers=["nerd", "rd-vae", "gaussian"]), "auto", "cuda"),
        (Selection(suite="demo"), "cuda", "cuda"),
        (Selection(suite="demo"), "auto", "cpu"),
    ],
)
def test_a_suite_gets_the_gpu_unless_compiling_would_take_its_budget(
    two_gpus, monkeypatch, caplog, selection, asked, given
):
    monkeypatch.setattr(gpus, "failure", lambda *_: None)
    runs = with_devices(plan(Registry(), selection), Resources(device=asked), None)
    assert {each.device for each in runs} == {given}
    assert ("JAX takes seconds to compile" in caplog.text) == (given == "cpu")


def test_a_library_without_cuda_may_be_imported_too(only_cupy, solver, write):
    write("site-packages/transport.py", "import jax, torch")
    write("mine.py", """
        import cupy, transport, rdbench
        def solve(problem): return rdbench.Atoms(problem.train[:9])
    """)  # fmt: skip
    (found,) = run(**TASK, solver="mine.py:solve", steps=1).itertuples()
    assert (found.status, found.device) == ("ok", "cuda:0")


def test_xla_tunes_no_kernels_for_a_gpu_unless_the_user_asks(monkeypatch):
    monkeypatch.setattr(gpus, "failure", lambda *_: None)
    monkeypatch.setenv("XLA_FLAGS", "--xla_gpu_autotune_level=4")
    flags = environment(1, gpus.Gpu("Mock A", "GPU-aa"))["XLA_FLAGS"].split()
    assert (flags[0], flags[-1]) == ("--xla_gpu_autotune_level=0", "--xla_gpu_autotune_level=4")
    assert environment(1, None)["XLA_FLAGS"] == "--xla_gpu_autotune_level=4"


def test_convolutions_keep_full_precision(monkeypatch):
    import torch

    from rdbench.solvers import nerd

    monkeypatch.setattr(torch.backends.cudnn, "allow_tf32", True)
    next(nerd.solve(Problem(train=ring(50), lam=10.0)))
    assert not torch.backends.cudnn.allow_tf32


def test_workers_on_one_node_take_a_gpu_each(two_gpus, here, solver):

    body = """
        open(f"{os.environ['CUDA_VISIBLE_DEVICES']}.{problem.seed}.gpu", "w")
        while sum(name.endswith(".gpu") for name in os.listdir()) < 2:
            time.sleep(0.05)
        yield Atoms(x[:9])
    """
    with ThreadPoolExecutor(2) as pool:
        options = {"seeds": 2, "steps": 1, "device": "cuda", "executor": pool}
        run(source="circle", lam=10, solver=solver("mine", body), **options)
    assert sorted(path.name[:6] for path in here.glob("*.gpu")) == ["GPU-aa", "GPU-bb"]


def test_a_run_waits_for_a_free_gpu(two_gpus):
    gives_up = threading.Event()
    threading.Timer(0.5, gives_up.set).start()
    with (
        claimed_gpu(True, 1, lambda: False),
        pytest.raises(Abandoned),
        claimed_gpu(True, 1, gives_up.is_set),
    ):
        pass
    with claimed_gpu(True, 1, lambda: False) as gpu:
        assert gpu.uuid == "GPU-bb"


def test_cupy_arrays_are_scored_and_their_gpu_is_recorded(monkeypatch):
    class OnDevice:
        __module__ = "cupy"
        __cuda_array_interface__ = None

        def __array__(self, *_, **__):
            raise TypeError("use .get()")

        def copy(self):
            return self

        def get(self):
            return ring(4)

    device = SimpleNamespace(synchronize=lambda: None)
    cupy = SimpleNamespace(
        get_default_memory_pool=lambda: SimpleNamespace(total_bytes=lambda: 512),
        cuda=SimpleNamespace(Device=lambda: device),
    )
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "cupy", cupy)
        for name in ("jax", "torch"):
            patch.delitem(sys.modules, name, raising=False)
        libraries = Libraries(["cupy"], "cuda:0", 0)
        held = libraries.hold(Atoms(OnDevice()))
        assert libraries.peak_gpu_memory() == 512
    assert score("circle", held, 10).gap == score("circle", Atoms(ring(4)), 10).gap


def test_solvers_get_one_kind_of_device_and_never_fall_back(solver, monkeypatch):
    runs = plan(
        Registry(),
        Selection(sources=["circle"], lams=[10], solvers=["wgd", "nerd", solver("mine", "pass")]),
    )

    def devices(visible, blind, **options):
        monkeypatch.setattr(gpus, "survey", lambda *_: (visible, dict.fromkeys(blind, "no CUDA")))
        return [run.device for run in with_devices(runs, Resources(**options), None)]

    assert devices([], []) == ["cpu"] * 3
    assert devices(["a"], []) == ["cpu"] * 3  # the last cannot use it
    del runs[2]
    assert devices(["a"], []) == ["cuda"] * 2
    assert devices(["a"], ["jax"]) == ["cpu"] * 2
    for visible, blind, options, cause in [
        ([], [], {"device": "cuda"}, "0 GPUs are visible"),
        (["a"], [], {"device": "cuda:1"}, "no device cuda:1"),
        (["a"], ["jax"], {"device": "cuda"}, "jax cannot use the GPU"),
        (["a"], [], {"jobs": 2}, "a GPU each"),
    ]:
        with pytest.raises(InputError, match=cause):
            devices(visible, blind, **options)


def test_the_record_names_the_device_that_really_ran(two_gpus, here, solver):
    mine = solver(
        "mine", "print(problem.device, os.environ['CUDA_VISIBLE_DEVICES'])\nyield Atoms(x[:9])"
    )
    assert list(run(source="circle", lam=10, solver=mine, device="cuda:1").device) == ["cpu"]
    assert [path.read_text() for path in (here / "runs").glob("*.log")] == ["cuda:0 GPU-bb\n"]
