"""Finite sources: their optimum, their exact curve, their solvers and their faults."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdbench import Atoms, InputError, Problem, curve, load_source, run, score
from rdbench.numerics.finite import finite_optimum

INF = math.inf


def finite(probabilities, costs):
    return {"kind": "finite", "probabilities": probabilities, "costs": costs}


ERASURE = finite([0.5, 0.5], [[0, INF, 1], [INF, 0, 1]])
TERNARY = finite([0.6, 0.3, 0.1], 1 - np.eye(3))
STEPS = finite(np.arange(1, 9) / 36, abs(np.arange(8) - np.arange(8)[:, None]))
# Computed apart from this project: source, lam, objective
REFERENCE = [
    ("berger", 0.5, 0.15),
    ("berger", 1.3, 0.3860601054),
    ("berger", 1.6, 0.4678094364),
    ("berger", 2.5, 0.5941219327),
    (ERASURE, 0.5, 0.5),
    (ERASURE, 1, 0.6931471806),
    (TERNARY, 0.5, 0.2),
    (TERNARY, 1.5, 0.5415908013),
    (TERNARY, 3, 0.8030227684),
    (STEPS, 0.3, 0.4833333333),
    (STEPS, 1, 1.2797467075),
    (STEPS, 3, 1.8499086338),
]
seeds, slopes = st.integers(0, 10**6), st.floats(-3, 3).map(lambda power: 10**power)


def random_problem(seed):
    """With ties, infinite costs and symbols that never occur."""
    rng = np.random.default_rng(seed)
    a, b = rng.integers(1, 12, 2)
    p = rng.random(a) ** 4 * (rng.random(a) > 0.2) + 1e-3 * (np.arange(a) == 0)
    costs = np.round(3 * rng.random((a, b)), rng.choice([0, 6]))
    costs[rng.random((a, b)) < rng.choice([0, 0.4])] = INF
    costs[np.isinf(costs).all(axis=1), 0] = 1
    return p / p.sum(), costs


@pytest.mark.parametrize(("source", "lam", "objective"), REFERENCE)
def test_reference_values(source, lam, objective):
    truth = load_source(source).truth(lam)
    assert truth.objective == pytest.approx(objective, abs=1e-9)
    assert truth.error < 1e-9


@given(seeds, slopes)
def test_the_certificate_holds(seed, lam):
    p, costs = random_problem(seed)
    truth, weights = finite_optimum(p, costs, lam)
    p, costs = p[p > 0], costs[p > 0]
    least = costs.min(axis=1)
    kernel = np.exp(-lam * (costs - least[:, None]))
    assert truth.objective == pytest.approx(p @ (lam * least - np.log(kernel @ weights)), abs=1e-10)
    assert ((p / (kernel @ weights)) @ kernel).max() < 1 + 1e-9


@given(seeds, slopes)
def test_permuting_and_duplicating_letters_changes_nothing(seed, lam):
    (p, costs), rng = random_problem(seed), np.random.default_rng(seed)
    rows, columns = (rng.permutation(2 * size) % size for size in costs.shape)
    other = finite(p[rows] / 2, costs[rows][:, columns])
    one, two = (load_source(each).truth(lam).objective for each in (finite(p, costs), other))
    assert one == pytest.approx(two, abs=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_the_curve_is_convex_and_lies_on_its_tangents(seed):
    source = load_source(finite(*random_problem(seed)))
    points = curve(source)
    assert (np.diff(-np.diff(points.rate) / np.diff(points.distortion)) > -1e-6).all()
    for lam in (0.1, 1, 10):
        above = (points.rate + lam * points.distortion).min() - source.truth(lam).objective
        assert -1e-9 < above < 1e-3 * points.rate.max() + 1e-9


@pytest.mark.dev_tools
@pytest.mark.parametrize("seed", range(5))
def test_dit_finds_the_same_optimum(seed):
    from dit.rate_distortion.blahut_arimoto import blahut_arimoto

    rng = np.random.default_rng(seed)
    p, costs = rng.dirichlet(np.ones(4)), rng.random((4, 4))
    np.fill_diagonal(costs, 0)
    theirs, _ = blahut_arimoto(p, 8 / math.log(2), lambda *_: costs, max_iters=3000, restarts=3)
    ours = load_source(finite(p, costs)).truth(8).objective
    assert -1e-9 < theirs.rate * math.log(2) + 8 * theirs.distortion - ours < 1e-3


@pytest.mark.parametrize("cost", [0, 0.1, 0.77, 1])
def test_the_erasure_curve_is_a_line(cost):
    assert curve(ERASURE, mse=cost).rate[0] == pytest.approx((1 - cost) * math.log(2), abs=1e-9)
    assert curve(ERASURE, bits=1 - cost).mse[0] == pytest.approx(cost, abs=1e-9)


def test_bernoulli_is_the_same_as_a_finite_source():
    written = load_source(finite([0.75, 0.25], 1 - np.eye(2)))
    for lam in (0.5, math.log(3), 1.1, 5):
        expected = load_source("bernoulli").truth(lam).objective
        assert written.truth(lam).objective == pytest.approx(expected, abs=1e-9)
    entropy = [-q * math.log2(q) - (1 - q) * math.log2(1 - q) for q in (0.25, 0.1)]
    assert curve(written, mse=0.1).bits[0] == pytest.approx(entropy[0] - entropy[1], abs=1e-9)


def test_a_target_out_of_reach_is_refused():
    with pytest.raises(InputError, match="mean cost of at least 1"):
        curve(finite([0.5, 0.5], [[1, 2], [2, 1]]), mse=0.5)


def test_the_judge_is_exact():
    found = score(ERASURE, Atoms([[0], [1], [2]], [0.25, 0.25, 0.5]), lam=1)
    assert found.objective == pytest.approx(-math.log(0.25 + 0.5 / math.e), abs=1e-12)
    assert found.gap == pytest.approx(found.objective - math.log(2), abs=1e-9)
    for atom, message in [(0, "infinite"), (3, "integers 0 to 2"), (0.5, "integers 0 to 2")]:
        with pytest.raises(InputError, match=message):
            score(ERASURE, Atoms([[atom]]), lam=1)


def test_ba_runs_and_is_verified_and_the_others_say_that_they_cannot(cli):
    found = run(source="berger", lam=2.5, solver=["ba", "em", "tree"], steps=300, out="runs")
    found = found.set_index("solver")
    assert found.status.to_dict() == {"ba": "ok", "em": "unsupported", "tree": "unsupported"}
    assert 0 <= found.gap["ba"] < 1e-4
    assert cli("verify runs").status == 0


@pytest.mark.parametrize(
    ("distortion", "expected"), [("squared", 2.5), ("absolute", 3), ("hamming", 2)]
)
def test_a_problem_gives_the_cost_under_any_distortion(distortion, expected):
    x = np.array([[0.0, 0.0], [1.0, 2.0]])
    cost = Problem(train=x, lam=1, distortion=distortion).cost(x, x[:1])
    assert cost.tolist() == [[0], [expected]]


@pytest.mark.parametrize(
    ("probabilities", "costs", "message"),
    [
        ([0.5, 0.4], np.eye(2), "sum to 0.9"),
        ([1.5, -0.5], np.eye(2), r"probabilities\[1\] is -0.5"),
        ([0.5, 0.5], [[0, -1], [1, 0]], r"costs\[0\]\[1\] is -1"),
        ([0.5, 0.5], [[0, 1], [math.nan, 0]], r"costs\[1\]\[0\] is nan"),
        ([0.5, 0.5], [[0, 1], [INF, INF]], "row 1 of costs has no finite cost"),
        ([0.5, 0.5], np.eye(3), "there are 2 probabilities"),
        ([0.5, 0.5], [[0, 1], [1]], "rows of one length"),
        ([1], np.ones((1, 2001)), "limit of 2,000"),
    ],
)
def test_faults_are_named(probabilities, costs, message):
    with pytest.raises(InputError, match=message):
        load_source(finite(probabilities, costs))


@pytest.mark.parametrize(
    "save",
    [
        lambda table: table.to_csv("c.csv", header=False, index=False),
        lambda table: table.to_csv("c.csv", sep=";", decimal=",", header=False, index=False),
        lambda table: table.rename(index="from {}".format, columns="to {}".format).to_csv("c.csv"),
        lambda table: table.to_csv("c.csv"),
    ],
)
def test_costs_are_read_from_a_file(save, here):
    costs = [[0, INF, 0.5], [1, 0, 0.5]]
    save(pd.DataFrame(costs))
    np.save("p.npy", [0.4, 0.6])
    assert load_source(finite("p.npy", "c.csv")).finite[1].tolist() == costs


def test_a_column_of_costs_is_not_taken_for_an_index(here):
    table = pd.DataFrame(STEPS["costs"]).rename(columns="y{}".format)
    table.to_csv("c.csv", index=False)
    assert (load_source(STEPS | {"costs": "c.csv"}).finite[1] == STEPS["costs"]).all()
    table.rename_axis("x").to_csv("c.csv")
    assert (load_source(STEPS | {"costs": "c.csv"}).finite[1] == STEPS["costs"]).all()


@given(seeds, st.floats(-30, 30), st.floats(0.02, 0.98))
def test_the_unit_of_the_costs_changes_no_rate(seed, power, share):
    (p, costs), factor = random_problem(seed), 10.0**power
    ends = curve(finite(p, costs)).mse.iloc[[-1, 0]]
    cost = float(np.interp(share, [0, 1], ends))
    plain, scaled = (curve(finite(p, k * costs), mse=k * cost) for k in (1, factor))
    assert scaled.rate[0] == pytest.approx(plain.rate[0], abs=1e-8)
    truths = [load_source(finite(p, k * costs)).truth(2 / k) for k in (1, factor)]
    assert truths[1].rate == pytest.approx(truths[0].rate, abs=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_a_huge_cost_stands_for_infinity(seed):
    rng = np.random.default_rng(seed)
    p, costs = rng.dirichlet(np.ones(5)), rng.random((5, 5))
    costs[rng.random((5, 5)) < 0.5] = INF
    np.fill_diagonal(costs, 0)
    huge = finite(p, np.minimum(costs, 10.0 ** rng.choice([12, 30, 300])))
    truth = load_source(finite(p, costs)).truth(3)
    (answer,) = curve(huge, mse=truth.distortion).itertuples()
    assert answer.rate == pytest.approx(truth.rate, abs=1e-8)
    assert answer.mse == pytest.approx(truth.distortion, rel=1e-12)


def test_tiny_costs_and_slopes_are_right_or_refused():
    hamming = 1 - np.eye(2)
    with pytest.raises(InputError, match="mean cost of at least 1e-12"):
        curve(finite([0.7, 0.3], 1e-12 * (1 + hamming)), mse=5e-13)
    for p in (0.25, 0.5):
        truth = load_source(finite([1 - p, p], hamming)).truth(1e-12)
        assert (truth.rate, truth.distortion) == pytest.approx((0, p), abs=1e-11)
    with pytest.raises(InputError, match="cannot certify the distortion"):
        load_source(finite([0.5, 0.5], [[0, 1, 9], [1, 0, 9]])).truth(1e-12)
    cycle = np.where(np.eye(5), 0, np.where(np.roll(np.eye(5), 1, 1), 1, 1e30))
    with pytest.raises(InputError, match="cannot be certified"):
        curve(finite([0.2] * 5, cycle), bits=math.log2(2.5) - 1e-9)


def test_a_cost_that_rounding_made_negative_is_zero():
    assert load_source(finite([0.5, 0.5], [[-2.2e-16, 1], [1, 0]])).finite[1][0, 0] == 0
    with pytest.raises(InputError, match="add a constant"):
        load_source(finite([0.5, 0.5], [[-1, 1e30], [1, 0]]))
