"""The check of a pull request, and publishing what it added."""

import json
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import ROOT, fitted, scaled

import rdbench
from rdbench import Atoms, Channel
from rdbench.analysis import best_known, holders
from rdbench.analysis.ranking import entries_by_task
from rdbench.records import provenance
from rdbench.records.folders import read_folders
from rdbench.scoring.judge import VERSION

CHECK = runpy.run_path(str(ROOT / "tools" / "check_submission.py"))["check"]
PUBLISHING = runpy.run_path(str(ROOT / "tools" / "publish_records.py"))
PUBLISH = PUBLISHING["publish"]
POINTS = fitted(rdbench.load_source("digits").sample(), 20)


def commit():
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run(["git", "add", "-A"], check=True)
    subprocess.run(["git", *identity, "commit", "-qm", "change"], check=True)


def enter(name, lam=2, **credit):
    rdbench.score("digits", Atoms(POINTS), lam, name=name, out="results/entries", **credit)
    return next(Path("results/entries").glob(f"*_{name}_*.json"))


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | changes))


@pytest.fixture
def earlier(here, free_port):
    """A repository with an entry whose link is dead, and a sound one."""
    subprocess.run(["git", "init", "-q"], check=True)
    dead = enter("dead", lam=1)
    url = f"http://127.0.0.1:{free_port()}/gone.npz"
    edit(dead, solution=json.loads(dead.read_bytes())["solution"] | {"url": url})
    dead.with_suffix(".npz").unlink()
    path = enter("earlier", lam=3)
    commit()
    return path


def test_an_honest_entry_passes_although_a_published_link_is_dead(earlier):
    enter("mine")
    enter("earlier", lam=3, link="https://example.org/code")
    commit()
    assert CHECK("HEAD~") == 0


def forge(_):
    path = enter("mine")
    edit(path, **scaled(json.loads(path.read_bytes()), 0.5))


def report_it_oneself(_):
    def claim(problem):
        return Channel(lambda x, seed: (x, 0 * x[:, 0]))

    rdbench.run(source="digits", lam=2, solver=claim, steps=1, out="results/mine")


@pytest.mark.parametrize(
    ("submit", "cause"),
    [
        (forge, "objective disagrees"),
        (report_it_oneself, "every score of a submission must be confirmed"),
        (lambda _: edit(enter("mine"), source="x", source_key="0"), "must be confirmed"),
        (lambda path: edit(path, by="A. Stranger"), "may not change or remove"),
        (lambda path: path.with_suffix(".npz").unlink(), "may not change or remove"),
        (lambda _: shutil.copytree("results/entries", "results/standard"), "maintainers' runs"),
        (lambda _: Path("published.txt").write_text("0"), "may change only results/"),
        (
            lambda _: shutil.copy(next(ROOT.glob("results/standard/*.json")), "results"),
            "a copy of a published record",
        ),
    ],
)
def test_what_a_submission_may_not_do(earlier, capsys, submit, cause):
    submit(earlier)
    commit()
    assert CHECK("HEAD~") == 1
    assert cause in " ".join(capsys.readouterr().out.split())


@pytest.fixture
def package(here, monkeypatch):
    """Empty lists of published records, which the tool may write."""
    caches = (best_known.published, provenance.published_turns)

    def reload():
        for each in caches:
            each.cache_clear()

    for module, empty in ((best_known, "[]"), (provenance, "")):
        monkeypatch.setattr(module, "PUBLISHED", here / module.PUBLISHED.name)
        module.PUBLISHED.write_text(empty)
    monkeypatch.setattr(holders, "BETWEEN", here / "between.json")
    holders.BETWEEN.write_text("[]")
    reload()
    yield reload
    reload()


def test_only_confirmed_records_are_published_and_the_table_says_who_came_first(package):
    def publish():
        status = PUBLISH(Path("results"))
        package()
        return status, rdbench.best("digits")[["solver", "link"]].to_numpy().tolist()

    enter("author")
    assert publish() == (0, [["author", None]])
    edit(enter("a-copier"), created="2001-01-01T00:00:00Z")
    enter("author", link="https://example.org/code")
    assert publish() == (0, [["author", "https://example.org/code"]])
    before = provenance.PUBLISHED.read_text()
    forge(None)
    assert publish() == (1, [["author", "https://example.org/code"]])
    assert provenance.PUBLISHED.read_text() == before


def test_a_published_namesake_with_more_and_newer_runs_does_not_take_the_name(package):
    def tree(problem):
        return Atoms(POINTS[: 5 + problem.seed])

    for folder, seeds in (("first", 2), ("a-second", 3), ("standard", 1)):
        rdbench.run(
            source="digits",
            lam=2,
            solver=tree,
            seeds=seeds,
            seconds=seeds + 4,
            out=f"results/{folder}",
        )
        assert PUBLISH(Path("results")) == 0
        package()
        (entries,) = entries_by_task(read_folders([Path("results")]).records).values()
        (owner,) = (entry.first.origin.folder.name for entry in entries if entry.label == "tree")
        assert owner == ("standard" if folder == "standard" else "first")


@pytest.mark.parametrize(("folder", "judge"), [("best-known", VERSION), ("entries", VERSION - 1)])
def test_only_our_own_holders_get_the_figures_of_a_new_judge(package, folder, judge):
    true = rdbench.score("digits", Atoms(POINTS), 2, name="old", out=f"results/{folder}").objective
    (path,) = Path("results", folder).glob("*.json")
    edit(path, **scaled(json.loads(path.read_bytes()), 1.001) | {"judge": VERSION - 1})
    (old,) = read_folders([Path("results")]).records
    PUBLISHING["list_as_published"](old.file, turn=0 if folder == "best-known" else 1)
    PUBLISHING["write_history"]([old])

    PUBLISHING["rescore_holders"](Path("results"))

    (stored,) = read_folders([Path("results")]).records
    assert stored.file.is_published
    for record in (stored, *best_known.published()):
        assert record.judge == judge
        assert record.objective == pytest.approx(true if judge == VERSION else old.objective)
