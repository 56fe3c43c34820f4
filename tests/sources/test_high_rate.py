"""Sources at the rates of real codecs, against values computed apart from this project."""

import math
import re

import numpy as np
import pytest
from helpers import record, rows_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

from rdbench import Atoms, InputError, Mixture, Problem, load_source, score
from rdbench.solvers import gaussian
from rdbench.sources.common.density_check import check_density

EXACT = [  # source, lam, objective, rate, distortion
    ("bits-32", 4, 36.2470461996, 20.2470461996, 4),
    ("bits-32", 16, 58.4277559775, 42.4277559775, 1),
    ("torus-16", 10, 40.6500876873, 24.6500876873, 1.6),
    ("torus-16", 50, 66.4010942863, 50.4010942863, 0.32),
    ("directions-32", 20, 10, 0, 0.5),
    ("directions-32", 100, 33.9178721477, 18.3249673312, 0.155929048165),
    ("directions-32", 1000, 69.6848515937, 54.1769715071, 0.0155078800866),
    ("directions-32", 10000, 105.381959566, 89.8811832856, 0.00155007762809),
]


def sphere(dim, radius=1):
    return load_source({"kind": "sphere", "dim": dim, "radius": radius})


def one_gaussian(x, lam):
    return next(gaussian.solve(Problem(train=x, lam=lam)))


@pytest.mark.parametrize(("name", "lam", "objective", "rate", "distortion"), EXACT)
def test_exact_values(name, lam, objective, rate, distortion):
    truth = load_source(name).truth(lam)
    assert truth.kind == "exact"
    found = truth.objective, truth.rate, truth.distortion
    assert found == pytest.approx((objective, rate, distortion), rel=1e-9)


@given(st.integers(1, 40), st.floats(0.1, 10), st.floats(0.1, 500))
def test_a_sphere_against_scipy(dim, radius, sharpness):
    lam = sharpness / radius**2

    def objective(r):
        z = lam * radius * r
        return lam * (radius**2 + r**2) / 2 - np.log(special.hyp0f1(dim / 2, z**2 / 4))

    best = optimize.minimize_scalar(objective, bounds=(0, radius), options={"xatol": 1e-12})
    assert sphere(dim, radius).truth(lam).objective == pytest.approx(best.fun, abs=1e-8)


@pytest.mark.parametrize("lam", [2000, 1e6])
def test_a_sphere_of_embeddings_against_quadrature_over_the_angle(lam):
    dim = 1536
    truth = sphere(dim).truth(lam)
    angles = np.linspace(1e-9, np.pi - 1e-9, 400_001)
    weights = (dim - 2) * np.log(np.sin(angles))

    def objective(r):
        costs = (1 - r) ** 2 / 2 + 2 * r * np.sin(angles / 2) ** 2
        return special.logsumexp(weights) - special.logsumexp(weights - lam * costs)

    r = math.sqrt(1 - 2 * truth.distortion)
    assert truth.objective == pytest.approx(objective(r), rel=1e-9)
    assert min(objective(r - 1e-5), objective(r + 1e-5)) > objective(r)


def test_a_sphere_keeps_its_answer_under_the_transforms():
    flat = {"kind": "embed", "source": {"kind": "sphere", "dim": 3}, "dim": 5}
    source = load_source({"kind": "shift", "by": 9, "source": {"kind": "rotate", "source": flat}})
    found = score(source, Atoms(source.draw_optimum(np.random.default_rng(0), 1000, 6)), 6)
    assert source.truth(6) == sphere(3).truth(6)
    assert -4 * found.gap_se < found.gap < 0.01
    with pytest.raises(InputError, match="only such a source can be bent"):
        load_source({"kind": "bend", "source": flat})


@pytest.mark.parametrize(
    ("lam", "lower", "width"), [(300, 53.6302597972, 2e-3), (1000, 63.2620422319, 2e-4)]
)
def test_the_bracket_of_a_bent_gaussian(lam, lower, width):
    truth = load_source("bent-16").truth(lam)
    assert (truth.kind, truth.objective) == ("bracket", pytest.approx(lower, rel=1e-9))
    assert width / 2 < truth.error < 2 * width


