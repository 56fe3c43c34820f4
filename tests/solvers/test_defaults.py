"""What every method gets: its size, validation rows, enough draws, and a row's shape."""

import itertools
from itertools import islice
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import torch
from scipy.stats import norm

from rdbench import Problem, Unsupported, load_source, run, score
from rdbench.numerics.distortions import DISTORTIONS
from rdbench.registry.lookup import Registry
from rdbench.scoring.solutions import checked
from rdbench.solvers import ba, hybrid, mixture, nerd, rd_vae, tree, wgd, wgd_eot
from rdbench.solvers.atoms import count, method
from rdbench.solvers.atoms.kernel import moments
from rdbench.solvers.common.data import prepare, split
from rdbench.solvers.common.distortions import ABSOLUTE, SQUARED
from rdbench.solvers.common.tiles import Tiles
from rdbench.solvers.common.validation import best_so_far
from rdbench.solvers.networks.flow import Flow
from rdbench.solvers.networks.training import train
from rdbench.solvers.networks.vae import Model
from rdbench.solvers.trees.search import Rivals

pytestmark = pytest.mark.usefixtures("sandbox")


def last(solve, x, lam, steps, shape=(), **params):
    *_, solution = Problem(train=x, lam=lam, steps=steps, shape=shape).run(solve, **params)
    return solution


def test_the_number_of_atoms_follows_the_data_the_rate_and_the_budget(monkeypatch):
    def atoms(source, lam, seconds=20, samples=50_000):
        """On a clock at which each pair of a row and an atom takes a nanosecond."""
        clock = [1e-3]

        def timed(tiles, points, weights):
            clock[0] += tiles.size * len(points) / 1e9
            return moments(tiles, points, weights)

        monkeypatch.setattr(count, "moments", timed)
        x = load_source(source).sample(samples=samples)
        problem = Problem(train=x, lam=lam, seconds=seconds, progress=lambda: clock[0] / seconds)
        data = prepare(problem, SQUARED, validate=False)
        return count.atoms_for(data, count.affordable(data, 1e6))

    assert atoms("hidden-circle", 10) < atoms("circle", 10) / 3  # 98 dimensions of noise to overfit
    assert atoms("circle", 10, samples=1000) < atoms("circle", 10) / 3
    assert atoms("gaussian-decay", 40) > 3 * atoms("gaussian-decay", 2)
    assert atoms("gaussian-decay", 40) > 3 * atoms("gaussian-decay", 40, seconds=2)
    assert atoms("two-point-8", 4) < 1500  # a Gaussian of its covariance would want thousands


def test_timing_the_device_ends_when_the_budget_does():
    problem = Problem(train=np.zeros((50, 1)), lam=1, seconds=1, progress=lambda: 1.0)
    assert count.affordable(prepare(problem, SQUARED, validate=False), 100) == count.LEAST_ATOMS


def test_a_solution_is_held_back_only_if_it_is_clearly_worse():
    rng, means = np.random.default_rng(0), [3, 2, 2.001, 2.5, 1, 1.01]
    noises = rng.normal(size=(6, 400))
    phi = {m: m + noise - noise.mean() for m, noise in zip(means, noises, strict=True)}
    shown = best_so_far(Problem(train=noises, lam=1, steps=6), means, lambda m: (m, phi[m]))
    assert list(shown) == [3, 2, 2.001, 2.001, 1, 1]


def test_a_slow_start_is_not_taken_for_the_time_of_every_step():
    clock = SimpleNamespace(seconds=20, steps=None, now=0)
    clock.progress = lambda: clock.now / clock.seconds

    def steps():
        for now in range(12, 40, 2):
            clock.now = now
            yield now

    assert list(best_so_far(clock, steps(), lambda now: (now, np.zeros(0))))[-1] == 18


