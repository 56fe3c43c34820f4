"""The sums that every atom solver needs, in one pass over tiles, without autodiff.

In a frame, where λ = 1, atom j has the responsibility k_j(x) = w_j exp(φ(x) − ρ(x, y_j)) for x.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike

from ..common.distortions import SQUARED
from ..common.tiles import Tiles

TINY = 1e-30  # the least weight: its logarithm is finite, and products with it are not denormal
FEW = 64  # with fewer atoms, a tile runs faster with the rows along its last axis

dot = partial(jnp.matmul, precision=lax.Precision.HIGHEST)  # never TF32

# From a tile of rows: φ of each row, and for each atom the sums of k·(pull, 1) as (d + 1) × n.
TileSums = Callable[[jax.Array], tuple[jax.Array, jax.Array]]


class Moments(NamedTuple):
    objective: jax.Array
    """E φ(X)."""
    mass: jax.Array
    """E k_j(X), which is w_j c(y_j)."""
    pull: jax.Array
    """−∂L/∂y_j, which under squared error is E k_j(X) (X − y_j)."""

    @property
    def shift(self) -> jax.Array:
        """Under squared error, from each atom to the mean of its own rows."""
        return self.pull / jnp.maximum(self.mass, TINY)[:, None]


@jax.jit
def moments(data: Tiles, points: ArrayLike, weights: ArrayLike) -> Moments:
    """The batch's means of φ(x) and of k_j(x) = w_j exp(φ(x) − ρ(x, y_j)), in one pass.

    Args:
        data: the rows, in a frame where λ = 1.
        points: the atoms y, n × d.
        weights: their n weights w.

    Returns:
        The objective; the mass, n; and the pull, n × d.
    """
    y = jnp.asarray(points)
    sums = _tile_sums(data, y, weights)

    def totals(x: jax.Array) -> tuple[jax.Array, ...]:
        phi, part = sums(x)
        return (phi * x[:, -1]).sum(), x[:, -1].sum(), part

    phi, rows, total = data.sum(totals)
    total /= rows
    mass = total[-1]
    pull = total[:-1].T
    if data.distortion is SQUARED:
        pull -= mass[:, None] * y
    return Moments(phi / rows, mass, pull)


@jax.jit
def potentials(data: Tiles, points: ArrayLike, weights: ArrayLike) -> jax.Array:
    """φ of every row, and then of the padding."""
    sums = _tile_sums(data, jnp.asarray(points), weights)
    return data.each(lambda x: sums(x)[0])


def _tile_sums(data: Tiles, y: jax.Array, weights: ArrayLike) -> TileSums:
    log_weights = jnp.log(jnp.maximum(weights, TINY))
    if data.distortion is not SQUARED:
        return _differences(y, log_weights, data)
    # x·y − ‖y‖²/2 + log w is one product, because rows end in a 1.
    atoms = jnp.vstack([y.T, log_weights - (y * y).sum(axis=1) / 2])
    return _by_product(atoms)


def _half_norms(x: jax.Array) -> jax.Array:
    return (x[:, :-1] ** 2).sum(axis=1) / 2


def exponentials(logits: jax.Array, axis: int) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The one exp of each pair, their sum over the atoms, and the log-sum-exp."""
    top = logits.max(axis, keepdims=True)
    terms = jnp.exp(logits - top)
    total = terms.sum(axis)
    return terms, total, top.squeeze(axis) + jnp.log(total)


def _by_product(atoms: jax.Array) -> TileSums:
    def sums(x: jax.Array) -> tuple[jax.Array, jax.Array]:
        if atoms.shape[1] < FEW:
            columns = lax.optimization_barrier(x.T)  # transposed once, and not in each use
            terms, total, lse = exponentials(dot(atoms.T, columns), 0)
            return (columns[:-1] ** 2).sum(axis=0) / 2 - lse, dot(columns / total, terms.T)
        terms, total, lse = exponentials(dot(x, atoms), 1)
        return _half_norms(x) - lse, dot((x / total[:, None]).T, terms)

    return sums


def _differences(y: jax.Array, log_weights: jax.Array, data: Tiles) -> TileSums:
    """For any distortion, from the difference of each pair in each coordinate."""

    def sums(x: jax.Array) -> tuple[jax.Array, jax.Array]:
        gaps = x.T[:-1, :, None] - y.T[:, None, :]
        costs = data.lam * data.distortion.cost(gaps).sum(axis=0)
        terms, total, lse = exponentials(log_weights - costs, 1)
        terms *= (x[:, -1] / total)[:, None]
        return -lse, jnp.vstack(
            [(terms * data.distortion.slope(gaps)).sum(axis=1), terms.sum(axis=0)]
        )

    return sums