@pytest.mark.parametrize(("lam", "width"), [(30, 0.0075), (100, 8e-4), (300, 1e-4)])
def test_the_bracket_of_the_banana(lam, width):
    assert 0.8 * width < load_source("banana").truth(lam).error < 2 * width


def test_a_bracket_counts_the_mass_that_leaves_the_support():
    lam = 1e5
    edge = integrate.quad(lambda u: -special.log_ndtr(u), 0, 20)[0] / math.sqrt(lam)
    source = load_source("uniform")
    assert edge < source.truth(lam).error < 2 * edge
    found = score(source, Mixture([[0.0]], [[[0.5]]]), lam)
    variance = 0.25 + 1 / lam
    divergence = (math.log(2 * math.pi * variance) + 1 / 3 / variance) / 2 - math.log(2)
    assert (found.estimator, found.gap) == ("two-sided", pytest.approx(divergence, rel=0.02))


def test_a_bracket_that_is_too_wide_gives_no_answer():
    many = {"kind": "product", "sources": ["banana"], "repeat": 8}
    for source, lam in (("banana", 3), ("bent-16", 10), (many, 30)):
        with pytest.raises(InputError, match="too wide to rank by"):
            load_source(source).truth(lam)
    assert score("banana", Atoms([[0, 0]]), 3).gap is None
    assert load_source(many).truth(300).objective == pytest.approx(
        8 * load_source("banana").truth(300).objective
    )


@pytest.mark.parametrize("inner", ["circle", "sphere-5", "banana"])
def test_bending_keeps_the_entropy_and_the_total(inner):
    source = load_source(
        {"kind": "bend", "source": inner, "layers": 2, "amplitude": 0.7, "seed": 3}
    )
    terms = -source.log_density(source.sample(samples=20_000))
    assert abs(terms.mean() - source.entropy().value) < 4 * stats.sem(terms)
    assert check_density(source.draw, source.log_density, source.dim) is None


DENSITY = """
    import numpy as np
    from scipy import stats

    class Own:
        def sample(self, rng, size):
            return {sample}

        def log_density(self, x):
            return {log_density}

    own = Own()
"""
NORMAL = "rng.normal(0, 0.5, (size, 3))"
MODES = "rng.normal(20 * (rng.random(size) < 0.3))"


@pytest.fixture
def density(write):
    def density(sample, log_density, name="own"):
        write("own.py", DENSITY.format(sample=sample, log_density=log_density))
        return {"kind": "density", "run": f"own.py:{name}"}

    return density


@pytest.mark.parametrize(
    ("sample", "log_density", "entropy"),
    [
        (NORMAL, "stats.norm(0, 0.5).logpdf(x).sum(1)", 3 * stats.norm(0, 0.5).entropy()),
        ("rng.exponential(size=size)", "np.where(x > 0, -x, -np.inf)", 1),
        ("rng.standard_cauchy(size)", "stats.cauchy.logpdf(x)", math.log(4 * math.pi)),
        ("rng.gamma(3, size=size)", "2 * np.log(x) - x - np.log(2)", stats.gamma(3).entropy()),
    ],
)
def test_a_right_density_gets_its_bracket(density, caplog, sample, log_density, entropy):
    source = load_source({"kind": "shift", "by": 5, "source": density(sample, log_density, "Own")})
    truth = source.truth(1e5)
    lower = entropy - source.dim / 2 * math.log(2 * math.pi / 1e5)
    assert abs(truth.objective - lower) < truth.error < 0.02
    assert not caplog.text