def test_validation_rows_are_not_fitted():
    problem = Problem(train=np.zeros((1000, 1)), lam=1, steps=1)
    fitting, kept = split(problem, True)
    assert (len(kept), sorted([*fitting, *kept])) == (200, list(range(1000)))
    assert len(split(problem, False)[0]) == 1000


def test_the_first_gaussian_is_compared_on_rows_that_it_was_not_fitted_to():
    x = np.random.default_rng(0).normal(0, 3, (1000, 2))
    x[split(Problem(train=x, lam=1), True)[1]] += 50
    problem = Problem(train=x, lam=1)
    assert abs(np.asarray(next(mixture.solve(problem)).means)).max() < 1
    rivals = Rivals(prepare(problem, SQUARED, validate=True), next(tree.solve(problem)))
    assert rivals.baseline.mean() == pytest.approx(50**2 / 9, rel=0.15)


def test_very_many_atoms_get_a_batch_and_a_check_that_the_budget_pays_for(monkeypatch):
    sizes, cut = [], Tiles.cut

    def noting(x, n, batch=None, distortion=SQUARED):
        sizes.append(batch or len(x))
        return cut(x, n, batch, distortion)

    monkeypatch.setattr(Tiles, "cut", noting)
    for module in (wgd, method):
        monkeypatch.setattr(module, "affordable", lambda _, meetings: int(2e9 / meetings))
    rows = np.random.default_rng(0).normal(size=(200_000, 2))
    list(islice(wgd.solve(Problem(train=rows, lam=10, seconds=2), n=50_000), 2))
    batch, checked_rows = sizes
    budget = 2e9  # pairs of a row and an atom
    assert batch * 50_000 < budget / 10
    assert checked_rows * 50_000 < budget / 10


@pytest.mark.slow
def test_more_steps_do_not_hurt_a_method_that_overfits():
    x = load_source("hidden-circle").sample(samples=4000)
    guarded, plain = (
        score(
            "hidden-circle",
            last(hybrid.solve, x, 10, 60, n=200, keep_back=keep, principal_axes=False),
            10,
        ).gap
        for keep in (True, False)
    )
    assert guarded < 0.8 * plain


def test_the_papers_set_ups_get_none_of_it(cli):
    for planned in cli("run deconvolution --dry-run --json").json:
        if Registry().solver(planned["solver"]).signature.takes("keep_back"):
            assert planned["params"]["keep_back"] is False
            assert not planned["params"].get("principal_axes")
            assert planned["params"].get("architecture", "published") == "published"
            assert planned["params"].get("n", 1) is not None
            assert planned["params"].get("draws") is None


@pytest.mark.slow
def test_nerd_is_judged_on_more_atoms_than_it_trains_on():
    x = load_source("gaussian-decay").sample(samples=20_000)
    found = last(nerd.solve, x, 40, 1, n=100)
    assert np.asarray(found.points).shape == (40_000, 40)
    assert score("gaussian-decay", found, 40).gap == pytest.approx(0.215, abs=0.03)
    assert len(np.asarray(last(nerd.solve, x, 40, 1, n=100, draws=None).points)) == 100


@pytest.mark.parametrize(("distortion", "power"), [(SQUARED, 2), (ABSOLUTE, 1)])
def test_nerds_gradient_is_that_of_the_objective(distortion, power):
    torch.manual_seed(0)
    x, y = torch.randn(50, 3), torch.randn(20, 3, requires_grad=True)
    objective = -(-((x[:, None] - y).abs() ** power).sum(2) / power).logsumexp(1).mean()
    gradients = [
        torch.autograd.grad(f, y)[0] for f in (objective, nerd.surrogate(x, y, distortion))
    ]
    torch.testing.assert_close(*gradients)


