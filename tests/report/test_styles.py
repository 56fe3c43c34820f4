"""An author's own figure, table and references."""

import re

import pytest
from PIL import Image

import rdbench
from rdbench import InputError

SOURCES = ["circle", "sphere-5"]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    def mine(problem, *, n=5):
        return rdbench.Atoms(problem.train[:n])

    folder = tmp_path_factory.mktemp("runs")
    task = {"source": SOURCES, "lam": 10, "samples": 300, "out": folder}
    rdbench.run(**task, solver=[mine, "gaussian"], grid={"n": [5, 50]})
    return folder


def test_the_gap_against_the_dimension(runs):
    figure = rdbench.plot(SOURCES, runs, sweep="dim")
    records = rdbench.load_results(runs)
    assert set(figure.line) == {"gaussian", "mine", "mine, n=50"}
    assert sorted(zip(figure.dim, figure.gap_nats, strict=True)) == sorted(
        zip(records.dim, records.gap, strict=True)
    )


def test_several_sources_each_have_their_own_units_and_truth(runs):
    figure = rdbench.plot(SOURCES, runs, solver="gaussian", units="bits").set_index("line")
    records = rdbench.load_results(runs).query("solver == 'gaussian'").set_index("source")
    for name in SOURCES:
        mse = 2 * records.distortion[name] / records.dim[name]
        assert figure.mse[f"gaussian, {name}"] == pytest.approx(mse)
        assert f"truth, {name}" in figure.index


def test_the_look_is_the_authors(cli, here, runs):
    options = "--sweep dim --source sphere-5 --size 240x200 --log none --table dim,gap --out a.svg"
    texts = ["--title=A <title>", "--xlabel=d", "--label=mine=Ours", "--label=mine, n=50=Larger"]
    assert cli(f"plot circle {runs} {options}", *texts, "--colour=Ours=#123456").status == 0
    svg = (here / "a.svg").read_text()
    assert re.search(r'<svg[^>]* width="240" height="200"', svg)
    assert all(each in svg for each in ("A &lt;title&gt;", ">d<", ">Ours<", ">Larger<", "#123456"))
    assert "for a log scale" not in svg
    tex = (here / "a.tex").read_text()
    assert "line & dimension & gap (nats) \\\\" in tex
    assert tex.count("Larger") == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"labels": {"min": "x"}}, "unknown line"),
        ({"labels": {"mine": "gaussian"}}, "the same label"),
        ({"colours": {"mine": "reddish"}}, "no colour"),
        ({"size": (6, 4)}, "points"),
        ({"table": "gapp"}, "unknown column"),
        ({"relative_to": "mine"}, "several runs of mine.*n=50"),
        ({"relative_to": "gaussian", "log": "y"}, "no logarithm"),
    ],
)
def test_a_wrong_option_names_its_cause(runs, options, cause):
    with pytest.raises(InputError, match=cause):
        rdbench.plot("circle", runs, **options)


def test_a_figure_can_be_changed_and_shows_in_a_notebook(here, runs):
    figure = rdbench.plot("circle", runs)
    assert not any(here.iterdir())
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure._repr_html_() is None
    assert "<table" in figure.head()._repr_html_()
    figure.spec["width"] = 900
    figure.save("wide.png")
    assert Image.open("wide.png").width > 1.5 * 900
    assert rdbench.plot("circle", runs).spec["width"] < 900


def test_every_solver_and_dataset_has_a_reference(cli, write):
    listing = rdbench.catalogue()
    own = {"mixture", "tree", "wavelet"}
    datasets = [name for name in listing["sources"] if rdbench.load_source(name).is_dataset]
    for name in [*listing["solvers"], *datasets]:
        assert (rdbench.cite(name).count("@") == 1) == (name in own), name
    whole = cli("cite").out
    keys = re.findall(r"@\w+\{(\w+),", whole)
    assert len(keys) == len(set(keys)) > 10
    assert whole.count("{") == whole.count("}")
    lab = write(
        "lab.yaml", "solvers: {mine: {run: 'rdbench.solvers.em:solve', citation: 'A & B}'}}"
    )
    assert r"note = {A \& B\textbraceright{}}" in rdbench.cite("mine", registry=lab)
    assert cli("cite nobody").status == 2
