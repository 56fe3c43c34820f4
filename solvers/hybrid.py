"""The hybrid of WGD and Blahut–Arimoto (Yang, Eckstein, Nutz and Mandt 2023, arXiv:2310.18908)."""

from collections.abc import Iterator
from itertools import count

import jax
from pydantic import PositiveFloat, PositiveInt

from rdbench.interface import Atoms, Problem, budgeted

from .atoms.count import atoms_for, for_passes
from .atoms.descent import plain_move, plain_size
from .atoms.kernel import moments
from .atoms.method import Steps, atom_data, best_atoms
from .common.data import Data
from .common.distortions import POWERS
from .common.start import equal_weights, initial_points
from .common.tiles import Tiles

PASSES = 100  # the atoms find their places in this many passes. A step takes two.


@budgeted
def solve(
    problem: Problem,
    *,
    n: PositiveInt | None = None,
    lr: PositiveFloat = 1.5,
    keep_back: bool = True,
    principal_axes: bool = True,
) -> Iterator[Atoms]:
    """A plain step along ∇c(y), then w ← w c(y), both on the full batch.

    Args:
        problem: the training rows, the slope and the budget.
        n: the number of atoms. By default it follows from the data and the budget.
        lr: the first step, in units of 1/λ under squared error.
        keep_back: whether to stop early by validation rows.
        principal_axes: whether to work on the principal axes, and drop those that cannot matter.

    Returns:
        Atoms, n × d, after each step.
    """
    data = atom_data(problem, *POWERS, keep_back=keep_back, principal_axes=principal_axes)
    return best_atoms(data, n, iterate(data, n, lr))


def iterate(data: Data, n: int | None, lr: float) -> Steps:
    if not n:
        data, most = for_passes(data, PASSES)
        n = atoms_for(data, most)
    tiles = Tiles.of(data, n)
    points, weights = jax.device_put((initial_points(data, n), equal_weights(n)))
    for t in count():
        points, weights = step(tiles, points, weights, lr * plain_size(data, t))
        yield points, weights


@jax.jit
def step(
    data: Tiles, points: jax.Array, weights: jax.Array, size: float
) -> tuple[jax.Array, jax.Array]:
    points += plain_move(moments(data, points, weights), weights, size)
    return points, moments(data, points, weights).mass
