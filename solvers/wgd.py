"""Wasserstein gradient descent (Yang, Eckstein, Nutz and Mandt 2023, arXiv:2310.18908)."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import jax
from pydantic import PositiveFloat, PositiveInt

from rdbench.interface import Atoms, Problem

from .atoms.descent import descend
from .atoms.keeping import best_atoms
from .atoms.kernel import Moments, moments
from .atoms.sizing import affordable, atoms_for
from .common.tiles import Tiles

BATCH = 2048  # rows, at least: Adam's averaging makes do with so few
STEPS = 100  # a batch has a row for each atom, as long as the budget pays for so many steps
ADAM_ROWS, PLAIN_PASSES = 1.5e6, 50  # that an atom needs to meet, to find its place


def solve(
    problem: Problem,
    *,
    n: PositiveInt | None = None,
    optimizer: Literal["adam", "plain"] = "adam",
    batch: PositiveInt | None = None,
    lr: PositiveFloat | None = None,
    keep_back: bool = True,
) -> Iterator[Atoms]:
    """Move n equally weighted atoms along ∇c(y): by Adam on minibatches, or by plain descent."""
    adam = optimizer == "adam"
    rows_per_atom = ADAM_ROWS if adam else PLAIN_PASSES * len(problem.train)
    n = n or atoms_for(problem, affordable(problem, rows_per_atom))
    rows = max(BATCH, min(n, affordable(problem, STEPS * n)))
    batch = batch or (rows if adam else None)
    method = partial(descend, gradient=gradient, n=n, batch=batch, lr=lr, adam=adam)
    return best_atoms(problem, method, n, keep_back)


def gradient(data: Tiles, points: jax.Array, weights: jax.Array) -> tuple[Moments, jax.Array]:
    return moments(data, points, weights), weights
