"""95% intervals of a mean objective, and of the difference of two, by Student's t.

Two things could have been otherwise: the seeds, and the held-out rows. Each gives a margin by its
own degrees of freedom, and the margins add in quadrature. Pooling the degrees of freedom would be
narrower, and with three seeds too narrow. One seed gives no margin, so an interval then holds for
that seed's solution, and not for the method.
"""

import math
from statistics import fmean

import numpy as np

from ..interface import Array
from ..records.schema import Record
from ..scoring.audit import JUDGE_ROUNDING
from ..scoring.score import standard_error

LEVEL = 0.95

BySeed = dict[int, float]


def margin(records: list[Record]) -> float:
    """Half the interval of the mean objective of one solver's runs."""
    return math.hypot(margin_of_seeds(objectives(records)), margin_of_rows(records))


def margin_of_difference(first: list[Record], second: list[Record]) -> float:
    """What two solvers have in common cancels: a seed's training rows, and the held-out blocks."""
    by_seeds = margin_of_seeds(objectives(first), objectives(second))
    return max(math.hypot(by_seeds, margin_of_rows(first, second)), JUDGE_ROUNDING)


def objectives(records: list[Record]) -> BySeed:
    return {record.seed: record.score.objective for record in records}


def margin_of_seeds(first: BySeed, second: BySeed | None = None) -> float:
    """The seeds' share of the margin of a mean, or of the difference of two means."""
    if second is None:
        return _margin(np.array(list(first.values())))
    if first.keys() == second.keys():
        return margin_of_seeds({seed: first[seed] - second[seed] for seed in first})
    return math.hypot(margin_of_seeds(first), margin_of_seeds(second))


def margin_of_rows(first: list[Record], second: list[Record] | None = None) -> float:
    """The held-out rows' share of the margin of a mean objective, or of the difference of two.

    One objective has the standard error in its records. Blocks serve only for pairing: those of a
    sorted file are unlike each other, so their own scatter would overstate that error.
    """
    sizes = first[0].block_sizes
    if second is None:
        quantile = _quantile(len(sizes)) if len(sizes) > 1 else 2  # or a quadrature's own error
        return quantile * fmean(record.score.sampling_error for record in first)
    if len(sizes) > 1 and sizes == second[0].block_sizes:
        return _margin(_blocks(first) - _blocks(second), np.array(sizes))
    return math.hypot(margin_of_rows(first), margin_of_rows(second))


def _margin(values: Array, sizes: Array | None = None) -> float:
    """Half the interval of the mean of independent values, each a mean of so many rows."""
    if len(values) < 2:
        return 0.0
    error = standard_error(values, np.ones(len(values)) if sizes is None else sizes)
    return _quantile(len(values)) * error


def _quantile(count: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, (1 + LEVEL) / 2))


def _blocks(records: list[Record]) -> Array:
    """The mean of each block over the seeds whose blocks are like the first's."""
    alike = [record.blocks for record in records if record.block_sizes == records[0].block_sizes]
    return np.asarray(np.mean(alike, axis=0))
