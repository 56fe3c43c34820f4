import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import plain_potential
from hypothesis import given, settings
from hypothesis import strategies as st
from jax import export

from rdbench.solvers.atoms.kernel import moments, potentials
from rdbench.solvers.common.distortions import EVERY
from rdbench.solvers.common.tiles import Tiles
from rdbench.solvers.gaussians import decomposition

BY_NAME = {each.name: each for each in EVERY}


def case(seed, m, n, dim):
    rng = np.random.default_rng(seed)
    x, y = (rng.normal(size=(count, dim)).round(1).astype(np.float32) for count in (m, n))
    return x, y, rng.dirichlet(np.ones(n)).astype(np.float32)


def assert_sums(found, x, y, weights, distortion="squared"):
    x, y = x.astype(float), y.astype(float)
    phi, k = plain_potential(x, y, weights.astype(float), 1, distortion)
    gaps = x[:, None] - y
    pull = (k[:, :, None] * (gaps if distortion == "squared" else np.sign(gaps))).mean(0)
    assert found.objective == pytest.approx(phi.mean(), rel=2e-5)
    assert np.asarray(found.mass) == pytest.approx(k.mean(0), rel=1e-4, abs=1e-9)
    assert np.asarray(found.pull) == pytest.approx(pull, rel=1e-3, abs=2e-6)


@settings(max_examples=12)
@given(
    st.integers(0, 999),
    st.sampled_from([(1, 1, 1), (997, 5, 2), (1001, 130, 7)]),
    st.sampled_from(["squared", "absolute", "hamming"]),
)
def test_sums_agree_with_float64(seed, shape, distortion):
    x, y, weights = case(seed, *shape)
    data = Tiles.cut(x, len(y), 100, BY_NAME[distortion]).resized(len(x) * 2)
    assert_sums(moments(data, y, weights), x, y, weights, distortion)


@pytest.mark.parametrize("distortion", ["squared", "absolute"])
def test_each_rows_potential_agrees_with_float64(distortion):
    x, y, weights = case(0, 503, 333, 3)
    found = np.asarray(
        potentials(Tiles.cut(x, 333, 100, BY_NAME[distortion]), y, weights)
    ).T.ravel()
    assert found[:503] == pytest.approx(plain_potential(x, y, weights, 1, distortion)[0], abs=1e-5)


def test_sums_agree_with_autodiff():
    x, y, weights = case(1, 700, 90, 4)

    def objective(y, weights):
        return -jax.nn.logsumexp(jnp.log(weights) - ((x[:, None] - y) ** 2).sum(2) / 2, 1).mean()

    by_points, by_weights = jax.grad(objective, (0, 1))(y, weights)
    found = moments(Tiles.cut(x, 90), y, weights)
    np.testing.assert_allclose(found.pull, -by_points, atol=1e-6)
    np.testing.assert_allclose(found.mass, -by_weights * weights, rtol=1e-4)


def test_batches_cover_every_row_once_and_never_recompile():
    x, y, weights = case(2, 1009, 11, 3)
    data = Tiles.cut(x, 11, batch=100)
    moments(data, y, weights)
    compiled, batches = moments._cache_size(), data.batches()
    seen = [np.asarray(data.rows[next(batches).first]) for _ in data.rows]
    assert sorted(map(tuple, x)) == sorted(tuple(r[:-1]) for r in np.vstack(seen) if r[-1])
    moments(data.following().resized(700), y, weights)
    assert moments._cache_size() == compiled


@pytest.mark.parametrize("n", [1000, 200_000])
def test_memory_does_not_grow_with_samples_times_atoms(n):
    x, y, weights = case(0, 50_000, n, 2)
    compiled = moments.lower(Tiles.cut(x, n), y, weights).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 100e6  # the whole matrix: 200 MB, 40 GB


@pytest.mark.parametrize("spread", [1, 1e4])
def test_the_svd_for_cuda_is_of_small_matrices_and_agrees_with_numpy(spread):
    rng = np.random.default_rng(0)
    mixed = rng.normal(size=(5, 100, 8)) * np.geomspace(1, spread, 8) @ rng.normal(size=(8, 8))
    matrices = mixed.astype(np.float32)
    axes, values = map(np.asarray, decomposition.through_triangles(matrices))
    expected = np.linalg.svd(mixed, compute_uv=False)
    np.testing.assert_allclose(values, expected, atol=1e-5 * expected.max())
    np.testing.assert_allclose(axes.mT @ axes, [np.eye(8)] * 5, atol=1e-4)
    np.testing.assert_allclose(axes @ axes.mT @ mixed, mixed, atol=1e-5 * expected.max())
    step = jax.jit(decomposition.principal_axes)
    text = export.export(step, platforms=["cuda"])(matrices).mlir_module()
    calls = [line for line in text.splitlines() if "custom_call" in line and "gesvd" in line]
    # JAX 0.6 lowers the branch that is not taken too.
    assert any(": (tensor<5x8x8xf32>)" in call for call in calls)
