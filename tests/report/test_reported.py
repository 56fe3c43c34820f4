"""What papers report: how a registry gives it, and where it is shown."""

import math

import pytest
from helpers import fitted, rows_of

import rdbench

REGISTRY = """
    reported:
      {source}:
        - method: Their codec
          citation: Somebody (2025)
          link: {link}
          split: train
          upper_bound: true
          points: [{points}]
"""


@pytest.fixture
def registry(write):
    def registry(points="{bits: 2, mse: 0.001}", source="digits", link="https://example.org/p"):
        return write("mine.yaml", REGISTRY.format(source=source, points=points, link=link))

    return registry


def test_both_kinds_of_units_give_the_same_point(registry):
    mine = registry(f"{{bits: 2, mse: 0.05}}, {{rate: {2 * math.log(2)}, distortion: 1.6}}")
    first, second = rdbench.best("digits", registry=mine).attrs["reported"]
    assert first == pytest.approx(second)
    assert (first["method"], first["split"], first["upper_bound"]) == ("Their codec", "train", True)


def test_the_published_autoencoder_has_the_objective_that_is_quoted_for_it():
    points = rdbench.best("mnist-32").attrs["reported"]
    assert min(p["rate"] + 10 * p["distortion"] for p in points) == pytest.approx(52.1, abs=0.05)


def test_it_stands_beside_the_curve_and_holds_no_point(here, cli, registry):
    train = rdbench.load_source("digits").sample()
    ours = [
        rdbench.score("digits", rdbench.Atoms(fitted(train, 40, lam)), lam, name="ours")
        for lam in (1, 4)
    ]
    between = (ours[0].distortion + ours[1].distortion) / 2
    mine = registry(f"{{rate: 0.001, distortion: {between}}}")
    assert list(rdbench.best("digits", "runs", registry=mine).solver) == ["ours", "ours"]
    assert "Reported, and not checked: Their codec" in cli("best digits runs --registry", mine).out
    assert cli("report runs --registry", mine).status == 0
    (row,) = rows_of(here / "site", "source-digits-*-reported-1")
    assert row["best known rate (nats)"] == pytest.approx((ours[0].rate + ours[1].rate) / 2)
    page = next(here.glob("site/source-digits-*.html")).read_text()
    assert "These are upper bounds, measured on training rows." in page
    drawn = [row["line"] for row in rows_of(here / "site", "source-digits-*-best-curve")]
    assert drawn == ["best known", "best known", "Their codec (reported, not checked)"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"points": "{bits: 2, rate: 1, mse: 1}"}, "either rate"),
        ({"points": "{bits: 2}"}, "either distortion"),
        ({"points": "{bits: -2, mse: 1}"}, "bits"),
        ({"points": "{bits: .inf, mse: 1}"}, "bits"),
        ({"points": "{bpp: 2, mse: 1}"}, "bpp"),
        ({"points": ""}, "points"),
        ({"link": "javascript:alert(1)"}, "link"),
        ({"source": "digitz"}, "did you mean 'digits'"),
    ],
)
def test_a_faulty_entry_names_its_cause(cli, registry, change, cause):
    result = cli("best digits --registry", registry(**change))
    assert (result.status, cause in result.err) == (2, True), result.err
