"""WGD on the entropic transport cost (Yang, Eckstein, Nutz and Mandt 2023, arXiv:2310.18908)."""

import math
from collections.abc import Iterator
from typing import Literal

import jax
import jax.numpy as jnp
from jax import lax
from pydantic import PositiveFloat, PositiveInt

from rdbench.interface import Atoms, Problem, budgeted

from .atoms.count import affordable, atoms_for
from .atoms.descent import descend
from .atoms.kernel import TINY, Moments, moments
from .atoms.method import Steps, atom_data, best_atoms
from .common.data import Data
from .common.distortions import POWERS
from .common.tiles import Tiles, default_batch, on_gpu

TOLERANCE = 0.01  # on the total error of the atoms' marginal
MAX_ITERATIONS = 30  # in one step. The next step goes on from where this one ends.
GPU_ROUND = 5  # iterations between two tests of the tolerance, which make a GPU wait for the host
LEAST_STEPS = 45  # the budget pays for this many steps, even if each takes all its iterations
ROWS_MET = 1e7  # an atom finds its place after meeting this many rows, counting every iteration
ROWS_PER_ATOM = 8  # the transport cost of a batch is biased when each atom gets few rows


@budgeted
def solve(
    problem: Problem,
    *,
    n: PositiveInt | None = None,
    optimizer: Literal["adam", "plain"] = "adam",
    batch: PositiveInt | None = None,
    lr: PositiveFloat | None = None,
    keep_back: bool = True,
    principal_axes: bool = True,
) -> Iterator[Atoms]:
    """Move n equally weighted atoms down the converged Sinkhorn potential, with ε = 1/λ.

    Args:
        problem: the training rows, the slope and the budget.
        n: the number of atoms. By default it follows from the data and the budget.
        optimizer: `"adam"` on minibatches, or the paper's `"plain"` descent.
        batch: rows in a step. For Adam 8 for each atom, and at least 4,096; for plain steps, all.
        lr: in units where λ = 1. For Adam 0.15, falling linearly to 0; for plain steps 1, with the
            paper's decay.
        keep_back: whether to stop early by validation rows.
        principal_axes: whether to work on the principal axes, and drop those that cannot matter.

    Returns:
        Atoms, n × d, after each step.
    """
    data = atom_data(problem, *POWERS, keep_back=keep_back, principal_axes=principal_axes)
    return best_atoms(data, n, iterate(data, n, batch, lr, adam=optimizer == "adam"))


def iterate(data: Data, n: int | None, batch: int | None, lr: float | None, adam: bool) -> Steps:
    n = n or atoms_for(data, most_atoms(data))
    if adam and not batch:
        batch = default_batch(max(4096, ROWS_PER_ATOM * n), n, data.frame.dim, data.distortion)
    yield from descend(data, gradient, n, batch, lr, adam)


def most_atoms(data: Data) -> int:
    """A batch grows with the atoms, so the cost of a step grows with their square."""
    n = affordable(data, ROWS_MET)
    return min(n, math.isqrt(int(n * ROWS_MET) // (LEAST_STEPS * MAX_ITERATIONS * ROWS_PER_ATOM)))


def gradient(data: Tiles, points: jax.Array, scaling: jax.Array) -> tuple[Moments, jax.Array]:
    """Sinkhorn's iteration, from the last step's scaling, until each atom has mass 1/n."""
    State = tuple[jax.Array, Moments, jax.Array]
    n = len(points)

    def unbalanced(state: State) -> jax.Array:
        iteration, sums, _ = state
        return (jnp.abs(sums.mass - 1 / n).sum() > TOLERANCE) & (iteration < MAX_ITERATIONS)

    def balance(state: State) -> State:
        iteration, _, scaling = state
        sums = moments(data, points, scaling)
        scaling = jnp.maximum(scaling, TINY) / jnp.maximum(sums.mass, 1e-4 / n)
        return iteration + 1, sums, scaling / scaling.sum()

    def round_on_gpu(state: State) -> State:
        last: State = lax.fori_loop(0, GPU_ROUND, lambda _, each: balance(each), state)
        return last

    advance = round_on_gpu if on_gpu() else balance
    nothing = Moments(jnp.zeros(()), jnp.zeros(n), jnp.zeros_like(points))
    _, sums, scaling = lax.while_loop(unbalanced, advance, (jnp.array(0), nothing, scaling))
    return sums, scaling
