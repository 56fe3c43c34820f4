"""`rdbench verify`, on real records and on edited ones."""

import hashlib
import json
import shutil

import numpy as np
import pytest

from rdbench import Atoms, Channel, run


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
