"""A lab's use of rdbench: the example, its commits, asv, and its own site."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

import rdbench
from rdbench.base.commits import commit_of
from rdbench.report import site_folder

SOLVER = "src/labsolver/__init__.py"


def git(*arguments):
    command = ["git", "-c", "user.name=lab", "-c", "user.email=lab@example.org", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


@pytest.fixture
def lab(here, monkeypatch):
    shutil.copytree(ROOT / "examples" / "lab", here, dirs_exist_ok=True)
    monkeypatch.syspath_prepend(here / "src")
    git("init", "--quiet")
    git("add", ".")
    git("commit", "--quiet", "--no-gpg-sign", "--message", "First")
    return here


@pytest.mark.slow
def test_the_example_finds_a_looser_solver_and_records_its_commit(lab, monkeypatch):
    old = rdbench.run("check", registry="registry.yaml", threads=1, out="baseline")
    assert set(old.solver_commit) == {git("rev-parse", "HEAD")}
    assert (old.cpu_seconds > 0).all()
    (lab / SOLVER).write_text((lab / SOLVER).read_text().replace("n=20", "n=5"))
    assert commit_of(lab / SOLVER).endswith("-dirty")
    monkeypatch.setenv("PYTHONPATH", str(lab / "src"))
    check = subprocess.run([sys.executable, "-m", "pytest", "tests"], capture_output=True)
    assert check.returncode == 1
    assert b"LOOSER" in check.stdout


def test_a_file_that_the_repository_does_not_track_has_no_commit(lab):
    (lab / "installed.py").touch()
    assert commit_of(lab / "installed.py") is None


def test_the_version(cli):
    assert cli("--version").out == f"rdbench {rdbench.__version__}\n"
    assert re.fullmatch(r"\d+\.\d+\.\d+(\+g[0-9a-f]{7}(\.dirty)?)?", rdbench.__version__)


def test_asv_gets_finite_positive_values_and_a_version_that_ignores_the_solver(lab):
    tracked = rdbench.asv.track("check", "lab", registry="registry.yaml")
    (lab / SOLVER).write_text((lab / SOLVER).read_text().replace("n=20", "n=30"))
    changed = rdbench.asv.track("check", "lab", registry="registry.yaml")
    assert (tracked.version, tracked.params) == (changed.version, (["circle lam=10"],))
    benchmark = changed()
    benchmark.setup(benchmark.setup_cache(), "circle lam=10")
    assert 1e-6 <= benchmark.track_gap() < 0.1
    assert 0 < benchmark.track_step_time() < np.inf
    assert benchmark.track_peak_memory() > 1e7


def test_asv_is_told_of_a_failure_and_refuses_a_file_that_it_does_not_install(
    lab, solver, monkeypatch
):
    broken = solver("broken", "raise ValueError('no luck')")
    benchmark = rdbench.asv.track("check", broken, registry="registry.yaml")()
    with pytest.raises(RuntimeError, match="no luck"):
        benchmark.setup(lab, "circle lam=10")
    monkeypatch.setenv("ASV_ENV_TYPE", "virtualenv")
    with pytest.raises(rdbench.InputError, match="every commit would get today's code"):
        rdbench.asv.track("check", broken, registry="registry.yaml")


def test_cpu_time_leaves_out_sleep_and_counts_children(solver):
    body = """
        time.sleep(0.5)
        spin = "import time\\nwhile time.process_time() < 0.4: pass"
        subprocess.run([sys.executable, "-c", spin])
        return Atoms(x[:5])
    """
    (record,) = rdbench.run(
        source="circle", lam=10, samples=99, solver=solver("both", body), threads=1
    ).itertuples()
    assert 0.35 < record.cpu_seconds < record.seconds - 0.4


@pytest.mark.parametrize("name", ["private", "blurred"])
def test_no_value_of_a_private_file_is_in_its_site(here, write, cli, name):
    values = np.random.default_rng(0).normal(size=(200, 2))
    np.save("private.npy", values)
    write(
        "lab.yaml",
        """
        sources:
          private: {kind: file, path: private.npy}
          blurred:
            kind: gaussian-convolution
            noise_var: 1.0e-30
            measure: {kind: atoms, path: private.npy}
        """,
    )
    options = "--lam 1 --solver ba --steps 3 --samples 150 --registry lab.yaml"
    assert cli(f"run --source {name} {options}").status == 0

    def leaked(folder):
        files = [path for path in (here / folder).rglob("*") if path.is_file()]
        text = b"".join(path.read_bytes() for path in files if path.parent.name != "assets")
        return sum(f"{abs(value):.14f}"[:9].encode() in text for value in values.flat)

    assert cli("report runs --registry lab.yaml --out closed").status == 0
    assert cli("report runs --registry lab.yaml --out open --show-rows").status == 0
    assert leaked("closed") == 0
    assert leaked("open") > 50


def test_a_lab_s_site_has_its_title_and_invites_only_to_its_repository(lab, cli):
    for steps_of_em in ("n=20", "n=21"):
        (lab / SOLVER).write_text(re.sub(r"n=\d+", steps_of_em, (lab / SOLVER).read_text()))
        cli("run check --registry registry.yaml --seeds 1 --steps 2")
    result = cli("report runs --registry registry.yaml --title", "<b>Our lab</b>")
    page = (lab / "site" / "index.html").read_text()
    assert ">&lt;b&gt;Our lab&lt;/b&gt;</h1>" in page
    assert not any("pull request" in each.read_text() for each in lab.glob("site/*.html"))
    assert "Left out: 1 record of lab" in result.err
    assert "Left out: 1 record of lab" in page
    cli(f"report runs --registry {lab}/registry.yaml --repository https://example.org/lab")
    page = (lab / "site" / "enter.html").read_text()
    assert 'href="https://example.org/lab"' in page
    assert "rdbench run --registry=registry.yaml" in page
    assert cli("report runs --repository javascript:alert(1)").status == 2
    assert json.loads((lab / "site" / site_folder.MANIFEST).read_text())
