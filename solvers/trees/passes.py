"""The E-step in JAX: a pass up the tree for the likelihood, and one down for the posterior.

Its time is in proportion to the rows and to the blocks. Messages are rescaled at every block, so
that no product underflows.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rdbench.interface import Array

from ..atoms.kernel import dot
from ..common.tiles import GPU_PAIRS, on_gpu
from .model import Model, Sums

# Relative to the best state. The product of two such likelihoods is not denormal.
LIKELIHOOD_FLOOR = 1e-20
TREE_TILE_PAIRS = 1 << 21  # of rows and states in a tile on the CPU
LEAST_TREE_TILE_ROWS = 512

Triple = tuple[jax.Array, jax.Array, jax.Array]


def on_device(model: Model, z: Array) -> tuple[Array, Sums]:
    """`e_step`, with its results on the host."""
    phi, sums = e_step(model, z)
    return np.asarray(phi, np.float64), Sums(*(np.asarray(each, np.float64) for each in sums))


def e_step(model: Model, z: Array) -> tuple[Array, Sums]:
    """φ of each row of z, which is B × b × rows, and the means that the M-step needs."""
    blocks, width, rows = z.shape
    pairs = GPU_PAIRS if on_gpu() else TREE_TILE_PAIRS
    most = max(1, min(rows // LEAST_TREE_TILE_ROWS, rows * model.weights.size // pairs))
    count = next(each for each in range(most, 0, -1) if rows % each == 0)
    tiles = z.reshape(blocks, width, count, -1).transpose(2, 0, 1, 3)
    chances = model.chances.astype(np.float32)
    phi, moments, pairs_of_states = _by_tiles(tiles, model.coefficients(), chances, model.parents)
    return phi, Sums(moments, pairs_of_states)


@jax.jit
def _by_tiles(tiles: jax.Array, *model: jax.Array) -> Triple:
    """`expectations`, one tile at a time, so that the upward pass's messages stay in the cache."""
    phi, moments, pairs = lax.map(lambda z: expectations(z, *model), tiles)
    return phi.ravel(), moments.mean(axis=0), pairs.mean(axis=0)


@jax.jit
def expectations(
    z: jax.Array, coefficients: jax.Array, chances: jax.Array, parents: jax.Array
) -> Triple:
    """The sum-product algorithm on a tree (Crouse, Nowak and Baraniuk 1998).

    Args:
        z: B × b × rows.
        coefficients: of each state's log-density on the features, B × K × F.
        chances: the transitions, B × K × K; or for independent blocks the weights, B × 1 × K.
        parents: B indices, each below its own. The root's −1 is a slot after the blocks.

    Returns:
        φ of each row; and the means over the rows of each state's responsibility times the
        features, B × K × F, and of the chance of each pair of states, in the shape of `chances`.
    """
    blocks, width, rows = z.shape
    curved = coefficients.shape[2] > width + 1
    slots = (blocks + 1, chances.shape[1], rows)

    def features(block: jax.Array) -> jax.Array:
        entries = jnp.vstack([block, jnp.ones(rows)])
        i, j = np.triu_indices(width + 1)
        return entries[i] * entries[j] if curved else entries

    def upward(below: jax.Array, i: jax.Array) -> tuple[jax.Array, Triple]:
        """below[i] is the product of the messages of i's children, up to a factor."""
        logits = dot(coefficients[i], features(z[i]))
        top = logits.max(axis=0)
        likelihoods = jnp.maximum(jnp.exp(logits - top), LIKELIHOOD_FLOOR) * below[i]
        message = dot(chances[i], likelihoods) + LIKELIHOOD_FLOOR**1.5
        joined = below[parents[i]] * message
        scale = joined.max(axis=0)
        below = below.at[parents[i]].set(joined / scale)
        return below, (likelihoods, message, top + jnp.log(scale))

    def downward(above: jax.Array, i: jax.Array) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
        """above[i] is the posterior of block i's state."""
        ratios = above[parents[i]] / messages[i]
        posterior = likelihoods[i] * dot(chances[i].T, ratios)
        pairs = chances[i] * dot(ratios, likelihoods[i].T)
        if chances.shape[1] > 1:
            above = above.at[i].set(posterior)
        return above, (dot(posterior, features(z[i]).T), pairs)

    order = jnp.arange(blocks)
    likelihoods, messages, logs = lax.scan(upward, jnp.ones(slots), order, reverse=True)[1]
    moments, pairs = lax.scan(downward, jnp.full(slots, 1 / slots[1]), order)[1]
    phi = -logs.sum(axis=0) + (0 if curved else (z**2).sum(axis=(0, 1)) / 2)
    return phi, moments / rows, pairs / rows
