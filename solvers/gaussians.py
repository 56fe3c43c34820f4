"""EM for a mixture of Gaussians whose covariances are I plus a matrix of low rank.

In a frame, where λ = 1, such a mixture is exactly q = ν ∗ N(0, I) for a `Mixture` ν.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rdbench.interface import Array

from .kernel import dot, exponentials
from .start import equal_weights
from .tiles import Tiles

POOLING = 0.06  # the prior's greatest weight, against a component's own rows
ALIKE = 0.4  # the mean squared relative difference of variances at which it halves
QUADRATIC = 16  # dimensions, up to which a full-rank logit is best taken as linear in x xᵀ
RIDGE = 1e-3  # keeps the axes of an empty component apart


class Gaussians(NamedTuple):
    weights: jax.Array
    means: jax.Array
    axes: jax.Array
    """n × d × r, orthonormal."""
    variances: jax.Array
    """n × r, of the component's share of the data. The model raises them to at least 1."""


def around(means: Array, pooled: Array, rank: int) -> Gaussians:
    """A start. Each component is as wide as its part of the data would be in a quantiser."""
    n, dim = means.shape
    variances = np.tile(pooled[:rank] * np.float32(n ** (-2 / max(rank, 2))), (n, 1))
    axes = np.tile(np.eye(dim, rank, dtype=np.float32), (n, 1, 1))
    return Gaussians(*jax.device_put((equal_weights(n), means, axes, variances)))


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
    (n, dim, rank), (variances, bias, onto) = model.axes.shape, _terms(model)
    along = dot(onto.reshape(n * rank, dim + 1), x.T).reshape(n, rank, len(x))
    if rank == dim:
        return bias[:, None] - (along**2 / variances[:, :, None]).sum(axis=1) / 2, along
    atoms = jnp.c_[model.means, bias - (model.means**2).sum(axis=1) / 2]
    explained = (along**2 * (1 - 1 / variances)[:, :, None]).sum(axis=1)
    return dot(atoms, x.T) + (explained - (x[:, :-1] ** 2).sum(axis=1)) / 2, along


def _expectations(data: Tiles, model: Gaussians, sharpness: float) -> tuple[jax.Array, ...]:
    """Σ φ; and for each component Σ r (x, 1) and Σ r Uᵀ(x − m) (x, 1), with responsibilities r."""
    (n, dim, rank), (variances, bias, onto) = model.axes.shape, _terms(model)

    def weigh(logits: jax.Array, x: jax.Array) -> tuple[jax.Array, jax.Array]:
        shares, total, lse = exponentials(sharpness * logits, 0)
        return -(lse * x[:, -1]).sum() / sharpness, shares / total

    def by_axes(x: jax.Array) -> tuple[jax.Array, ...]:
        logits, along = _logits(model, x)
        phi, shares = weigh(logits, x)
        second = dot((shares[:, None] * along).reshape(n * rank, len(x)), x)
        return phi, dot(shares, x), second.reshape(n, rank, dim + 1)

    if not rank == dim <= QUADRATIC:
        return data.sum(by_axes)
    i, j = np.triu_indices(dim + 1)
    forms = (-dot(onto.mT / variances[:, None], onto) / 2).at[:, -1, -1].add(bias)
    coefficients = forms[:, i, j] * np.where(i == j, 1, 2)

    def by_products(x: jax.Array) -> tuple[jax.Array, ...]:
        columns = lax.optimization_barrier(x.T)  # transposed once, and not in each product
        products = columns[i] * columns[j]
        phi, shares = weigh(dot(coefficients, products), x)
        return phi, dot(shares, products.T)

    phi, sums = data.sum(by_products)
    place = np.zeros((dim + 1, dim + 1), int)
    place[i, j] = place[j, i] = np.arange(len(i))
    moments = sums[:, place]
    return phi, moments[:, -1], dot(onto, moments)


@jax.jit
def potentials(data: Tiles, model: Gaussians) -> jax.Array:
    """φ of every row, as tiles × rows."""
    phi: jax.Array = lax.map(lambda x: -jax.nn.logsumexp(_logits(model, x)[0], axis=0), data.rows)
    return phi


@jax.jit
def step(
    data: Tiles, model: Gaussians, pooled: jax.Array, sharpness: float
) -> tuple[Gaussians, jax.Array]:
    """One update, and the objective before it.

    Each covariance S is only ever applied to its axes: the SVD of S U is a step of subspace
    iteration, and is exact at full rank. Two things hold overfitting back. Responsibilities are
    raised to the power `sharpness`, so that neighbours share rows; and S is drawn towards the
    `pooled` variances of all the data, the more strongly the more alike they are.
    """
    phi, first, second = _expectations(data, model, sharpness)
    counts, rank = first[:, -1:], model.axes.shape[2]
    means = (first[:, :-1] + 1e-6 * model.means) / (counts + 1e-6)
    scatter = (second[:, :, :-1] - second[:, :, -1:] * means[:, None]).mT
    prior = pooled[:, None] * model.axes
    ratios = jnp.maximum((prior * model.axes).sum(axis=1), 1) / jnp.maximum(model.variances, 1)
    unlike = ((ratios - 1) ** 2).sum(axis=1).mean() / jnp.maximum((pooled[:rank] > 1).sum(), 1)
    strength = jnp.minimum(POOLING * counts, rank**2)[:, :, None] / (1 + (unlike / ALIKE) ** 4)
    applied = (scatter + strength * prior) / (counts[:, :, None] + strength + 1e-6)
    axes, variances, _ = jnp.linalg.svd(applied + RIDGE * model.axes, full_matrices=False)
    weights = (counts[:, 0] + 0.5) / (counts + 0.5).sum()
    return Gaussians(weights, means, axes, variances - RIDGE), phi / counts.sum()