@pytest.mark.parametrize("published", [True, False])
@pytest.mark.parametrize("dim", [1, 2])
def test_the_flow_is_a_density(dim, published):
    """Or rd-vae would be trained on no bound."""
    torch.manual_seed(0)
    flow = Flow(dim, 16, published)
    for parameter in flow.parameters():
        torch.nn.init.normal_(parameter, std=0.15)
    grid = torch.cartesian_prod(*[torch.arange(-12, 12, 0.05)] * dim).reshape(-1, dim)
    with torch.no_grad():
        density = flow(grid).exp().numpy() * norm.pdf(0) ** dim
    assert density.sum() * 0.05**dim == pytest.approx(1, abs=2e-3)
    assert abs(density - norm.pdf(grid).prod(axis=1)).max() > 0.005


@pytest.mark.slow
def test_rd_vae_improves_on_its_start_and_its_score_has_little_noise():
    x = load_source("two-point").sample(samples=20_000)
    first, later = (last(rd_vae.solve, x, 4, steps, width=32) for steps in (1, 200))
    before, after = (score("two-point", each, 4) for each in (first, later))
    assert 0 < after.gap < before.gap - 10 * before.gap_se
    assert after.gap_se < 0.003


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"architecture": "published"},
        {"latent": 2},
        {"latent": 70},
        {"network": "conv"},
        {"start": "random"},
        {"start": "gaussian"},
        {"architecture": "published", "network": "conv"},
    ],
)
def test_the_judge_finds_the_bound_that_rd_vae_trains_on(params, monkeypatch):
    """Also for rows that are tiny and far from the origin."""
    x, models = load_source("digits").sample(), []
    solution = Model.solution
    monkeypatch.setattr(Model, "solution", lambda *a: models.append(a) or solution(*a))
    moved, lam = 1 + 1e-9 * x, 2e18
    found = last(rd_vae.solve, moved, lam, 30, (8, 8), width=32, keep_back=False, **params)
    model, frame = models[-1]
    rows = frame.inward(moved)
    with torch.no_grad():
        own = model(torch.tensor(rows), torch.randn(16, len(x), model.prior.dim)).numpy()
    dropped = lam / 2 * ((moved - np.asarray(frame.points(rows))) ** 2).sum(axis=1)
    excess = checked(found, 64).potential(moved, lam, DISTORTIONS["squared"])[0] - own - dropped
    assert abs(excess.mean()) < 4 * excess.std() / len(x) ** 0.5 < 0.4


@pytest.mark.slow
def test_soap_solves_a_badly_conditioned_regression_far_sooner_than_adam():
    def error(soap):
        torch.manual_seed(0)
        x = torch.randn(200, 8) * torch.logspace(0, -2, 8) @ torch.linalg.qr(torch.randn(8, 8))[0]
        layer, target, steps = torch.nn.Linear(8, 3), x @ torch.randn(8, 3), [0]
        problem = Problem(train=x, lam=1, progress=lambda: steps[0] / 300)

        def loss():
            return ((layer(x) - target) ** 2).mean()

        for steps[0], _ in zip(
            range(300), train(problem, layer.parameters(), loss, 0.05, soap=soap), strict=False
        ):
            pass
        return loss().item()

    assert error(True) < error(False) / 10


@pytest.mark.slow
@pytest.mark.parametrize("solve", [nerd.solve, rd_vae.solve])
def test_convolutions_learn_from_images_and_decline_a_table(solve):
    source, lam, few = load_source("digits"), 2, {"n": 200, "draws": 500}
    if solve is rd_vae.solve:  # it overfits the digits before it gains on its start
        source, lam, few = (
            load_source(load_source("noisy-digits").sample(samples=8000)),
            10,
            {"batch": 128},
        )
    x = source.sample()
    found = [last(solve, x, lam, steps, (8, 8), network="conv", **few) for steps in (1, 150)]
    before, after = (score(source, each, lam).objective for each in found)
    assert after < before - 0.03
    with pytest.raises(Unsupported, match="needs images"):
        last(solve, x, 2, 1, network="conv")


