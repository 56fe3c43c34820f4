"""The hybrid of WGD and Blahut–Arimoto (Yang, Eckstein, Nutz and Mandt 2023, arXiv:2310.18908)."""

from collections.abc import Iterator
from functools import partial
from itertools import count

import jax
from pydantic import PositiveFloat, PositiveInt

from rdbench.interface import Atoms, Problem

from .atoms.descent import plain_move, plain_size
from .atoms.keeping import best_atoms
from .atoms.kernel import moments
from .atoms.sizing import affordable, atoms_for
from .common.frame import Frame, need
from .common.start import equal_weights, initial_points
from .common.tiles import Tiles

PASSES = 60  # over the rows, two to a step, that the atoms need to find their places


def solve(
    problem: Problem,
    *,
    n: PositiveInt | None = None,
    lr: PositiveFloat = 1.5,
    keep_back: bool = True,
) -> Iterator[Atoms]:
    """A plain step along ∇c(y), then w ← w c(y), both on the full batch."""
    need(problem, "squared", "absolute")
    n = n or atoms_for(problem, affordable(problem, PASSES * len(problem.train)))
    return best_atoms(problem, partial(iterate, n=n, lr=lr), n, keep_back)


def iterate(problem: Problem, n: int, lr: float) -> Iterator[Atoms]:
    frame = Frame.of(problem)
    data = Tiles.of(problem, frame, n)
    points, weights = jax.device_put((initial_points(problem, frame, n), equal_weights(n)))
    for t in count():
        points, weights = step(data, points, weights, lr * plain_size(problem, frame, t))
        yield frame.atoms(points, weights)


@jax.jit
def step(
    data: Tiles, points: jax.Array, weights: jax.Array, size: float
) -> tuple[jax.Array, jax.Array]:
    points += plain_move(moments(data, points, weights), weights, size)
    return points, moments(data, points, weights).mass
