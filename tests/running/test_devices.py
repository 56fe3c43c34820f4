"""GPUs, through mocks."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from helpers import ring

from rdbench import Atoms, InputError, run, score
from rdbench.base import machine
from rdbench.registry.lookup import Registry
from rdbench.registry.plan import Order, plan
from rdbench.running.devices import with_devices
from rdbench.running.gpu_claims import claimed_gpu
from rdbench.running.resources import Resources
from rdbench.running.timed.libraries import Libraries
from rdbench.supervision.parent import Abandoned


@pytest.fixture
def two_gpus(here, write, monkeypatch):
    listing = "GPU 0: Mock (UUID: GPU-aa)\\nGPU 1: Mock (UUID: GPU-bb)"
    write("bin/nvidia-smi", f"#!/bin/sh\nprintf '{listing}'").chmod(0o755)
    monkeypatch.setenv("PATH", f"{here / 'bin'}:{os.environ['PATH']}")
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr("tempfile.tempdir", str(here))


def test_a_torch_that_counts_a_gpu_but_cannot_use_it(two_gpus, write, monkeypatch):
    fake = "class cuda:\n    device_count = lambda: 2\n    is_available = lambda: False"
    monkeypatch.setenv("PYTHONPATH", str(write("fakes/torch.py", fake).parent))
    assert machine.gpu_support(["torch"]) == (["GPU-aa", "GPU-bb"], ["torch"])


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
    with claimed_gpu(True, 1, lambda: False) as name:
        assert name == "GPU-bb"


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

    runtime = SimpleNamespace(getDeviceProperties=lambda _: {"name": b"Mock"})
    device = SimpleNamespace(synchronize=lambda: None)
    cupy = SimpleNamespace(
        get_default_memory_pool=lambda: SimpleNamespace(total_bytes=lambda: 512),
        cuda=SimpleNamespace(runtime=runtime, Device=lambda: device),
    )
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "cupy", cupy)
        for name in ("jax", "torch"):
            patch.delitem(sys.modules, name, raising=False)
        libraries = Libraries(["cupy"], "cuda:0", 0)
        held = libraries.hold(Atoms(OnDevice()))
        assert libraries.gpu() == "Mock"
    assert score("circle", held, 10).gap == score("circle", Atoms(ring(4)), 10).gap


def test_solvers_get_one_kind_of_device_and_never_fall_back(solver, monkeypatch):
    runs = plan(
        Registry(),
        Order(sources=["circle"], lams=[10], solvers=["wgd", "nerd", solver("mine", "pass")]),
    )

    def devices(gpus, blind, **options):
        monkeypatch.setattr(machine, "gpu_support", lambda _: (gpus, blind))
        return [run.device for run in with_devices(runs, Resources(**options), None)]

    assert devices([], []) == ["cpu"] * 3
    assert devices(["a"], []) == ["cpu"] * 3  # the last cannot use it
    del runs[2]
    assert devices(["a"], []) == ["cuda"] * 2
    assert devices(["a"], ["jax"]) == ["cpu"] * 2
    for gpus, blind, options, cause in [
        ([], [], {"device": "cuda"}, "0 GPUs are visible"),
        (["a"], [], {"device": "cuda:1"}, "no device cuda:1"),
        (["a"], ["jax"], {"device": "cuda"}, "jax cannot use the GPU"),
        (["a"], [], {"jobs": 2}, "a GPU each"),
    ]:
        with pytest.raises(InputError, match=cause):
            devices(gpus, blind, **options)


def test_the_record_names_the_device_that_really_ran(here, write, solver, monkeypatch):
    listing = "GPU 0: Mock (UUID: GPU-aa)\\nGPU 1: Mock (UUID: GPU-bb)"
    write("bin/nvidia-smi", f"#!/bin/sh\nprintf '{listing}'").chmod(0o755)
    monkeypatch.setenv("PATH", f"{here / 'bin'}:{os.environ['PATH']}")
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    mine = solver(
        "mine", "print(problem.device, os.environ['CUDA_VISIBLE_DEVICES'])\nyield Atoms(x[:9])"
    )
    assert list(run(source="circle", lam=10, solver=mine, device="cuda:1").device) == ["cpu"]
    assert [path.read_text() for path in (here / "runs").glob("*.log")] == ["cuda:0 GPU-bb\n"]


def test_processors_of_one_name_are_told_apart():
    listing = "cpu family\t: 26\nmodel\t\t: 2\nmodel name\t: AMD EPYC \n"
    assert machine.processor_in(listing * 2) == "AMD EPYC (family 26, model 2)"
    assert machine.processor_in("model name\t: ARMv8\n") == "ARMv8"
