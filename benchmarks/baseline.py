"""The WGD paper's step: jitted autodiff through the full distance matrix."""

import jax
import jax.numpy as jnp


def objective(y: jax.Array, x: jax.Array, lam: float) -> jax.Array:
    distances = (x * x).sum(1)[:, None] - 2 * x @ y.T + (y * y).sum(1)
    return -jax.nn.logsumexp(-lam / 2 * distances - jnp.log(len(y)), axis=1).mean()


@jax.jit
def step(y: jax.Array, x: jax.Array, lam: float, size: float) -> jax.Array:
    """An atom's Wasserstein gradient is n times the objective's gradient."""
    return y - size * len(y) * jax.grad(objective)(y, x, lam)
