"""Installing, with a pip that only notes what it is asked."""

import os
import runpy
import shutil
import subprocess
import sys
import tomllib

import pytest
from helpers import ROOT

INSTALL = runpy.run_path(str(ROOT / "tools" / "install.py"))
PIP = """#!/bin/sh
echo "$@" >> asked
case "$*" in *+cpu) exit $OFFERED;; *whl/cpu) exit $INDEX;; esac
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has builds for CUDA")


@pytest.fixture
def make(here, write):
    """Gives what make said, and each request to pip. The environment is there already."""
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, here)
    write("tools/install.py", (ROOT / "tools" / "install.py").read_text())
    for name, text in {"pip": PIP, "python": "#!/bin/sh", "rdbench": "#!/bin/sh"}.items():
        write(f".venv/bin/{name}", text).chmod(0o755)
    write(".venv/built", f"{sys.executable} auto")

    def make(*words, cards="", offered=0, index=0):
        write("bin/nvidia-smi", f"#!/bin/sh\necho '{cards}'").chmod(0o755)
        settings = {"PATH": f"{here}/bin:{os.environ['PATH']}", "OFFERED": offered, "INDEX": index}
        asked = write("asked", "")
        settings = {name: str(value) for name, value in settings.items()}
        ended = subprocess.run(["make", *words], env=settings, capture_output=True, text=True)
        return ended, asked.read_text().splitlines()

    return make


@pytest.mark.parametrize(
    ("cards", "cuda"),
    [
        ("580.65.06, 8.0", "13"),
        ("580.65, 12.0", "13"),
        ("570.1, 9.0", "12"),
        ("580.65, 7.0", "12"),
        ("570.86.16, 12.0", "12.8"),
        ("575.1, 8.6\n575.1, 10.0", "12.8"),
        ('Field "compute_cap" is not a valid field to query.', "12"),
        ("sh: nvidia-smi: not found", "none"),
    ],
)
def test_the_cuda_suits_the_cards_and_the_driver(cards, cuda):
    assert INSTALL["cuda_for"](cards) == cuda


def test_a_new_card_on_an_old_driver_gets_a_torch_that_runs_on_it(make, here):
    _, (request,) = make("install", cards="570.86, 12.0")
    assert "jax[cuda12] torch==2.10.0" in request
    assert "torch==" not in (here / ".venv/constraints.txt").read_text()


@linux
@pytest.mark.parametrize(("offered", "index", "calls"), [(0, 1, 2), (1, 0, 3), (1, 1, 2)])
def test_without_a_gpu_no_cuda_is_downloaded(make, offered, index, calls):
    ended, asked = make("demo", offered=offered, index=index)
    assert len(asked) == calls
    assert all("+cpu" in request for request in asked[:-1])
    if offered and index:
        assert "CUDA=13" in ended.stderr
    else:
        assert asked[-1].endswith("--editable=.[torch]")


def test_a_target_installs_once_and_another_python_starts_anew(make):
    assert make("install")[1][-1].endswith("[torch,hdf5,codecs,cluster]")
    assert make("demo")[1] == []
    assert ",dev" in make("-n", "test")[0].stdout
    assert "--anew" in make("-n", "install", "PYTHON=python3.13")[0].stdout


@pytest.mark.parametrize("version", [(3, 10), (3, 15)])
def test_an_unsupported_python_is_refused_before_any_download(monkeypatch, version):
    monkeypatch.setattr(sys, "version_info", version)
    with pytest.raises(SystemExit, match=r"needs Python 3\.11 to 3\.14"):
        INSTALL["main"]("none", "torch")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["requires-python"] == ">=3.11,<3.15"
