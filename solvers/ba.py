"""Blahut–Arimoto (Blahut 1972, Arimoto 1972)."""

from collections.abc import Iterator

import jax
from pydantic import PositiveInt

from rdbench.interface import Atoms, Problem

from .atoms.count import for_passes
from .atoms.kernel import moments
from .atoms.method import Steps, atom_data, best_atoms
from .common.data import Data
from .common.distortions import EVERY
from .common.start import distinct_samples, equal_weights
from .common.tiles import Tiles

PASSES = 150  # over the rows, that the weights need to settle
ROWS_PER_ATOM = 30  # fewer than others have, because fixed atoms hardly overfit


def solve(
    problem: Problem,
    *,
    n: PositiveInt | None = None,
    keep_back: bool = True,
    principal_axes: bool = True,
) -> Iterator[Atoms]:
    """Reweight n fixed, distinct training samples: w ← w c(y), on the full batch."""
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