def test_a_solver_is_told_the_shape_of_a_row(solver):
    telling = solver("telling", "raise Unsupported(str(problem.shape))")
    found = run(source=["digits", "circle"], lam=1, solver=telling, steps=1, samples=50)
    assert list(found.reason) == ["(8, 8)", "(2,)"]
    assert Problem(train=np.zeros((5, 3)), lam=1).shape == (3,)


@pytest.mark.slow
@pytest.mark.parametrize("solve", [wgd.solve, wgd_eot.solve, hybrid.solve, ba.solve])
def test_the_published_methods_drop_axes_of_noise_unless_they_are_told_not_to(solve):
    x = load_source("hidden-circle").sample(samples=20_000)
    ranks = [
        np.linalg.matrix_rank(
            np.cov(np.asarray(last(solve, x, 10, 1, n=150, principal_axes=flag).points).T), 1e-6
        )
        for flag in (True, False)
    ]
    assert ranks == [2, 100]


@pytest.mark.parametrize("kind", ["clusters", "spikes"])
def test_axes_with_little_variance_are_kept_if_they_have_structure(kind):
    rng = np.random.default_rng(0)
    x = 0.7 * rng.normal(size=(40_000, 40))
    if kind == "clusters":
        x = 0.9 * rng.choice([-1, 1], (500, 40))[rng.integers(500, size=40_000)]
    else:
        x[::100] *= 8
    data = prepare(
        Problem(train=x, lam=1), SQUARED, validate=False, negligible=0.01, noiseless=True
    )
    assert data.frame.dim == 40


@pytest.mark.parametrize("name", ["wgd", "wgd-eot", "hybrid", "ba", "em", "mixture", "tree"])
def test_on_a_clock_the_first_solution_comes_before_any_compile(name, caplog):
    # No other test has rows of this width, so nothing for them is compiled already.
    problem = Problem(
        train=np.random.default_rng(0).normal(size=(3000, 11)),
        lam=10,
        seconds=9,
        progress=lambda: 0.1,
    )
    solve = Registry().solver(name).code.load()
    with jax.log_compiles():
        checked(next(solve(problem)), 11)
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(0)
        assert "Compiling" in caplog.text  # so the log would have shown one


def test_a_method_that_steps_on_all_its_rows_takes_no_more_than_it_can_pass_over(monkeypatch):
    problem = Problem(train=np.zeros((1_000_000, 1)), lam=1, seconds=1, progress=lambda: 0.1)
    data = prepare(problem, SQUARED, validate=False)
    for pairs, sizes in ((1.5e8, (15_000, 100)), (1.5e10, (150_000, 1000)), (1e13, (10**6, 10**5))):
        monkeypatch.setattr(count, "affordable", lambda _, passes, pairs=pairs: pairs / passes)
        fewer, atoms = count.for_passes(data, 100)
        assert (len(fewer.fitting), atoms) == sizes


@pytest.mark.parametrize("stalled", range(2, 10))
def test_one_stall_does_not_change_the_number_of_atoms(monkeypatch, stalled):
    def atoms(stalled):
        clock, passes = [0.1], itertools.count(1)

        def timed(tiles, points, weights):
            clock[0] += 1e-4 * tiles.count + 0.05 * (next(passes) == stalled)
            return SimpleNamespace(mass=SimpleNamespace(block_until_ready=lambda: None))

        monkeypatch.setattr(count, "moments", timed)
        problem = Problem(train=np.zeros((99, 1)), lam=1, seconds=1, progress=lambda: clock[0])
        return count.affordable(prepare(problem, SQUARED, validate=False), 1e5)

    assert atoms(stalled) == pytest.approx(atoms(None), rel=0.1)


def test_the_pilot_sees_the_loss_on_rows_that_it_did_not_fit():
    """With one atom for every two rows, the fitted rows would show far too little."""
    x = 3 * np.random.default_rng(0).normal(size=(40_000, 12))
    few, many = (
        count._loss(prepare(Problem(train=rows, lam=1), SQUARED, validate=False))
        for rows in (x[:2000], x)
    )
    assert few >= many
