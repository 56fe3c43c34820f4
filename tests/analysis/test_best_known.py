"""Entering a best known curve, who holds it, and where it is shown."""

import functools
import json
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, fitted
from hypothesis import given, settings
from hypothesis import strategies as st

import rdbench
from rdbench import Atoms, InputError
from rdbench.analysis import best_known
from rdbench.base import downloads
from rdbench.records.folders import read_folders

DIGITS = rdbench.load_source("digits")
TRAIN, TEST = DIGITS.sample(), DIGITS.sample("test")
BY = '=<script>alert("A & B")</script>'
LINK = 'https://example.org/code?a="1"&b=<2>'


def enter(name, points, lam=2, **credit):
    return rdbench.score("digits", Atoms(points), lam, name=name, out="entries", **credit)


def holders():
    return list(rdbench.best("digits", "entries").solver)


@pytest.fixture
def served(here):
    (here / "web").mkdir()
    handler = functools.partial(SimpleHTTPRequestHandler, directory=here / "web")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_record_leads_only_if_it_is_surely_ahead(cli):
    good = fitted(TRAIN, 40)
    enter("first", fitted(TRAIN, 5))
    held = enter("second", good, by="A. Author", link=LINK)
    nudges = (good + 1e-3 * np.random.default_rng(i).normal(size=good.shape) for i in range(99))
    lucky = next(
        y for y in nudges if rdbench.score("digits", Atoms(y), 2).objective < held.objective
    )
    enter("lucky", lucky)
    enter("second", good[:2])  # a later and worse one does not take back what is known
    enter("gentle", fitted(TRAIN, 40, 0.5), lam=0.5)
    gentle, point = cli("best digits entries --json").json
    assert (gentle["solver"], point["solver"]) == ("gentle", "second")
    assert (point["by"], point["link"], point["objective"]) == ("A. Author", LINK, held.objective)
    assert point["bits"] == pytest.approx(held.rate / np.log(2))
    assert point["mse"] == pytest.approx(held.distortion / 32)
    assert rdbench.best("digits", "entries").iloc[1].to_dict() == point
    for path in Path("entries").glob("*second*.npz"):
        path.unlink()
    assert holders() == ["gentle", "lucky"]


@pytest.mark.parametrize("nudge", [0, 1e-6])
def test_a_holder_s_solution_takes_no_point_at_another_slope(here, nudge):
    good = fitted(TRAIN, 40)
    enter("holder", good)
    enter("copy", good + nudge, lam=0.5)
    assert holders() == ["holder"]


def test_without_the_holders_solutions_a_comparison_is_not_final(cli, monkeypatch):
    good = fitted(TRAIN, 40)
    enter("holder", good)
    records = list(read_folders([Path("entries")]).files.values())
    monkeypatch.setattr(best_known, "published", lambda: records)
    np.savez("mine.npz", points=good + 1e-6)
    assert "not final" not in cli("score digits mine.npz --lam 0.5").out
    next(Path("entries").glob("*.npz")).unlink()
    assert "not final" in " ".join(cli("score digits mine.npz --lam 0.6").out.split())


@pytest.mark.parametrize("name", ["physics-10k", "speech", "mnist", "mnist-32", "kodak"])
def test_the_holders_solutions_tighten_the_curve_between_their_points(name):
    published = [each for each in best_known.published() if each.source == name]
    curve = best_known.published_curve(published[0].source_key)
    low, high = curve.holders[-2:]
    crossing = (high.rate - low.rate) / (low.distortion - high.distortion)
    objective = best_known.objective_at(low, crossing)
    probe = low.model_copy(update={"lam": crossing, "objective": objective})
    assert curve.distance([probe]).excess > 1e-3


