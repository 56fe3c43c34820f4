"""Wasserstein gradient descent (Yang, Eckstein, Nutz and Mandt 2023, arXiv:2310.18908)."""

from collections.abc import Iterator
from typing import Literal

import jax
from pydantic import PositiveFloat, PositiveInt

from rdbench.interface import Atoms, Problem

from .atoms.descent import descend
from .atoms.kernel import Moments, moments
from .common.tiles import Tiles

BATCH = 2048  # rows: about two for each atom, which Adam's averaging makes do with


def solve(
    problem: Problem,
    *,
    n: PositiveInt = 1000,
    optimizer: Literal["adam", "plain"] = "adam",
    batch: PositiveInt | None = None,
    lr: PositiveFloat | None = None,
) -> Iterator[Atoms]:
    """Move n equally weighted atoms along ∇c(y): by Adam on minibatches, or by plain descent."""
    adam = optimizer == "adam"
    return descend(problem, gradient, n, batch or (BATCH if adam else None), lr, adam)


def gradient(data: Tiles, points: jax.Array, weights: jax.Array) -> tuple[Moments, jax.Array]:
    return moments(data, points, weights), weights
