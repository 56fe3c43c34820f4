"""Choosing among a method's atoms by training rows that it does not see."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import jax
import numpy as np

from rdbench.interface import Array, Atoms, Problem

from ..common.frame import Frame
from ..common.start import equal_weights
from ..common.tiles import Tiles
from ..common.validation import best_so_far, split
from .kernel import potentials
from .sizing import affordable

CHECKS = 50  # that a budget of seconds could pay for: very many atoms are checked on fewer rows


def best_atoms(
    problem: Problem, method: Callable[[Problem], Iterator[Atoms]], n: int, keep_back: bool
) -> Iterator[Atoms]:
    """The method's best solution so far; or without `keep_back` its latest, from all the rows."""
    # A rare symbol that is kept back would be lost from the alphabet.
    fitting, kept = split(problem, keep_back and problem.distortion != "hamming")
    if not len(kept):
        return method(problem)
    if problem.seconds:
        kept = kept[:: math.ceil(len(kept) / affordable(problem, CHECKS * n))]
    frame = Frame.of(problem)
    rows, tiles = frame.inward(problem.train, kept), dict[int, Tiles]()
    problem = replace(problem, train=problem.train[fitting])

    def check(atoms: Atoms) -> tuple[Atoms, Array]:
        points = frame.inward(np.asarray(atoms.points))
        if (size := len(points)) not in tiles:
            tiles[size] = Tiles.cut(rows, size, distortion=problem.distortion)
        weights = equal_weights(size) if atoms.weights is None else atoms.weights
        by_tile = np.asarray(potentials(tiles[size], points, weights), np.float64)
        return atoms, by_tile.T.ravel()[: len(rows)]

    return best_so_far(problem, map(_computed, method(problem)), check)


def _computed(atoms: Atoms) -> Atoms:
    """JAX works ahead, and the clock must see each step's time."""
    jax.block_until_ready((atoms.points, atoms.weights))
    return atoms