@pytest.mark.parametrize(
    ("sample", "log_density", "cause"),
    [
        (NORMAL, "-2 * (x**2).sum(1)", "too high by 0.67"),
        (NORMAL, "stats.norm(0, 0.5).logpdf(x).sum(1) - 0.03", "too low by 0.0[23]"),
        (NORMAL, "stats.norm(0, 0.25).logpdf(x).sum(1)", "variance that is used as a deviation"),
        (NORMAL, "stats.norm(0, [0.5, 0.5, 0.55]).logpdf(x).sum(1)", "shape of the samples"),
        (MODES, "np.log(stats.norm.pdf(x) / 2 + stats.norm.pdf(x - 20) / 2)", "shape of the"),
        (NORMAL, "stats.norm(0, 0.5).logpdf(x)", "one number for each row"),
        (NORMAL, "np.log(x[:, 0])", "not finite at a row"),
        (NORMAL, "1 / 0", "log_density failed: ZeroDivisionError"),
        ("np.random.rand(size)", "0 * x", "two different draws"),
        ("rng.random((2, size))", "0 * x", r"must be \(7, d\)"),
    ],
)
def test_a_wrong_density_is_caught(density, sample, log_density, cause):
    with pytest.raises(InputError, match=f"own.py:own: .*{cause}"):
        load_source(density(sample, log_density)).truth(1000)


def test_a_constant_that_cannot_be_checked_is_said_to_be(density, caplog):
    sample = "rng.normal(rng.choice([-9, 9], (size, 40)))"
    log_density = "(stats.norm.logpdf(abs(x) - 9) - np.log(2)).sum(1)"
    assert load_source(density(sample, log_density)).truth(1e4).kind == "bracket"
    assert "could be checked not at all" in caplog.text


@pytest.mark.parametrize(
    ("name", "lam", "gap"),
    [("bits-32", 4, 5.51), ("torus-16", 10, 4.02), ("directions-32", 1000, 1.39)],
)
def test_the_gap_of_one_gaussian(name, lam, gap):
    found = score(name, one_gaussian(load_source(name).sample(), lam), lam)
    assert abs(found.gap - gap) < 4 * found.gap_se + 0.005


def test_one_gaussian_solves_a_gaussian_and_takes_awkward_rows():
    x = load_source("gaussian-decay").sample()
    assert score("gaussian-decay", one_gaussian(x, 40), 40).gap < 1e-3
    wide = np.c_[np.random.default_rng(0).normal(size=(5, 20)), np.full(5, 1e9)]
    found = one_gaussian(wide, 1e3)
    assert found.factors.shape == (1, 21, 4)
    np.testing.assert_allclose(
        found.factors[0] @ found.factors[0].T, np.cov(wide.T, ddof=0), atol=1e-3
    )


def test_each_task_says_how_much_of_the_baseline_s_gap_is_closed(here, cli, stored):
    scores = {"gaussian": 4, "good": 1, "own-word": 0.1}
    records = [
        record(solver, value, source, flags=["self-reported"] * (solver == "own-word"))
        for solver, value in scores.items()
        for source in ("bent-16", "digits")
    ]
    assert cli("report", stored("runs", *records)).status == 0
    found = [(row["gain (nats)"], row["closed"]) for row in rows_of(here / "site", "tasks")]
    assert found == [(3, 0.75), (3, "")]
    assert "closes 75.0% of" in next((here / "site").glob("task-bent*.html")).read_text()
    assert re.search("Held-out rows, in a", next((here / "site").glob("source-bent*")).read_text())
    shown = cli("run --source circle --lam 10 --solver gaussian --samples 99").out
    assert "No checked solver is ahead of gaussian." in shown


def test_a_record_from_before_its_bracket_is_verified_and_gets_a_gap(here, cli, monkeypatch):
    np.savez("y.npz", points=load_source("banana").sample(samples=50))
    with monkeypatch.context() as earlier:
        earlier.setattr("rdbench.sources.banana.Banana.has_density", False)
        earlier.setattr("rdbench.records.new_record.VERSION", 1)
        assert cli("score banana y.npz --lam 100 --name old --json").json["gap"] is None
    gap = cli("score banana y.npz --lam 100 --name new --json").json["gap"]
    assert cli("verify runs --json").json["verified"] == 2
    assert cli("report runs").status == 0
    gaps = [row["gap (nats)"] for row in rows_of(here / "site", "task-*-ranking")]
    assert gaps == pytest.approx([gap, gap], rel=0.02)
