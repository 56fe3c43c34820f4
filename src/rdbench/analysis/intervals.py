"""95% intervals of a mean objective, and of the difference of two, by Student's t.

Two things could have been otherwise: the seeds, and the held-out rows. Each gives a margin by its
own degrees of freedom, and the margins add in quadrature. Pooling the degrees of freedom would be
narrower, and with three seeds too narrow.
"""

import math
from statistics import fmean

import numpy as np

from ..interface import Array
from ..records.schema import Record
from ..scoring.audit import JUDGE_ROUNDING
from ..scoring.judge import standard_error

LEVEL = 0.95


def margin(records: list[Record]) -> float:
    """Half the interval of the mean objective of one solver's runs."""
    return math.hypot(_margin(_objectives(records)), _margin_of_rows(records))


def margin_of_difference(first: list[Record], second: list[Record]) -> float:
    """What two solvers have in common cancels: a seed's training rows, and the held-out blocks."""
    if [record.seed for record in first] == [record.seed for record in second]:
        by_seeds = _margin(_objectives(first) - _objectives(second))
    else:
        by_seeds = math.hypot(_margin(_objectives(first)), _margin(_objectives(second)))
    sizes = first[0].block_sizes
    if len(sizes) > 1 and sizes == second[0].block_sizes:
        by_rows = _margin(_blocks(first) - _blocks(second), np.array(sizes))
    else:
        by_rows = math.hypot(_margin_of_rows(first), _margin_of_rows(second))
    return max(math.hypot(by_seeds, by_rows), JUDGE_ROUNDING)


def _margin(values: Array, sizes: Array | None = None) -> float:
    """Half the interval of the mean of independent values, each a mean of so many rows."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return 0.0
    error = standard_error(values, np.ones(len(values)) if sizes is None else sizes)
    return float(stdtrit(len(values) - 1, (1 + LEVEL) / 2) * error)


def _margin_of_rows(records: list[Record]) -> float:
    sizes = records[0].block_sizes
    if len(sizes) > 1:
        return _margin(_blocks(records), np.array(sizes))
    return 2 * fmean(record.score.objective_se for record in records)  # a quadrature's own error


def _objectives(records: list[Record]) -> Array:
    return np.array([record.objective for record in records])


def _blocks(records: list[Record]) -> Array:
    alike = [record.blocks for record in records if record.block_sizes == records[0].block_sizes]
    return np.asarray(np.mean(alike, axis=0))
