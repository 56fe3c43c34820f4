"""Stepwise EM: an M-step after each batch, from a running mean of sums."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count

import numpy as np

from rdbench.interface import Array

from .model import Model, Sums, maximise

FIRST_STEP = 0.8  # the weight of a new batch, while the states are still finding their places
LAST_PASSES = 3  # over the rows, which the last steps average: more would only slow them down

# From a model and blocks of rows, B × b × rows: φ of each row, and the sums.
Expectations = Callable[[Model, Array], tuple[Array, Sums]]


def stepwise(
    model: Model,
    batches: Iterable[Array],
    expectations: Expectations,
    done: Callable[[int], float],
    rows: int,
    decay: float = 2.0,
) -> Iterator[Model]:
    """The model after each step.

    Args:
        model: the start.
        batches: each rows × d.
        expectations: the E-step.
        done: from the number of steps so far, the share of the fit that is over. It ends at 1.
        rows: how many there are in all, which limits the precision of any mean.
        decay: a batch's weight falls with this power of the share that is left, so that its noise
            fades. A short fit needs less, for its states still have far to go.
    """
    running, variance = None, 0.0
    for steps, batch in enumerate(batches):
        if (share := done(steps)) >= 1:
            return
        last_step = len(batch) / rows / LAST_PASSES
        step = last_step + (FIRST_STEP - last_step) * (1 - share) ** decay if running else 1
        _, sums = expectations(model, model.layout.split(batch))
        earlier = zip(running or sums, sums, strict=True)
        running = Sums(*(old + step * (new - old) for old, new in earlier))
        variance = (1 - step) ** 2 * variance + step**2 / len(batch)
        model = maximise(model, running, min(1 / variance, rows))
        yield model


def batches_of(x: Array, size: int) -> Iterator[Array]:
    """Batches of one size, round and round the rows, which are shuffled already."""
    size = min(size, len(x))
    for start in count(0, size):
        yield x.take(np.arange(start, start + size), axis=0, mode="wrap")
