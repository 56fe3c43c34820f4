"""Drawing from a solution and reproducing rows with it, where no source is at hand."""

import os
from contextlib import suppress
from typing import Any

import numpy as np

from ..interface import Array, Autoencoder, Channel, Invalid, Predictor, unknown
from ..numerics.distortions import DISTORTIONS, Distortion, Matrix
from . import solutions
from .channel import apply_channel
from .checks import finite, to_host
from .contract import Checked
from .networks.modules import Snapshot
from .networks.sandbox import one_sandbox
from .networks.shapes import Shape


def draw(given: Any, count: int, seed: int, lam: float | None, shape: Shape | None) -> Array:
    solution = solutions.opened(given, shape) if shape else _without_a_shape(given)
    return solution.reproductions(count, seed, lam).reshape(count, *shape or (-1,))


def reproduce(given: Any, x: Any, lam: float, seed: int, distortion: Any) -> tuple[Array, Array]:
    shaped = finite(x, "x")
    if not shaped.ndim or not shaped.size:
        raise Invalid(f"x has shape {shaped.shape}; put the rows along its first axis")
    rows = shaped.reshape(len(shaped), -1)
    if isinstance(given, Channel):
        output = apply_channel(given, rows, seed)
        return output.reproduction.reshape(shaped.shape), output.rate
    rho = _distortion(distortion)
    solution = solutions.opened(given, shaped.shape[1:] or (1,))
    solution.check_distortion(rho)
    solution.check_reach(rows, lam)
    with one_sandbox():
        if solution.is_open:
            solution = solution.completed(rows, lam, rho)
        y, rates = solution.reproduce(rows, lam, rho, seed)
    return y.reshape(shaped.shape), rates


def _distortion(given: Any) -> Distortion:
    if not isinstance(given, str):
        return Matrix(np.atleast_2d(to_host(given, "the matrix of costs")))
    named = DISTORTIONS.keys() - {Matrix.name}
    if given not in named:
        raise unknown("distortion", given, sorted(named))
    return DISTORTIONS[given]


def _without_a_shape(given: Any) -> Checked:
    if isinstance(given, str | os.PathLike):
        return solutions.load_verifiable(solutions.file_of(given), None)
    solutions.need_reproduction(given)
    checker = solutions.checker_of(given)
    network = given.encoder if isinstance(given, Autoencoder) else None
    module = Snapshot.of(given.network if isinstance(given, Predictor) else network)
    if module is None:
        arrays = checker.arrays(given, (0,))
        return checker.read(arrays, (checker.dim_of(arrays),))
    # The length of a flat row is that of some axis of the weights, and only it passes the checks.
    lengths = (length for tensor in module.copies.values() for length in reversed(tensor.shape))
    for length in dict.fromkeys(lengths) if network else ():
        with suppress(Invalid):
            return solutions.checked(given, length)
    raise Invalid("a torch module does not say what a row is; add shape=")
