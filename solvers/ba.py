"""Blahut–Arimoto (Blahut 1972, Arimoto 1972)."""

from collections.abc import Iterator

import jax
import numpy as np
from pydantic import PositiveInt

from rdbench.interface import Array, Atoms, Problem, budgeted

from .atoms.count import for_passes
from .atoms.kernel import moments
from .atoms.method import Steps, atom_data, best_atoms
from .common.data import Data
from .common.distortions import EVERY
from .common.start import distinct_samples, equal_weights
from .common.tiles import Tiles

PASSES = 150  # the weights settle after this many passes over the rows
# No letter is dropped, because a symbol that the training rows lack may need it.
LEAST_LETTER_WEIGHT = 1e-15
ROWS_PER_ATOM = 30  # fewer than others have, because fixed atoms hardly overfit


@budgeted
def solve(
    problem: Problem,
    *,
    n: PositiveInt | None = None,
    keep_back: bool = True,
    principal_axes: bool = True,
) -> Iterator[Atoms]:
    """Reweight n fixed, distinct training samples: w ← w c(y), on the full batch.

    Args:
        problem: the training rows, the slope and the budget.
        n: the number of atoms. By default, as many as the budget allows.
        keep_back: whether to stop early by validation rows.
        principal_axes: whether to work on the principal axes, and drop those that cannot matter.

    Returns:
        Atoms, n × d, after each step.
    """
    if problem.costs is not None:
        return on_letters(problem, np.asarray(problem.costs))
    data = atom_data(problem, *EVERY, keep_back=keep_back, principal_axes=principal_axes)
    return best_atoms(data, n, iterate(data, n))


def iterate(data: Data, n: int | None) -> Steps:
    if not n:
        data, n = for_passes(data, PASSES, ROWS_PER_ATOM)
    samples = distinct_samples(data, n)
    tiles = Tiles.of(data, len(samples))
    points, weights = jax.device_put((samples, equal_weights(len(samples))))
    while True:
        weights = moments(tiles, points, weights).mass
        yield points, weights


def on_letters(problem: Problem, costs: Array) -> Iterator[Atoms]:
    """The same for a finite source: from the counts of its symbols, on every reproduction."""
    symbols, counts = np.unique(problem.train.astype(int), return_counts=True)
    kernel = np.exp(-problem.lam * (costs - costs.min(axis=1, keepdims=True))[symbols])
    kernel[kernel < 1e-100] = 0  # denormal products are slow
    letters = np.arange(costs.shape[1])[:, None]
    weights = np.ones(costs.shape[1])
    while True:
        weights = weights * (counts / counts.sum() / (kernel @ weights) @ kernel)
        weights = np.maximum(weights, LEAST_LETTER_WEIGHT)
        yield Atoms(letters, weights)
