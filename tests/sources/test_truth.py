"""Known answers, against values that were computed apart from this project."""

import math

import numpy as np
import pytest
from helpers import plain_potential
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from rdbench import Atoms, InputError, catalogue, load_source, score
from rdbench.sources.common.synthetic import Synthetic

# source, lam, objective, rate, distortion
EXACT = [
    ("gaussian", 0.5, 0.25, 0, 0.5),
    ("gaussian", 4, 1.19314718056, 0.69314718056, 0.125),
    ("gaussian", 100, 2.80258509299, 2.30258509299, 0.005),
    ("gaussian-decay", 0.5, 1.42855029715, 0.34657359028, 2.16395341374),
    ("gaussian-decay", 2, 3.43421024236, 1.61916231252, 0.907523964923),
    ("gaussian-decay", 6, 5.70380662982, 3.3561076607, 0.39128316152),
    ("gaussian-decay", 12, 7.43779996006, 4.74240202182, 0.224616494853),
    ("gaussian-decay", 20, 8.88143759487, 5.95506658668, 0.146318550409),
    ("gaussian-decay", 40, 11.0392277021, 7.7255214457, 0.0828426564112),
    ("two-point", 4, 1.13272019374, 0.632720193737, 0.125),
    ("two-point", 8, 1.47929378402, 0.979293784017, 0.0625),
    ("two-point", 16, 1.8258673743, 1.3258673743, 0.03125),
    ("circle", 10, 2.54063048046, 1.54063048046, 0.1),
    ("circle", 20, 3.23377766102, 2.23377766102, 0.05),
    ("circle", 50, 4.15006839289, 3.15006839289, 0.02),
    ("sphere-5", 10, 5.17803014726, 2.67803014726, 0.25),
    ("sphere-5", 20, 6.91089809866, 4.41089809866, 0.125),
    ("sphere-10", 10, 8.44807122533, 3.44807122533, 0.5),
    ("sphere-10", 20, 11.9138071281, 6.91380712813, 0.25),
    ("cube-4", 10, 4.84446829959, 2.84446829959, 0.2),
    ("cube-4", 20, 6.23076266071, 4.23076266071, 0.1),
    ("laplace", 0.5, 0.5, 0, 1),
    ("laplace", 2, 1.69314718056, 0.69314718056, 0.5),
    ("laplace", 10, 3.30258509299, 2.30258509299, 0.1),
    ("bernoulli", 1e-06, 2.5e-07, 0, 0.25),
    ("bernoulli", 1, 0.25, 0, 0.25),
    ("bernoulli", 2, 0.435407133576, 0.197001289532, 0.119202922022),
    ("bernoulli", 5, 0.55561979613, 0.522155541508, 0.00669285092428),
]
BRACKETS = [
    ("two-point", 0.5, 0.3125, 0, 0.625),
    ("two-point", 1.5, 0.757093062216, 0.409326512992, 0.23184436615),
    ("two-point", 3, 1.00371989219, 0.599494142471, 0.134741916574),
    ("uniform", 2, 0.333333333333, 0, 0.166666666667),
    ("uniform", 5, 0.725136961162, 0.318750340941, 0.0812773240441),
    ("uniform", 20, 1.34065300269, 0.87554786491, 0.0232552568888),
    ("uniform", 50, 1.77334334466, 1.29459834838, 0.00957489992556),
]
SYNTHETIC = [name for name in catalogue()["sources"] if isinstance(load_source(name), Synthetic)]


def convolution(noise_var, **measure):
    return load_source({"kind": "gaussian-convolution", "noise_var": noise_var, "measure": measure})


def entropy(source):
    lam = source.segment
    return source.truth(lam).objective + source.dim / 2 * math.log(2 * math.pi / lam)


@pytest.mark.parametrize(("name", "lam", "objective", "rate", "distortion"), EXACT)
def test_exact_values(name, lam, objective, rate, distortion):
    truth = load_source(name).truth(lam)
    assert truth.kind == "exact"
    assert truth.error < 1e-9
    found = truth.objective, truth.rate, truth.distortion
    assert found == pytest.approx((objective, rate, distortion), abs=1e-9, rel=0)


@pytest.mark.parametrize(("name", "lam", "objective", "rate", "distortion"), BRACKETS)
def test_brackets(name, lam, objective, rate, distortion):
    truth = load_source(name).truth(lam)
    assert truth.kind == "bracket"
    assert abs(truth.objective - objective) <= truth.error < 1e-7
    assert (truth.rate, truth.distortion) == pytest.approx((rate, distortion), abs=1e-5)


