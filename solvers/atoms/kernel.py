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

from ..common.tiles import Tiles

TINY = 1e-30  # the least weight: its logarithm is finite, and products with it are not denormal
FEW = 64  # atoms, below which a tile runs faster with the rows along its last axis
NOBODY = -1e30  # the logit of an atom that only pads a tile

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
    """The batch's sums for atoms at `points`, n × d, with these `weights`."""
    y, log_weights = jnp.asarray(points), jnp.log(jnp.maximum(weights, TINY))
    n, dim = y.shape
    if data.distortion != "squared":
        sums = _differences(y, log_weights, data)
    else:
        # x·y − ‖y‖²/2 + log w is one product, because rows end in a 1.
        atoms = jnp.vstack([y.T, log_weights - (y * y).sum(axis=1) / 2])
        sums = _blocked(atoms, data.atom_tile) if data.atom_tile else _whole(atoms)

    def totals(x: jax.Array) -> tuple[jax.Array, ...]:
        phi, part = sums(x)
        return (phi * x[:, -1]).sum(), x[:, -1].sum(), part

    phi, rows, total = data.sum(totals)
    total /= rows
    if total.ndim == 3:
        total = total.transpose(1, 0, 2).reshape(dim + 1, -1)[:, :n]
    mass, pull = total[-1], total[:-1].T
    if data.distortion == "squared":
        pull -= mass[:, None] * y
    return Moments(phi / rows, mass, pull)


def _half_norms(x: jax.Array) -> jax.Array:
    return (x[:, :-1] ** 2).sum(axis=1) / 2


def exponentials(logits: jax.Array, axis: int) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The one exp of each pair, their sum over the atoms, and the log-sum-exp."""
    top = logits.max(axis, keepdims=True)
    terms = jnp.exp(logits - top)
    total = terms.sum(axis)
    return terms, total, top.squeeze(axis) + jnp.log(total)


def _whole(atoms: jax.Array) -> TileSums:
    def sums(x: jax.Array) -> tuple[jax.Array, jax.Array]:
        if atoms.shape[1] < FEW:
            columns = lax.optimization_barrier(x.T)  # transposed once, and not in each use
            terms, total, lse = exponentials(dot(atoms.T, columns), 0)
            return (columns[:-1] ** 2).sum(axis=0) / 2 - lse, dot(columns / total, terms.T)
        terms, total, lse = exponentials(dot(x, atoms), 1)
        return _half_norms(x) - lse, dot((x / total[:, None]).T, terms)

    return sums


def _blocked(atoms: jax.Array, size: int) -> TileSums:
    """Two passes over tiles of atoms: for each row's normaliser, then for the sums."""
    width, n = atoms.shape
    padding = jnp.zeros((width, -n % size)).at[-1].set(NOBODY)
    blocks = jnp.hstack([atoms, padding]).reshape(width, -1, size).transpose(1, 0, 2)

    def sums(x: jax.Array) -> tuple[jax.Array, jax.Array]:
        lse = jax.nn.logsumexp(lax.map(lambda y: exponentials(dot(x, y), 1)[2], blocks), axis=0)
        part = lax.map(lambda y: dot(x.T, jnp.exp(dot(x, y) - lse[:, None])), blocks)
        return _half_norms(x) - lse, part

    return sums


def _differences(y: jax.Array, log_weights: jax.Array, data: Tiles) -> TileSums:
    """Absolute error; or Hamming distortion, where no change of units can absorb the slope."""

    def sums(x: jax.Array) -> tuple[jax.Array, jax.Array]:
        gaps = x.T[:-1, :, None] - y.T[:, None, :]
        costs = jnp.abs(gaps) if data.distortion == "absolute" else (gaps != 0) * data.mismatch
        terms, total, lse = exponentials(log_weights - costs.sum(axis=0), 1)
        terms *= (x[:, -1] / total)[:, None]
        return -lse, jnp.vstack([(terms * jnp.sign(gaps)).sum(axis=1), terms.sum(axis=0)])

    return sums
