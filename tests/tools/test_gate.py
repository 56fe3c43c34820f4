"""The quick gate on gaps, the asv suite, and the rules of `make bench-compare`."""

import json
import math
import os
import runpy
import subprocess
import sys

import pytest
from helpers import ROOT

from benchmarks.measures import typical_gap
from benchmarks.solvers import LEARNING, TASKS, measure
from rdbench import catalogue

GATE = runpy.run_path(str(ROOT / "tools" / "bench_compare.py"))
Measurement = GATE["Measurement"]


@pytest.mark.slow
@pytest.mark.parametrize("solver", catalogue()["solvers"])
def test_the_gap_is_what_it_was(solver):
    (task,) = [LEARNING[solver]] if solver in LEARNING else TASKS.values()
    found = measure(task, solver, compiling=False)["gap"]
    baseline = measure(task | {"params": {}}, "gaussian")["gap"]
    assert solver == "gaussian" or found < baseline / 2, "it has not learnt"
    known = json.loads((ROOT / "tests" / "gaps.json").read_bytes()).get(solver)
    word = GATE["verdict"](Measurement(known, "nats"), Measurement(found, "nats"))
    assert not word, f"{word}: if that is meant, put {solver!r}: {found:.3g} in tests/gaps.json"


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_gap_that_is_not_finite_is_refused(bad):
    with pytest.raises(ValueError, match="the measurement is"):
        typical_gap([0.1, bad])


def test_a_gap_of_zero_or_less_is_floored():
    assert typical_gap([0, -1e-9]) == pytest.approx(1e-6)
    assert typical_gap([0.1, 0.001]) == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("old", "new", "word"),
    [
        *((old, bad, "FAILED") for bad in (None, math.nan, math.inf, -1) for old in (1, bad)),
        *((bad, 1, "new") for bad in (None, math.nan, math.inf)),
        (1, 1.4, ""),
        (1, 3, "WORSE"),
        (3, 1, "better"),
        (1e-6, 5e-6, ""),
    ],
)
def test_verdicts(old, new, word):
    assert GATE["verdict"](Measurement(old, "nats"), Measurement(new, "nats")) == word


def test_only_times_get_a_second_look_and_a_failure_stays():
    old = {
        "gap": Measurement(1, "nats"),
        "time": Measurement(1, "seconds"),
        "gone": Measurement(1, "bytes"),
    }
    new = {"gap": Measurement(3, "nats"), "time": Measurement(3, "seconds")}
    assert GATE["suspects"](old, new) == ["time"]
    assert GATE["verdicts"](old, new)["gone"] == "FAILED"
    assert GATE["least"](new["time"], old["time"]) == old["time"]
    assert not GATE["least"](new["time"], Measurement(None, "seconds")).sound


@pytest.mark.slow
@pytest.mark.dev_tools
def test_the_asv_suite_loads_and_runs(here):
    config = json.loads((ROOT / "asv.conf.json").read_bytes())
    config |= {"repo": str(ROOT), "benchmark_dir": str(ROOT / "benchmarks"), "results_dir": "found"}
    if not (ROOT / ".git").exists():
        pytest.skip("asv needs a git checkout")
    (here / "asv.conf.json").write_text(json.dumps(config))

    def asv(*arguments):
        command, home = [sys.executable, "-m", "asv", *arguments], os.environ | {"HOME": str(here)}
        return subprocess.run(command, env=home, capture_output=True, text=True, check=True)

    asv("machine", "--yes")
    asv("run", "--python=same", "--set-commit-hash=HEAD", r"--bench=^solvers.*gap.*'em'")
    found = GATE["read"](here / "found", GATE["resolve"]("HEAD"))
    (measured,) = (each for each in found.values() if each.sound)
    known = json.loads((ROOT / "tests" / "gaps.json").read_bytes())["em"]
    assert not GATE["verdict"](Measurement(known, "nats"), measured)
    for solver in catalogue()["solvers"]:
        assert any(name.startswith("solvers.") and repr(solver) in name for name in found)