def test_a_bracket_meets_the_formula_where_the_segment_starts():
    source = convolution(0.3, kind="atoms", points=[-2, 0.5, 1], weights=[1, 2, 5])
    lam, step = source.segment, 1e-4
    below, exact = source.truth(lam - step), source.truth(lam)
    assert (below.kind, exact.kind) == ("bracket", "exact")
    assert below.objective == pytest.approx(exact.objective - step * exact.distortion, abs=1e-7)


@pytest.mark.parametrize(
    ("dim", "radius", "variance"),
    [(1, 2, 0.3), (3, 0.1, 2), (4, 3, 0.2), (300, 5, 0.1), (700, 1, 1)],
)
def test_spheres_against_the_noncentral_chi_square(dim, radius, variance):
    law = stats.ncx2(dim, radius**2 / variance)

    def term(s):  # s = ‖x‖²/σ²; the direction is uniform
        volume = dim / 2 * math.log(math.pi * variance) + (dim / 2 - 1) * math.log(s)
        return law.pdf(s) * (volume - special.gammaln(dim / 2) - math.log(law.pdf(s)))

    ends = math.sqrt(law.ppf(1e-30)), math.sqrt(law.mean() + 25 * law.std())
    expected = integrate.quad(lambda r: 2 * r * term(r * r), *ends, epsabs=1e-11, epsrel=1e-13)[0]
    source = convolution(variance, kind="sphere", dim=dim, radius=radius)
    assert entropy(source) == pytest.approx(expected, abs=1e-9, rel=0)


@given(st.floats(0.05, 30), st.floats(0.01, 0.99), st.floats(0.01, 3), st.sampled_from([1, 200]))
def test_two_atoms_on_any_line_against_adaptive_quadrature(apart, weight, variance, dim):
    sigma = math.sqrt(variance)

    def term(x):
        return special.entr(
            np.dot([weight, 1 - weight], np.exp(-((x - np.array([0, apart])) ** 2) / 2))
            / math.sqrt(2 * math.pi)
        )

    expected = integrate.quad(
        term, -12, apart + 12, points=[0, apart], epsabs=1e-12, epsrel=1e-12, limit=200
    )[0]
    expected += dim * math.log(sigma) + (dim - 1) / 2 * math.log(2 * math.pi * math.e)
    points = np.outer([0, apart * sigma], np.ones(dim) / math.sqrt(dim)) + 7
    source = convolution(variance, kind="atoms", points=points, weights=[weight, 1 - weight])
    assert entropy(source) == pytest.approx(expected, abs=1e-9, rel=0)


@pytest.mark.parametrize(("dim", "kind"), [(2, "exact"), (3, "monte-carlo")])
def test_the_corners_of_a_cube_are_a_product_of_two_points(dim, kind):
    corners = 2 * np.indices([2] * dim).reshape(dim, -1).T - 1
    truth = convolution(0.25, kind="atoms", points=corners).truth(8)
    assert truth.kind == kind
    assert abs(truth.objective - dim * 1.47929378402) < 4 * truth.error < 0.01


def test_a_thin_box_is_a_gaussian_and_a_wide_one_is_uniform():
    source = convolution(1e-2, kind="box", low=[0, 0], high=[1e-5, 1e9])
    expected = math.log(2 * math.pi * math.e * 1e-2) / 2 + math.log(1e9)
    assert entropy(source) == pytest.approx(expected, abs=1e-8)


def test_transforms_keep_the_answer():
    circle = 2.54063048046
    assert load_source("hidden-circle").truth(10).objective == pytest.approx(circle + 98 / 2)
    assert load_source("two-point-8").truth(8).objective == pytest.approx(8 * 1.47929378402)
    flat = {"kind": "embed", "source": "circle", "dim": 5, "noise_var": 0}
    moved = load_source({"kind": "shift", "by": 1e6, "source": {"kind": "rotate", "source": flat}})
    assert moved.truth(10).objective == pytest.approx(circle)
    assert np.linalg.matrix_rank(moved.sample(samples=50) - 1e6, tol=1e-6) == 2


@pytest.mark.parametrize(
    "name", [name for name in SYNTHETIC if load_source(name).has_potential_anywhere]
)
def test_sampler_density_and_truth_agree(name):
    source, rng = load_source(name), np.random.default_rng(0)
    x = source.sample(samples=20_000)
    if source.kind != "sphere":
        assert_drawn_from_density(source, x)
    truth = source.truth(lam := {None: 1000, 0: 4}.get(source.segment, source.segment))
    phi = source.optimal_potential(x, lam)
    assert (
        abs(phi.mean() - truth.objective) <= 4 * (phi.std() / len(x) ** 0.5 + truth.error) + 1e-12
    )
    if truth.rate > 7:  # far beyond the reach of atoms
        return
    fine = score(source, Atoms(source.draw_optimum(rng, 3000, lam)), lam)
    # A draw of n atoms is about e^R/n from the optimum.
    assert -4 * fine.gap_se - 1e-7 < fine.gap < 0.003 + 3 * math.exp(truth.rate) / 3000


