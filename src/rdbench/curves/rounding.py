"""The simplest code there is: round each value, and code it by the training rows' counts."""

import math
from dataclasses import dataclass

import numpy as np

from ..interface import Array
from ..numerics.rows import distinct_rows

COUNTED_VALUES = 1 << 20
LEAST_COUNTED_ROWS = 1000
TABLE_SIZE = 1 << 21  # counts, for all the columns together
MOST_STEPS = 1e7  # between the least and the greatest value of data that lie on a grid
LEAST_REPEATS = 2  # of a row, for it to get a word of its own


@dataclass(frozen=True, eq=False)
class Rounding:
    """Each column has its own code. An unseen value costs an escape, and twice its logarithm."""

    centre: Array
    step: float
    counts: Array
    """Columns × the steps around the centre."""
    rows: int

    @classmethod
    def of(cls, train: Array, step: float) -> "Rounding":
        train = train[
            :: 1 + len(train) // max(COUNTED_VALUES // train.shape[1], LEAST_COUNTED_ROWS)
        ]
        centre = np.quantile(train[:: 1 + len(train) // 200], 0.5, axis=0, method="lower")
        steps = np.round((train - centre) / step)
        reach = int(min(abs(steps).max(), TABLE_SIZE // (2 * len(centre)))) + 1
        places = _places(steps, reach)
        counts = np.bincount(places.ravel(), minlength=(2 * reach + 1) * len(centre))
        counts = counts.reshape(len(centre), -1)
        counts[:, [0, -1]] = 0
        return cls(centre, step, counts, len(train))

    def code(self, x: Array) -> tuple[Array, Array]:
        """The rate of each row, and its reproduction."""
        steps = np.round((x - self.centre) / self.step)
        counts = self.counts.ravel()[_places(steps, self.counts.shape[1] // 2)]
        weights = np.where(counts > 0, counts, 0.25 / (1 + abs(steps)) ** 2)
        return -np.log(weights / (self.rows + 1)).sum(axis=1), self.centre + self.step * steps


def lossless_rates(train: Array, x: Array, step: float) -> Array:
    """For data on a grid of this step. A repeated training row gets a word of its own."""
    rates, _ = Rounding.of(train, step).code(x)
    _, labels = distinct_rows(np.vstack([train, x]))
    counts = np.bincount(labels[: len(train)], minlength=labels.max() + 1)
    counts[counts < LEAST_REPEATS] = 0
    escape = 1 - counts.sum() / (len(train) + 1)
    with np.errstate(divide="ignore"):
        by_word = np.log(counts[labels[len(train) :]] / (len(train) + 1))
    return np.asarray(-np.logaddexp(by_word, math.log(escape) - rates))


def grid_step(*every: Array) -> float | None:
    """The step of the grid on which all values lie, as whole numbers do. None if there is none."""
    values = np.unique(every[0][:: 1 + every[0].size // COUNTED_VALUES])
    span = values[-1] - values[0]
    if len(values) < 2 or span > MOST_STEPS * np.diff(values).min():
        return None
    step = float(span / round(span / np.diff(values).min()))
    for rows in every:
        steps = (rows - values[0]) / step
        if abs(steps - np.round(steps)).max() > 1e-3:
            return None
    return step


def _places(steps: Array, reach: int) -> Array:
    columns = np.arange(steps.shape[1]) * (2 * reach + 1)
    return np.asarray(steps.clip(-reach, reach).astype(int) + reach + columns)
