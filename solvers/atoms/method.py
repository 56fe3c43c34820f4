"""What surrounds the loop of every atom method: its data before, and its validation after."""

from collections.abc import Iterator
from functools import cache

import jax
import numpy as np

from rdbench.interface import Array, Atoms, Problem

from ..common.data import Data, prepare, thinned
from ..common.distortions import Distortion
from ..common.pace import has_budget
from ..common.start import distinct_samples, equal_weights, initial_points
from ..common.tiles import Tiles
from ..common.validation import best_so_far
from .count import affordable
from .kernel import potentials
from .tuning import AFFORDABLE_CHECKS, NEGLIGIBLE_FOR_ATOMS, USUAL_ATOMS

# After each step: the atoms in the frame, and their weights unless these are equal.
Steps = Iterator[tuple[jax.Array, jax.Array | None]]


def atom_data(
    problem: Problem, *supported: Distortion, keep_back: bool, principal_axes: bool
) -> Data:
    validate = keep_back and has_budget(problem)
    negligible = NEGLIGIBLE_FOR_ATOMS if principal_axes else None
    return prepare(problem, *supported, validate=validate, negligible=negligible, noiseless=True)


def best_atoms(data: Data, n: int | None, steps: Steps) -> Iterator[Atoms]:
    """The method's best solution so far; or with no validation rows, its latest.

    On a clock, the start comes first: compiling may take longer than the budget.

    Args:
        data: with the validation rows.
        n: the number of atoms, if the user has set it.
        steps: the points and the weights after each step, in the frame.
    """
    if data.problem.seconds:
        start = initial_points if data.distortion.power else distinct_samples
        yield data.frame.atoms(start(data, n or USUAL_ATOMS))
    if not len(data.validation):
        yield from (data.frame.atoms(*state) for state in steps)
        return

    @cache
    def tiles(n: int) -> tuple[Tiles, int]:
        rows = data.validation
        if n > USUAL_ATOMS and data.problem.seconds:
            rows = thinned(rows, max(USUAL_ATOMS, affordable(data, AFFORDABLE_CHECKS * n)))
        return Tiles.cut(rows, n, distortion=data.distortion), len(rows)

    def check(state: tuple[jax.Array, jax.Array | None]) -> tuple[Atoms, Array]:
        (points, weights) = state
        (rows, count) = tiles(len(state[0]))
        phi = potentials(rows, points, equal_weights(len(points)) if weights is None else weights)
        return data.frame.atoms(points, weights), np.asarray(phi, np.float64)[:count]

    # JAX works ahead, and the clock must see each step's time.
    yield from best_so_far(data.problem, map(jax.block_until_ready, steps), check)
