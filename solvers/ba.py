"""Blahut–Arimoto (Blahut 1972, Arimoto 1972)."""

from collections.abc import Iterator
from dataclasses import replace

import jax
import numpy as np
from pydantic import PositiveInt

from rdbench.interface import Array, Atoms, Problem

from .atoms.kernel import moments
from .common.frame import Deferred, Frame
from .common.start import distinct_samples, equal_weights
from .common.tiles import Tiles


def solve(problem: Problem, *, n: PositiveInt = 1000) -> Iterator[Atoms]:
    """Reweight n fixed, distinct training samples: w ← w c(y), on the full batch."""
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
