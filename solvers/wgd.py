"""Wasserstein gradient descent (Yang, Eckstein, Nutz and Mandt 2023, arXiv:2310.18908)."""

from collections.abc import Iterator
from typing import Literal

import jax
from pydantic import PositiveFloat, PositiveInt

from rdbench.interface import Atoms, Problem, budgeted

from .atoms.count import affordable, atoms_for, for_passes
from .atoms.descent import descend
from .atoms.kernel import Moments, moments
from .atoms.method import Steps, atom_data, best_atoms
from .common.data import Data
from .common.distortions import POWERS
from .common.tiles import Tiles, default_batch

LEAST_ADAM_BATCH = 2048  # Adam averages its gradients, so this many rows are enough
# A batch has a row for each atom, if the budget still pays for this many steps.
STEPS_FOR_LARGE_BATCH = 100
ADAM_ROWS = 1.5e6  # under Adam, an atom finds its place after meeting this many rows
PLAIN_PASSES = 60  # under plain steps, it needs this many passes over all the rows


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
    """Move n equally weighted atoms along ∇c(y), where c(y) = E exp(φ(X) − λρ(X, y)).

    Args:
        problem: the training rows, the slope and the budget.
        n: the number of atoms. By default it follows from the data and the budget.
        optimizer: `"adam"` on minibatches, or the paper's `"plain"` descent.
        batch: rows in a step. For Adam 2,048, or up to one for each atom; for plain steps, all.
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
    if not n:
        if adam:
            most = affordable(data, ADAM_ROWS)
        else:
            data, most = for_passes(data, PLAIN_PASSES)
        n = atoms_for(data, most)
    if adam and not batch:
        batch = default_batch(_rows_for_adam(data, n), n, data.frame.dim, data.distortion)
    yield from descend(data, gradient, n, batch, lr, adam)


def _rows_for_adam(data: Data, n: int) -> int:
    """A row for each of the n atoms, if the budget pays for enough steps of that size."""
    if n <= LEAST_ADAM_BATCH:
        return LEAST_ADAM_BATCH
    affordable_rows = affordable(data, STEPS_FOR_LARGE_BATCH * n)
    return max(LEAST_ADAM_BATCH, min(n, affordable_rows))


def gradient(data: Tiles, points: jax.Array, weights: jax.Array) -> tuple[Moments, jax.Array]:
    return moments(data, points, weights), weights
