"""The left singular vectors and the singular values of many tall matrices at once."""

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import solve_triangular

from ..atoms.kernel import dot

# One for each pass. The first pass must not fail, and the last must add no bias.
SHIFTS = (1e-4, 1e-6, 0.0)


def principal_axes(matrices: jax.Array) -> tuple[jax.Array, jax.Array]:
    """From n × d × r matrices to as many orthonormal axes, and n × r values, largest first."""
    found: tuple[jax.Array, jax.Array]
    found = lax.platform_dependent(matrices, cuda=through_triangles, default=_directly)
    return found


def _directly(matrices: jax.Array) -> tuple[jax.Array, jax.Array]:
    axes, values, _ = jnp.linalg.svd(matrices, full_matrices=False)
    return axes, values


def through_triangles(matrices: jax.Array) -> tuple[jax.Array, jax.Array]:
    """CUDA batches an SVD only up to 32 × 32, but Cholesky factors and their solves at any size.

    So take A = Q R by shifted Cholesky QR, and then the SVD of R, r × r.
    """
    q = matrices
    identity = jnp.eye(matrices.shape[2])
    r = jnp.broadcast_to(identity, (len(q), *identity.shape))
    for shift in SHIFTS:
        lengths = jnp.linalg.norm(q, axis=1, keepdims=True)
        q /= lengths
        lower = jnp.linalg.cholesky(dot(q.mT, q) + shift * identity)
        q = solve_triangular(lower, q.mT, lower=True).mT
        r = dot(lower.mT * lengths, r)
    turn, values = _directly(r)
    return dot(q, turn), values
