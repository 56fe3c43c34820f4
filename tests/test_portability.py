"""Consoles, installs and GPUs that are not this machine's."""

import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from helpers import RDBENCH, ROOT, ring
from jax import export

from rdbench import Atoms, run, score
from rdbench.base import machine
from rdbench.running.gpu_claims import claimed_gpu
from rdbench.running.process.libraries import Libraries
from rdbench.running.process.parent import Abandoned
from rdbench.solvers.gaussians import decomposition


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("list", b"lam >= 10"),
        ("truth circle --lam 10", b"lam = 10"),
        ("run --source circle --lam 10 --steps 1 --solver mine.py:solve", b"1/2||x-y||"),
    ],
)
def test_a_console_without_our_symbols(solver, encoding, line, text):
    solver("mine", "print('\\u03bb')\nyield Atoms(x[:9])")
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    result = subprocess.run([*RDBENCH, *line.split()], env=environment, capture_output=True)
    assert result.returncode == 0, result.stderr
    assert text in result.stdout.replace(b"\xbd", b"1/2")


def test_a_solution_s_file_holds_its_arrays_alone(here, solver):
    run(source="circle", lam=10, steps=1, solver=solver("mine", "yield Atoms(x[:9])"))
    assert list(np.load(next((here / "runs").glob("*.npz")))) == ["points"]


def test_a_source_archive_needs_no_links():
    folders = ("src", "solvers", "sources")
    assert [
        path for name in folders for path in (ROOT / name).rglob("*") if path.is_symlink()
    ] == []


def test_advice_names_packages_that_an_index_serves():
    assert machine.how_to_install("torch").startswith("pip install 'torch>=2.5' 'zuko>=")
    assert "jax[cuda13]" in machine.how_to_install("cuda")
    assert not any('"rdbench[' in path.read_text() for path in (ROOT / "src").rglob("*.py"))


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
    from concurrent.futures import ThreadPoolExecutor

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
    with claimed_gpu(1, lambda: False), pytest.raises(Abandoned), claimed_gpu(1, gives_up.is_set):
        pass
    with claimed_gpu(1, lambda: False) as name:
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


@pytest.mark.parametrize("spread", [1, 1e4])
def test_the_svd_for_cuda_is_of_small_matrices_and_agrees_with_numpy(spread):
    rng = np.random.default_rng(0)
    mixed = rng.normal(size=(5, 100, 8)) * np.geomspace(1, spread, 8) @ rng.normal(size=(8, 8))
    matrices = mixed.astype(np.float32)
    axes, values = map(np.asarray, decomposition.through_triangles(matrices))
    expected = np.linalg.svd(mixed, compute_uv=False)
    np.testing.assert_allclose(values, expected, atol=1e-5 * expected.max())
    np.testing.assert_allclose(axes.mT @ axes, [np.eye(8)] * 5, atol=1e-4)
    np.testing.assert_allclose(axes @ axes.mT @ mixed, mixed, atol=1e-5 * expected.max())
    step = jax.jit(decomposition.principal_axes)
    text = export.export(step, platforms=["cuda"])(matrices).mlir_module()
    calls = [line for line in text.splitlines() if "custom_call" in line and "gesvd" in line]
    # JAX 0.6 lowers the branch that is not taken too.
    assert any(": (tensor<5x8x8xf32>)" in call for call in calls)