def assert_drawn_from_density(source, x):
    """Stein's identity, E[x · ∇ log p(x)] = −d, where the density is smooth; else a histogram."""
    if source.finite:
        counts = np.bincount(x[:, 0].astype(int))
        assert stats.chisquare(counts, len(x) * source.finite[0]).pvalue > 1e-3
    elif source.distortion == "hamming":
        assert x.mean() == pytest.approx(np.exp(source.log_density(np.ones((1, 1))))[0], abs=0.01)
    elif source.dim == 1:
        nodes, weights = source.quadrature(4000)
        assert (
            stats.kstest(x[:, 0], lambda t: np.interp(t, nodes[:, 0], weights.cumsum())).statistic
            < 0.015
        )
    else:
        terms = (source.log_density(x * (1 + 1e-6)) - source.log_density(x * (1 - 1e-6))) / 2e-6
        assert abs(terms.mean() + source.dim) < 4 * terms.std() / len(x) ** 0.5


@pytest.mark.parametrize("name", ["two-point", "circle", "cube-4", "noisy-digits"])
def test_that_check_catches_a_variance_taken_for_a_deviation(name):
    source = load_source(name)
    wrong = source.model_copy(update={"noise_var": source.noise_var**2})
    with pytest.raises(AssertionError):
        assert_drawn_from_density(source, wrong.sample(samples=20_000))


def test_the_noise_is_a_variance_in_sampler_and_density_alike():
    source = convolution(0.3, kind="atoms", points=[[1, 2]])
    x = source.sample()
    assert x.var(axis=0) == pytest.approx([0.3, 0.3], rel=0.02)
    assert source.log_density(x[:9]) == pytest.approx(
        stats.multivariate_normal([1, 2], 0.3).logpdf(x[:9])
    )


def test_the_banana_has_its_published_moments():
    turn = np.radians(-240)
    mean = -0.9 * np.array([-np.sin(turn), np.cos(turn)]) - 1
    x = load_source("banana").sample()
    assert x.mean(axis=0) == pytest.approx(mean, abs=0.03)
    assert np.linalg.eigvalsh(np.cov(x.T)) == pytest.approx([0.25 + 0.01 * 162, 9], rel=0.04)


def test_no_formula_is_extended():
    with pytest.raises(
        InputError, match=r"circle has no known answer at lam=3; .* starts at lam=10"
    ):
        load_source("circle").truth(3)
    with pytest.raises(InputError, match="none at any slope"):
        load_source("digits").truth(3)


def test_a_sampler_is_frozen_to_one_draw(write):
    write("own.py", "def draw(rng, size):\n    return rng.choice([-1.0, 1.0], size)\n")
    source = convolution(0.25, kind="sampler", run="own.py:draw", size=400)
    share = (np.random.default_rng(0).choice([-1.0, 1.0], 400) > 0).mean()
    same = convolution(0.25, kind="atoms", points=[-1, 1], weights=[1 - share, share])
    assert source.truth(4).objective == pytest.approx(same.truth(4).objective, abs=1e-9)
    write("loose.py", "import numpy\ndef draw(rng, size):\n    return numpy.random.rand(size)\n")
    with pytest.raises(InputError, match="two different draws"):
        convolution(1, kind="sampler", run="loose.py:draw").truth(1)


def test_atoms_from_files(write):
    points, weights = np.array([[0.5, 1], [2, -1], [3, 3]]), np.array([0.2, 0.3, 0.5])
    np.savez("atoms.npz", points=points, weights=weights)
    write("atoms.csv", "x,weight,y\n0.5,2,1\n2,3,-1\n3,5,3\n")
    x = np.random.default_rng(0).normal(size=(5, 2))
    expected = -plain_potential(x, points, weights, 1)[0] - math.log(2 * math.pi)
    for measure in ({"path": "atoms.npz"}, {"path": "atoms.csv", "weights": "weight"}):
        assert convolution(1, kind="atoms", **measure).log_density(x) == pytest.approx(expected)
    with pytest.raises(InputError, match="column of weights"):
        convolution(1, kind="atoms", path="atoms.csv").sample()
