"""`rdbench compare`, on records with known changes."""

import math

import pytest

from rdbench import compare

GAPS = [1e-3, 2e-3, 1.3e-3, 0.8e-3, 1.6e-3]
STEPS = {"budget": {"steps": 100}, "steps": 100, "seconds": 1.0, "gap_se": 1e-9}
TIMED = STEPS | {"budget": {"seconds": 1.0}}


def runs(gaps=GAPS, times=1, base=STEPS, **changes):
    return [base | {"gap": gap * times} | changes for gap in gaps]


def objectives(*values):
    return [STEPS | {"gap": None, "gap_se": None, "objective": value} for value in values]


FAILED = {"status": "failed", "reason": "it crashed"}
ELSEWHERE = {"machine": {"cpu": "Another", "cores": 2, "system": "Linux"}}
IDLE = {"device": "cpu", "cpu_seconds": 1.0, "waiting_seconds": 0.0}


def busy(cpu, waiting, asleep=0, **changes):
    times = {"seconds": cpu + waiting + asleep, "cpu_seconds": cpu, "waiting_seconds": waiting}
    return runs(**{"device": "cpu", "flags": ["contended"], **times, **changes})


CASES = {
    "as fast, on a busy machine": (runs(**IDLE), busy(1.1, 3), []),
    "slower, on a busy machine": (runs(**IDLE), busy(4, 8), ["slower"]),
    "slower than on a busy machine": (busy(1, 3), busy(4, 0, flags=[]), ["slower"]),
    "asleep, on a busy machine": (busy(1, 3), busy(1, 3, asleep=3), ["slower"]),
    "held back, but too short for the flag": (busy(0.1, 0, flags=[]), busy(0.1, 0.2, flags=[]), []),
    "unchanged": (runs(), runs(), []),
    "other draws": (runs(), runs(GAPS[::-1], 1.3), []),
    "tripled": (runs(), runs(times=3), ["looser"]),
    "tripled, with other draws": (runs(), runs(GAPS[::-1], 3), ["looser"]),
    "tripled, on one seed": (runs([1e-3]), runs([3e-3]), ["looser"]),
    "chance, on one seed": (runs([1e-3]), runs([1.8e-3]), []),
    "within a wide spread": (runs([1e-3, 1e-2, 1e-1]), runs([2e-1, 2e-3, 2e-2]), []),
    "one seed blows up": (runs(), runs([*GAPS[:4], 5]), ["looser"]),
    "under the floor": (runs(times=1e-13), runs(times=1e-3), []),
    "from below zero": (runs(times=-1e-6), runs(), ["looser"]),
    "objective": (objectives(2, 2.01, 2.02), objectives(2.1, 2.12, 2.11), ["looser"]),
    "objective by chance": (objectives(2, 2.1, 2.2), objectives(2.25, 2.0, 2.1), []),
    "slower": (runs(), runs(seconds=3), ["slower"]),
    "slower, but brief": (runs(seconds=0.01), runs(seconds=0.05), []),
    "slower elsewhere": (runs(), runs(seconds=3, **ELSEWHERE), ["untimed"]),
    "fewer steps": (runs(base=TIMED), runs(base=TIMED, steps=20), ["slower"]),
    "fewer, better steps": (runs(base=TIMED), runs(times=0.1, base=TIMED, steps=20), []),
    "a missing seed": (runs(), runs(GAPS[:4], 0.1), ["missing"]),
    "a new failure": (runs(), runs(GAPS[:4], 0.1) + runs([0], **FAILED), ["failed"]),
    "now unsupported": (runs(), runs(status="unsupported"), ["unsupported"]),
    "an old failure": (runs(**FAILED), runs(**FAILED), []),
    "NaN": (runs(), runs(times=math.nan), ["missing"]),
    "minus infinity": (runs(), runs(times=-math.inf), ["missing"]),
}


@pytest.mark.parametrize("case", CASES)
def test_what_counts_as_a_regression(cli, stored, case):
    old, new, regressions = CASES[case]
    result = cli("compare --json", stored("old", *old), stored("new", *new))
    (change,) = result.json["changes"]
    assert change["regressions"] == regressions
    assert result.status == bool(regressions)
    assert not (regressions and change["improvements"])


def test_other_hardware_is_named_and_a_new_solver_is_welcome(cli, stored):
    stored("new", *runs(solver="newcomer"))
    result = cli("compare", stored("old", *runs()), stored("new", *runs(**ELSEWHERE)))
    assert result.status == 1
    assert "times are not compared" in " ".join(result.out.split())
    assert "newcomer: no old run" in result.out
    assert max(map(len, result.out.splitlines())) <= 80


@pytest.mark.parametrize(
    "new", [runs(seconds=5, flags=["contended"]), busy(1, 4, device="cuda:0"), runs(**ELSEWHERE)]
)
def test_times_that_cannot_be_compared_fail_unless_they_are_ignored(cli, stored, new):
    folders = stored("old", *runs(**IDLE)), stored("new", *new)
    result = cli("compare", *folders)
    assert result.status == 1
    assert "the times of 1 could not be compared" in " ".join(result.out.split())
    assert cli("compare --ignore-times", *folders).status == 0
    assert list(compare(*folders).verdict) == ["UNTIMED"]
    assert list(compare(*folders, require_times=False).verdict) == ["same"]


def test_markdown_keeps_a_name_as_text(cli, stored):
    from markdown_it import MarkdownIt

    name = "a_b_|<img src=x>[c](d)*e*`f`&lt;"
    folders = stored("old", *runs(solver=name)), stored("new", *runs(times=3, solver=name))
    tokens = MarkdownIt().enable("table").parse(cli("compare --markdown", *folders).out)
    cells = [[(c.type, c.content) for c in token.children] for token in tokens if token.children]
    assert [("text", name)] in cells
    assert [("text", "LOOSER")] in cells


def test_an_empty_baseline_is_an_error_and_an_empty_result_a_regression(cli, stored):
    assert cli("compare", stored("none"), stored("some", *runs())).status == 2
    assert cli("compare some none").status == 1
    assert cli("compare some some --ratio 0.5").status == 2