def test_atoms_fitted_to_the_held_out_rows_are_flagged_and_do_not_lead(cli):
    honest, leaky = enter("honest", fitted(TRAIN, 40)), enter("leaky", fitted(TEST, 100))
    assert leaky.objective < honest.objective
    assert ("leak" in honest.flags, "leak" in leaky.flags) == (False, True)
    assert holders() == ["honest"]
    assert cli("verify entries").status == 0
    (path,) = Path("entries").glob("*leaky*.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"flags": ["saturated"]}))
    assert "lacks the flag leak" in cli("verify entries").out


@settings(max_examples=10)
@given(st.integers(0, 9999), st.sampled_from([1, 0.8]))
def test_easier_held_out_rows_are_no_leak(tmp_path_factory, seed, scale):
    folder, x = tmp_path_factory.mktemp("x"), np.random.default_rng(seed).normal(size=(2400, 3))
    np.savez(folder / "x.npz", train=x[:2000], test=scale * x[2000:])
    found = rdbench.score(folder / "x.npz", Atoms(fitted(x[:2000], 60)), 2, name="a", out=folder)
    assert "leak" not in found.flags


def test_a_solution_behind_a_url(cli, served, monkeypatch):
    np.savez("web/mine.npz", points=fitted(TRAIN, 9).astype(np.float16))
    entry = cli(f"score digits {served}/mine.npz --lam 2 --name far --out entries --json").json
    assert entry["solution"]["url"] == f"{served}/mine.npz"
    assert not list(Path("entries").glob("*.npz"))
    assert holders() == ["far"]
    assert cli("verify entries --json").json["verified"] == 1
    np.savez("web/mine.npz", points=TRAIN[:9])
    monkeypatch.setenv("RDBENCH_CACHE", "empty")
    monkeypatch.setattr(downloads, "RETRIES", 0)
    refused = cli("verify entries")
    assert (refused.status, "does not match the known hash" in refused.out) == (1, True)
    assert "HTTP 404" in cli(f"score digits {served}/none.npz --lam 2").err
    with pytest.raises(InputError, match="over the limit"):
        downloads.fetch(f"{served}/mine.npz", None, 1000)


def test_a_file_is_stored_and_scored_in_its_own_precision(cli):
    np.savez("mine.npz", points=(points := fitted(TRAIN, 9).astype(np.float16)))
    entry = cli("score digits mine.npz --lam 2 --name half --out entries --json").json
    assert entry["objective"] == rdbench.score("digits", Atoms(points.astype(float)), 2).objective
    assert next(Path("entries").glob("*.npz")).read_bytes() == Path("mine.npz").read_bytes()


@pytest.mark.parametrize("link", ["javascript:alert(1)", "ftp://a.org", "a.org", "https://a b"])
def test_a_link_is_http_or_https(here, link, caplog):
    with pytest.raises(InputError, match="http:// or https://"):
        enter("mine", TRAIN[:9], link=link)
    enter("mine", TRAIN[:9])
    (path,) = Path("entries").glob("*.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"link": link}))
    assert (holders(), "damaged (link" in caplog.text) == ([], True)


def test_the_site_shows_an_entry_with_its_credit_as_text(cli):
    enter("first", fitted(TRAIN, 5))
    held = enter("<b>mine</b>", fitted(TRAIN, 40), by=BY, link=LINK)
    cli("bound digits --lam 2 --seconds 2 --solution", *Path("entries").glob("*first*.npz"))
    assert cli("report entries runs").status == 0
    page = next(Path("site").glob("source-digits-*.html")).read_text()
    assert 'href="https://example.org/code?a=&#34;1&#34;&amp;b=&lt;2&gt;"' in page
    assert "&lt;script&gt;alert(" in page
    assert not any(text in page for text in ("<script>alert", "<b>mine"))
    best, earlier, bounds = (
        next(Path("site/tables").glob(f"source-digits-*-{name}-nats.csv")).read_text()
        for name in ("best", "earlier", "bounds")
    )
    assert ("\"'=<script>" in best, '"first"' in best, '"first"' in earlier) == (True, False, True)
    assert repr(held.objective) in bounds


def test_runs_and_curves_are_set_against_the_published_points(cli, monkeypatch):
    held = [enter("champion", fitted(TRAIN, 40, lam), lam, by="A. Author") for lam in (1, 2)][1]
    records = list(read_folders([Path("entries")]).files.values())
    monkeypatch.setattr(best_known, "published", lambda: records)
    text = " ".join(cli("run --source digits --lam 2 --solver gaussian --steps 1").out.split())
    behind = rdbench.load_results("runs").objective[0] - held.objective
    assert f"is {behind:.3g} nats behind the best known objective" in text
    assert "by champion (A. Author)" in text
    drawn = []
    monkeypatch.setattr("rdbench.report.charts.save", lambda spec, _: drawn.append(spec))
    cli("curve digits --seconds 6")
    assert "best known upper bound" in json.dumps(drawn)


def test_a_source_with_known_answers_has_none(cli):
    assert "synthetic" in cli("best circle").err


@pytest.mark.parametrize("name", ["physics-10k", "speech", "mnist", "mnist-32", "kodak"])
def test_the_published_curves_need_no_download_and_can_be_verified(cli, monkeypatch, name):
    for variable in ("RDBENCH_CACHE", "RDBENCH_MIRROR"):
        monkeypatch.setenv(variable, "nothing")
    assert len(cli("best --json", name).json) >= 8
    assert not Path("nothing").exists()
    for record in filter(best_known.is_holder, best_known.published()):
        assert record.solution.url or any((ROOT / "results").rglob(f"{record.stem}.npz"))
