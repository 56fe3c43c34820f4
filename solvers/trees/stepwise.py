"""Stepwise EM: an M-step after each batch, from a running mean of sums."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from rdbench.interface import Array

from .model import Model, Sums, feature_count, maximise
from .revival import revived
from .tuning import FIRST_STEP, LAST_PASSES, STEP_DECAY

# From a model and blocks of rows, B × b × rows: φ of each row, and the sums.
Expectations = Callable[[Model, Array], tuple[Array, Sums]]


def stepwise(
    model: Model,
    x: Array,
    batch: int,
    expectations: Expectations,
    done: Callable[[int], float],
    decay: float = STEP_DECAY,
) -> Iterator[Model]:
    """The model after each step, with the M-step on the host.

    Args:
        model: the start.
        x: all the rows.
        batch: the rows in a step.
        expectations: the E-step.
        done: from the number of steps so far, the share of the fit that is over. It ends at 1.
        decay: a batch's weight falls with this power of the share that is left, so that its noise
            fades. A short fit needs less, for its states still have far to go.
    """
    running = no_sums(model)
    weights = batch_weights(len(x), batch, done, decay)
    for (weight, worth), rows in zip(weights, batches_of(x, batch), strict=False):
        _, sums = expectations(model, model.layout.split(rows))
        running = blended(model, running, sums, weight)
        model = maximise(model, running, worth)
        yield model


def batch_weights(
    rows: int, batch: int, done: Callable[[int], float], decay: float = STEP_DECAY
) -> Iterator[tuple[float, float]]:
    """For each step: its batch's weight in the running mean, and how many rows that is worth."""
    batch = min(batch, rows)
    last = batch / rows / LAST_PASSES
    variance = 0.0
    for steps in count():
        share = done(steps)
        if share >= 1:
            return
        weight = last + (FIRST_STEP - last) * (1 - share) ** decay if steps else 1.0
        variance = (1 - weight) ** 2 * variance + weight**2 / batch
        yield weight, min(1 / variance, float(rows))


def no_sums(model: Model) -> Sums:
    features = feature_count(model.layout.width, model.curved)
    return Sums(np.zeros((*model.weights.shape, features)), np.zeros(model.chances.shape))


def blended(model: Model, running: Sums, new: Sums, weight: float) -> Sums:
    sums = Sums(*(old + weight * (each - old) for old, each in zip(running, new, strict=True)))
    return sums if model.curved else revived(sums, weight)


def batches_of(x: Array, size: int) -> Iterator[Array]:
    """Batches of one size, round and round the rows, which are shuffled already."""
    size = min(size, len(x))
    for start in count(0, size):
        yield x.take(np.arange(start, start + size), axis=0, mode="wrap")
