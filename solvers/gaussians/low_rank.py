"""EM for a mixture of Gaussians whose covariances are I plus a matrix of low rank.

In a frame, where λ = 1, such a mixture is exactly q = ν ∗ N(0, I) for a `Mixture` ν.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rdbench.interface import Array

from ..atoms.kernel import dot, exponentials
from ..common.start import equal_weights
from ..common.tiles import Tiles
from .decomposition import principal_axes

# Up to this many dimensions, a full-rank logit is fastest as a linear function of x xᵀ.
QUADRATIC = 16
# The old mean counts as this many rows, so that a component with no rows stays where it is.
EMPTY = 1e-6
RIDGE = 1e-3  # keeps the axes of an empty component apart


class Gaussians(NamedTuple):
    weights: jax.Array
    means: jax.Array
    axes: jax.Array
    """n × d × r, orthonormal."""
    variances: jax.Array
    """n × r, of the component's own rows. The model raises them to at least 1."""


def around(means: Array, pooled: Array, rank: int) -> Gaussians:
    """A start. Each component is as wide as its part of the data would be in a quantiser."""
    n, dim = means.shape
    variances = np.tile(pooled[:rank] * np.float32(n ** (-2 / max(rank, 2))), (n, 1))
    axes = np.tile(np.eye(dim, rank, dtype=np.float32), (n, 1, 1))
    return Gaussians(*jax.device_put((equal_weights(n), means, axes, variances)))


def padded(model: Gaussians, dim: int) -> Gaussians:
    """The same, with further coordinates that are 0."""
    extra = [(0, 0), (0, dim - model.means.shape[1])]
    means = np.pad(model.means, extra)
    axes = np.pad(model.axes, [*extra, (0, 0)])
    return model._replace(means=jax.device_put(means), axes=jax.device_put(axes))


def width(n: int, dim: int, rank: int) -> int:
    """The numbers that a step holds for each row, which decide the size of a tile."""
    return n + (dim + 1) ** 2 if rank == dim <= QUADRATIC else n * (rank + 1)


def _terms(model: Gaussians) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The raised variances; log w − ½ log det C; and the maps from (x, 1) to x − m on the axes."""
    variances = jnp.maximum(model.variances, 1)
    bias = jnp.log(model.weights) - jnp.log(variances).sum(axis=1) / 2
    onto = jnp.concatenate([model.axes, -dot(model.means[:, None], model.axes)], axis=1)
    return variances, bias, onto.mT


def _logits(model: Gaussians, x: jax.Array) -> tuple[jax.Array, jax.Array]:
    """log w_j N_j(x) as n × rows, up to a constant; and x − m_j along the axes, n × r × rows."""
    (n, dim, rank) = model.axes.shape
    (variances, bias, onto) = _terms(model)
    along = dot(onto.reshape(n * rank, dim + 1), x.T).reshape(n, rank, len(x))
    if rank == dim:
        return bias[:, None] - (along**2 / variances[:, :, None]).sum(axis=1) / 2, along
    atoms = jnp.c_[model.means, bias - (model.means**2).sum(axis=1) / 2]
    explained = (along**2 * (1 - 1 / variances)[:, :, None]).sum(axis=1)
    return dot(atoms, x.T) + (explained - (x[:, :-1] ** 2).sum(axis=1)) / 2, along


def _expectations(data: Tiles, model: Gaussians, sharpness: float) -> tuple[jax.Array, ...]:
    """Σ φ; Σ k (x, 1), n × (d + 1), and Σ k Uᵀ(x − m) (x, 1), n × r × (d + 1)."""
    (n, dim, rank) = model.axes.shape
    (variances, bias, onto) = _terms(model)

    def weigh(logits: jax.Array, x: jax.Array) -> tuple[jax.Array, jax.Array]:
        terms, total, lse = exponentials(sharpness * logits, 0)
        return -(lse * x[:, -1]).sum() / sharpness, terms / total

    def by_axes(x: jax.Array) -> tuple[jax.Array, ...]:
        logits, along = _logits(model, x)
        phi, responsibilities = weigh(logits, x)
        second = dot((responsibilities[:, None] * along).reshape(n * rank, len(x)), x)
        return phi, dot(responsibilities, x), second.reshape(n, rank, dim + 1)

    if not rank == dim <= QUADRATIC:
        return data.sum(by_axes)
    i, j = np.triu_indices(dim + 1)
    forms = (-dot(onto.mT / variances[:, None], onto) / 2).at[:, -1, -1].add(bias)
    coefficients = forms[:, i, j] * np.where(i == j, 1, 2)

    def by_products(x: jax.Array) -> tuple[jax.Array, ...]:
        columns = lax.optimization_barrier(x.T)  # transposed once, and not in each product
        products = columns[i] * columns[j]
        phi, responsibilities = weigh(dot(coefficients, products), x)
        return phi, dot(responsibilities, products.T)

    phi, sums = data.sum(by_products)
    place = np.zeros((dim + 1, dim + 1), int)
    place[i, j] = place[j, i] = np.arange(len(i))
    moments = sums[:, place]
    return phi, moments[:, -1], dot(onto, moments)


@jax.jit
def potentials(data: Tiles, model: Gaussians) -> jax.Array:
    """φ of every row, and then of the padding."""
    return data.each(lambda x: -jax.nn.logsumexp(_logits(model, x)[0], axis=0))


@jax.jit
def step(data: Tiles, model: Gaussians, sharpness: float) -> tuple[Gaussians, jax.Array]:
    """One EM update. With responsibilities k_j and the scatter S_j = Σ k_j (x − m_j)(x − m_j)ᵀ:

        m_j ← Σ k_j x / Σ k_j        C_j ← S_j / Σ k_j        w_j ∝ Σ k_j + ½

    C_j is only ever applied to its axes U_j. The SVD of C_j U_j is a step of subspace iteration,
    and is exact at full rank.

    Args:
        data: the batch.
        model: n Gaussians of rank r in d dimensions.
        sharpness: a power for the responsibilities. Below 1, neighbours learn from each other's
            rows, which holds overfitting back.

    Returns:
        The next model, and the objective before the update.
    """
    phi, first, second = _expectations(data, model, sharpness)
    counts = first[:, -1:]
    means = (first[:, :-1] + EMPTY * model.means) / (counts + EMPTY)
    scatter_on_axes = (second[:, :, :-1] - second[:, :, -1:] * means[:, None]).mT  # n × d × r
    ridged = scatter_on_axes / (counts[:, :, None] + EMPTY) + RIDGE * model.axes
    axes, variances = principal_axes(ridged)
    weights = (counts[:, 0] + 0.5) / (counts + 0.5).sum()
    return Gaussians(weights, means, axes, variances - RIDGE), phi / counts.sum()
