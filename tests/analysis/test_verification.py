"""`rdbench verify`, on real records and on edited ones."""

import hashlib
import json
import shutil

import numpy as np
import pytest

from rdbench import Atoms, Channel, run
from rdbench.analysis.leaderboard import Results
from rdbench.analysis.verification import Verifier
from rdbench.records.folders import read_folders
from rdbench.registry.lookup import Registry


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    def rows(problem):
        return Atoms(problem.train[:20])

    def silent(problem):
        return Channel(lambda x, seed: (0 * x, np.zeros(len(x))))

    out = tmp_path_factory.mktemp("made")
    run(source="circle", lam=10, solver=[rows, silent], samples=500, steps=1, out=out)
    return out


@pytest.fixture
def path(here, made):
    return next(shutil.copytree(made, here / "runs").glob("*rows*.json"))


def edit(path, **changes):
    fields = json.loads(path.read_bytes())
    path.write_text(json.dumps(fields | {k: change(fields[k]) for k, change in changes.items()}))


def move_an_atom(path):
    points = np.load(path.with_suffix(".npz"))["points"]
    points[3, 0] += 0.01
    np.savez(path.with_suffix(".npz"), points=points)


def test_true_records_pass_and_what_is_unchecked_is_said(cli, path):
    result = cli("verify runs")
    assert result.status == 0
    assert "1 scored again and agree" in result.out
    assert "1 could not be scored again: a self-reported rate" in result.out
    path.with_suffix(".npz").unlink()
    assert "the solution is not stored" in cli("verify runs").out


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("field", ["objective", "gap", "rate", "distortion"])
def test_an_edited_score_fails(cli, path, field, stored):
    edit(path, **{field: lambda value: value - 1e-5})
    if not stored:
        path.with_suffix(".npz").unlink()
    result = cli("verify runs")
    assert (result.status, path.name in result.out) == (1, True)


def test_an_edited_atom_fails_even_with_a_new_digest(cli, path):
    move_an_atom(path)
    assert "not the one that was judged" in cli("verify runs").out
    digest = hashlib.sha256(path.with_suffix(".npz").read_bytes()).hexdigest()
    edit(path, solution=lambda solution: solution | {"sha256": digest})
    result = cli("verify runs")
    assert (result.status, "objective disagrees" in result.out) == (1, True)


def test_a_stopped_check_has_shown_its_faults_so_far(cli, path, monkeypatch):
    move_an_atom(path)
    check = Verifier.check

    def until_the_second(verifier, record):
        if "silent" in record.solver:
            raise KeyboardInterrupt
        return check(verifier, record)

    monkeypatch.setattr(Verifier, "check", until_the_second)
    result = cli("verify runs")
    assert (result.status, "not the one that was judged" in result.out) == (130, True)


def as_an_older_judge_s(path, errors, **changes):
    """Its score is so many of its standard errors too low."""
    fields = json.loads(path.read_bytes())
    shift = errors * fields["objective_se"]
    for part in (fields, *fields["trace"]):
        part |= {name: part[name] - shift for name in part.keys() & {"objective", "rate", "gap"}}
    blocks = [each - shift for each in fields["blocks"]]
    path.write_text(json.dumps(fields | {"judge": 1, "blocks": blocks} | changes))


@pytest.mark.parametrize(
    ("errors", "changes", "status"),
    [(2, {}, 0), (-2, {}, 0), (9, {}, 1), (-9, {}, 1), (300, {"objective_se": 1e9}, 1)],
)
def test_an_older_judge_s_score_must_agree_within_the_errors(cli, path, errors, changes, status):
    as_an_older_judge_s(path, errors, **changes)
    result = cli("verify", path)
    assert (result.status, "objective disagrees" in result.out) == (status, bool(status))


def test_claiming_an_older_judge_gains_nothing(here, cli, path):
    true = json.loads(path.read_bytes())
    as_an_older_judge_s(path, 4, flags=[])
    (shown,) = Results(read_folders([path]), Registry()).records
    assert (shown.gap, shown.trace[-1].gap) == pytest.approx((true["gap"], true["gap"]))
    assert shown.flags == true["flags"] == ["saturated"]
    assert "an older judge scored it" in cli("verify --strict", path).out


def test_a_damaged_record_fails(cli, path):
    path.write_text(path.read_text()[:100])
    assert cli("verify runs").status == 1


def test_older_code_is_marked_and_nothing_in_the_folder_is_run(here, cli, write, path):
    write("runs/trap.py", "open('sprung', 'w')\ndef solve(problem): pass")
    write("runs/registry.yaml", "sources: {circle: {kind: nonsense}}")
    for solver, older in (("runs/trap.py:solve", False), ("wgd", True)):
        edit(path, solver=lambda _, solver=solver: solver)
        result = cli("verify runs --json")
        assert result.status == 0
        assert [r["older_code"] for r in result.json["records"] if "rows" in r["file"]] == [older]
    assert not (here / "sprung").exists()
