"""Lower bounds, against closed forms, grids and a plain convex solver."""

import math

import numpy as np
import pytest
from helpers import distances, plain_potential
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from rdbench import load_source
from rdbench.bounds.dual import dual_bound
from rdbench.bounds.neural import neural_bound
from rdbench.numerics.distortions import DISTORTIONS, SQUARED
from rdbench.numerics.peaks import Landscape
from rdbench.numerics.weights import improve
from rdbench.records.schema import Bound
from rdbench.records.store import Store
from rdbench.scoring.atoms import CheckedAtoms

SEEDS = st.integers(0, 2**32 - 1)


def blahut_arimoto(x, y, lam, distortion="squared", steps=3000):
    """The objective of the best weights on the atoms y."""
    kernel, weights = np.exp(-lam * distances(x, y, distortion)), np.full(len(y), 1 / len(y))
    for _ in range(steps):
        weights *= (kernel / (kernel @ weights)[:, None]).mean(axis=0)
    return -np.log(kernel @ weights).mean()


@given(SEEDS, st.floats(0.3, 100), st.sampled_from(["squared", "absolute"]))
def test_an_exhaustive_search_is_never_below_a_grid(seed, lam, distortion):
    rng = np.random.default_rng(seed)
    x, log_a = rng.standard_normal((30, 1)), rng.standard_normal(30)
    grid = np.r_[np.linspace(-5, 5, 20_001)[:, None], x]
    highest = logsumexp(log_a - lam * distances(grid, x, distortion), axis=1).max()
    assert -1e-12 <= Landscape(x, log_a, lam, DISTORTIONS[distortion]).exhaustive() - highest < 1e-5


@given(SEEDS, st.floats(0.5, 20))
def test_climbing_finds_the_highest_peak_of_a_grid(seed, lam):
    rng = np.random.default_rng(seed)
    x, log_a = rng.uniform(-1, 1, (20, 2)), rng.standard_normal(20)
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 101)] * 2), -1).reshape(-1, 2)
    highest = logsumexp(log_a - lam * distances(grid, x), axis=1).max()
    assert -1e-3 < Landscape(x, log_a, lam, SQUARED).peaks(x, 200)[1][0] - highest < 3e-3


def test_newton_finds_the_weights_of_blahut_arimoto():
    x = np.random.default_rng(0).standard_normal((200, 2))
    kernel, weights = np.exp(-3 * distances(x, x[:15])), np.full(15, 1 / 15)
    for _ in range(12):
        weights = improve(kernel, np.full(200, 1 / 200), weights)
    assert -np.log(kernel @ weights).mean() == pytest.approx(blahut_arimoto(x, x[:15], 3), abs=1e-6)


@pytest.mark.parametrize("distortion", ["squared", "absolute", "hamming"])
@pytest.mark.parametrize("dim", [1, 2])
def test_the_dual_bound_is_below_the_optimum_on_a_fine_grid(dim, distortion):
    x = np.random.default_rng(dim).integers(0, 5, (60, dim)) + 0.0
    axis = np.arange(0, 4.01, 0.125 if distortion == "squared" else 1)
    grid = np.stack(np.meshgrid(*[axis] * dim), -1).reshape(-1, dim)
    found = dual_bound(x, None, 1.5, DISTORTIONS[distortion], CheckedAtoms(x[:1]), seconds=1)
    phi = plain_potential(x, found.atoms.points, found.atoms.weights, 1.5, distortion)[0]
    assert found.objective == pytest.approx(phi.mean(), abs=1e-9)
    best = blahut_arimoto(x, grid, 1.5, distortion)
    assert best - 0.005 < found.lower <= best + 1e-9
    assert found.exhaustive == (dim == 1)


@pytest.mark.parametrize("spoilt", [0, 0.5])
def test_the_neural_bound_is_tight_for_the_optimal_potential_and_valid_for_any(spoilt):
    source, lam = load_source("gaussian"), 2
    x = source.test()[:5000]
    log_v = np.minimum(source.optimal_potential(x, lam), 3) + spoilt * np.sin(3 * x[:, 0]) + 7
    lower, error = neural_bound(source, lam, x, log_v)
    assert 0 < (math.log(lam) + 1) / 2 - lower + 4 * error < 0.15 + spoilt / 2


@pytest.mark.parametrize(
    ("name", "lam", "kind"),
    [("bernoulli", 2, "certified"), ("two-point", 2, "certified"), ("circle", 10, "estimated")],
)
def test_the_bounds_contain_the_truth_and_are_stored(here, cli, name, lam, kind):
    source = load_source(name)
    np.savez("start.npz", points=source.sample(samples=100))
    command = f"bound {name} --lam {lam} --seconds 2 --solution start.npz --json"
    found = cli(command + " --samples 3000" * (source.dim > 1)).json
    truth = source.truth(lam).objective
    assert found["lower"] - 4 * found["lower_se"] <= truth <= found["upper"] + 4 * found["upper_se"]
    assert found["upper"] - found["lower"] < (1e-3 if kind == "certified" else 0.15)
    assert found["lower"] <= found["train_objective"] + 1e-9
    assert found["lower_kind"] == kind
    (path,) = (here / "runs" / "bounds").glob("*.json")
    assert Store(path.parent).read(path.stem, Bound).model_dump(mode="json") == found
    assert cli(command + " --samples 3000" * (source.dim > 1)).json == found


def test_the_neural_method_bounds_a_file_from_both_sides(cli, solver):
    np.save("rows.npy", np.random.default_rng(0).standard_normal((5000, 1)))
    exact = solver("exact", "return Mixture([[0.0]], [[[0.75**0.5]]])")
    result = cli(f"bound rows.npy --lam 4 --seconds 4 --method neural --solver {exact} --json").json
    truth = (math.log(4) + 1) / 2
    assert truth - 0.35 < result["lower"] <= truth + 4 * result["lower_se"]
    assert result["upper"] == pytest.approx(truth, abs=4 * result["upper_se"])


def test_the_upper_bound_is_not_chosen_on_the_held_out_rows(cli):
    """The given atom suits the held-out rows alone, and so only a choice on those would keep it."""
    rng = np.random.default_rng(0)
    np.savez("rows.npz", train=rng.normal(size=(500, 1)), test=rng.normal(5, 1, (100, 1)))
    np.savez("start.npz", points=[[5.0]])
    found = cli("bound rows.npz --lam 1 --seconds 1 --solution start.npz --json").json
    assert (found["upper_solver"], found["samples"]) == ("tightened atoms", 450)
    assert found["upper"] > 3


@pytest.mark.parametrize("samples", [None, 30, 95])
def test_validation_rows_are_none_of_the_fitted_or_the_held_out_ones(samples):
    source = load_source(np.arange(125.0))
    count, validation = source.spare(3, samples, 50)
    fitted = source.train(3, count)
    assert (len(fitted), len(validation) >= 10) == (min(samples or 90, 90), True)
    assert not {*validation[:, 0]} & {*fitted[:, 0], *source.test()[:, 0]}
