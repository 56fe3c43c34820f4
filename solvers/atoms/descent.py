"""Moving equally weighted atoms down a gradient: by Adam, or by plain steps."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from ..common.data import Data
from ..common.distortions import SQUARED
from ..common.start import equal_weights, initial_points
from ..common.tiles import Tiles
from .kernel import TINY, Moments
from .method import Steps
from .tuning import ADAM_LR, PLAIN_LR

ADAM = optax.scale_by_adam(b1=0.9, b2=0.99, eps=1e-12)

# From a batch, the atoms and a state of its own: the moments, and its next state.
Gradient = Callable[[Tiles, jax.Array, jax.Array], tuple[Moments, jax.Array]]


def descend(
    data: Data, gradient: Gradient, n: int, batch: int | None, lr: float | None, adam: bool
) -> Steps:
    """Move n atoms from training rows down a gradient, without end.

    Args:
        data: the rows, in their frame.
        gradient: gives the direction of each atom, with a state that starts as equal weights.
        n: the number of atoms.
        batch: rows in a step, or None for all.
        lr: the step, or None for the default.
        adam: whether to use Adam, and not plain steps.

    Yields:
        The atoms, n × d, and None for their equal weights.
    """
    tiles = Tiles.of(data, n, batch)
    points = initial_points(data, n)
    moment = np.zeros_like(points)
    average = optax.ScaleByAdamState(np.int32(0), moment, moment) if adam else None
    points, state, average = jax.device_put((points, equal_weights(n), average))
    for t, rows in enumerate(tiles.batches()):
        if adam:
            size = (lr or ADAM_LR) * data.frame.reach * (1 - data.problem.progress())
        else:
            size = (lr or PLAIN_LR) * plain_size(data, t)
        points, state, average = step(gradient, rows, points, state, average, size)
        yield points, None


@partial(jax.jit, static_argnums=0)
def step(
    gradient: Gradient, data: Tiles, points: jax.Array, state: jax.Array, average: Any, size: float
) -> tuple[jax.Array, jax.Array, Any]:
    """One move of the atoms. `average` is Adam's state, or None for a plain step."""
    sums, state = gradient(data, points, state)
    if average is None:
        return points + plain_move(sums, 1 / len(points), size), state, None
    direction, average = ADAM.update(sums.pull * len(points), average)
    return points + size * direction, state, average


def plain_move(sums: Moments, weights: jax.Array | float, size: float) -> jax.Array:
    """size · ∇c(y). Where c is large that would overshoot, so an atom stops at its data's mean."""
    c = sums.mass / jnp.maximum(weights, TINY)
    return jnp.minimum(size * c, jnp.maximum(size, 1))[:, None] * sums.shift


def plain_size(data: Data, t: int) -> float:
    """The WGD paper's schedule for plain steps: a tenth of the first after 10,000."""
    # Under absolute error the gradient does not shrink with the data, so the step must.
    scale = 1 if data.distortion is SQUARED else data.frame.reach / 4
    return float(scale * (1 + 99 * t / 10_000) ** -0.5)
