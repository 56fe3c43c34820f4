"""The steps of the JAX solvers. Each takes all the rows, so both devices get the same input."""

from dataclasses import replace
from itertools import islice

import jax
import jax.numpy as jnp
import numpy as np

from rdbench.interface import Array, Problem

from ..atoms.kernel import moments
from ..common.distortions import POWERS
from ..common.start import equal_weights
from ..common.tiles import Tiles
from ..gaussians import low_rank
from ..tree import steps_of
from ..trees.bases import Basis
from ..trees.layout import Layout
from ..trees.model import divided, gaussian_blocks
from ..trees.resident import fetched
from ..wgd_eot import gradient
from .results import Results, results

ATOMS = 100


def kernel(problem: Problem) -> Results:
    """The sums of the atom solvers, under each distortion, and of a growing batch."""
    x = _rows(problem)
    sums = []
    for distortion in POWERS:
        tiles = Tiles.cut(x, ATOMS, len(x) // 4, distortion)
        while not tiles.whole:
            tiles = tiles.grown()
        sums += moments(tiles, x[:ATOMS], equal_weights(ATOMS))
    return results(*sums)


def sinkhorn(problem: Problem) -> Results:
    """Devices test for convergence at different times, so it is called until it has converged."""
    x = _rows(problem)
    tiles = Tiles.cut(x, ATOMS)
    scaling = jnp.asarray(equal_weights(ATOMS))
    for _ in range(200):
        sums, scaling = jax.jit(gradient)(tiles, x[:ATOMS], scaling)
    return results(sums.mass, sums.pull, scaling)


def gaussians(problem: Problem) -> Results:
    """At low rank and at full rank. An axis has no sign, so covariances stand for the axes."""
    x = _rows(problem)
    found = []
    for rank in (3, x.shape[1]):
        start = low_rank.around(x[:8], x.var(axis=0), rank)
        model, objective = low_rank.step(Tiles.cut(x, 8 * (rank + 1)), start, 1.0)
        weights, means, axes, variances = map(np.asarray, model)
        found += [objective, weights, means, axes * variances[:, None] @ axes.mT]
    return results(*found)


def trees(problem: Problem) -> Results:
    x = _rows(problem)
    plain = gaussian_blocks(Layout(Basis.of_columns(x.shape[1]), 4), x)
    start = divided(plain, 4, np.random.default_rng(0), curved=True)
    start = replace(start, transitions=np.repeat(start.chances, 4, axis=1))
    *_, last = islice(steps_of(start, x, len(x), lambda _: 0), 3)
    return results(fetched(last).coefficients(), fetched(last).chances)


def _rows(problem: Problem) -> Array:
    return 2 * problem.train.astype(np.float32)
