"""Moving equally weighted atoms down a gradient: by Adam, or by plain steps."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from rdbench.interface import Atoms, Problem

from ..common.frame import Frame, need
from ..common.start import equal_weights, initial_points
from ..common.tiles import Tiles
from .kernel import TINY, Moments

ADAM = optax.scale_by_adam(b1=0.9, b2=0.99, eps=1e-12)
ADAM_LR = 0.15  # in kernel widths: larger steps travel sooner, and leave more noise at the end
PLAIN_LR = 1.0  # the step of EM, for an atom that has its due weight

# From a batch, the atoms and a state of its own: the moments, and its next state.
Gradient = Callable[[Tiles, jax.Array, jax.Array], tuple[Moments, jax.Array]]


def descend(
    problem: Problem, gradient: Gradient, n: int, batch: int | None, lr: float | None, adam: bool
) -> Iterator[Atoms]:
    """The gradient's state starts as equal weights."""
    need(problem, "squared", "absolute")
    frame = Frame.of(problem)
    data = Tiles.of(problem, frame, n, batch)
    points = initial_points(problem, frame, n)
    moment = np.zeros_like(points)
    average = optax.ScaleByAdamState(np.int32(0), moment, moment) if adam else None
    points, state, average = jax.device_put((points, equal_weights(n), average))
    for t, tiles in enumerate(data.batches()):
        if adam:
            size = (lr or ADAM_LR) * frame.reach * (1 - problem.progress())
        else:
            size = (lr or PLAIN_LR) * plain_size(problem, frame, t)
        points, state, average = step(gradient, tiles, points, state, average, size)
        yield frame.atoms(points)


@partial(jax.jit, static_argnums=0)
def step(
    gradient: Gradient, data: Tiles, points: jax.Array, state: jax.Array, average: Any, size: float
) -> tuple[jax.Array, jax.Array, Any]:
    sums, state = gradient(data, points, state)
    if average is None:
        return points + plain_move(sums, 1 / len(points), size), state, None
    direction, average = ADAM.update(sums.pull * len(points), average)
    return points + size * direction, state, average


def plain_move(sums: Moments, weights: jax.Array | float, size: float) -> jax.Array:
    """size · ∇c(y). Where c is large that would overshoot, so an atom stops at its data's mean."""
    c = sums.mass / jnp.maximum(weights, TINY)
    return jnp.minimum(size * c, jnp.maximum(size, 1))[:, None] * sums.shift


def plain_size(problem: Problem, frame: Frame, t: int) -> float:
    """The WGD paper's schedule for plain steps: a tenth of the first after 10,000."""
    # Under absolute error the gradient does not shrink with the data, so the step must.
    scale = 1 if problem.distortion == "squared" else frame.reach / 4
    return float(scale * (1 + 99 * t / 10_000) ** -0.5)
