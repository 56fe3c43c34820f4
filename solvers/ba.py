"""Blahut–Arimoto (Blahut 1972, Arimoto 1972)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import jax
import numpy as np
from pydantic import PositiveInt

from rdbench.interface import Array, Atoms, Problem

from .atoms.keeping import best_atoms
from .atoms.kernel import moments
from .atoms.sizing import affordable
from .common.frame import Deferred, Frame
from .common.start import distinct_samples, equal_weights
from .common.tiles import Tiles

PASSES = 100  # over the rows, that the weights need to settle. Fixed atoms hardly overfit.


def solve(
    problem: Problem, *, n: PositiveInt | None = None, keep_back: bool = True
) -> Iterator[Atoms]:
    """Reweight n fixed, distinct training samples: w ← w c(y), on the full batch."""
    n = n or affordable(problem, PASSES * len(problem.train))
    return best_atoms(problem, partial(iterate, n=n), n, keep_back)


def iterate(problem: Problem, n: int) -> Iterator[Atoms]:
    samples = distinct_samples(problem, n)
    data, points = _encoded(problem, samples)
    weights = jax.device_put(equal_weights(len(samples)))
    fixed = Deferred(samples, np.asarray)
    while True:
        weights = moments(data, points, weights).mass
        yield Atoms(fixed, weights)


def _encoded(problem: Problem, samples: Array) -> tuple[Tiles, jax.Array]:
    if problem.distortion != "hamming":
        frame = Frame.of(problem)
        return Tiles.of(problem, frame, len(samples)), jax.device_put(frame.inward(samples))
    # Symbols become their ranks, since two of them may be the same in single precision.
    columns = np.vstack([samples, problem.train]).T
    ranks = np.array(
        [np.unique(column, return_inverse=True)[1] for column in columns], np.float32
    ).T
    data = Tiles.cut(ranks[len(samples) :], len(samples), distortion="hamming")
    return replace(data, mismatch=problem.lam), jax.device_put(ranks[: len(samples)])
