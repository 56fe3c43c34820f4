"""Whether rows depend on their neighbours. A codec can then beat the curve of single rows."""

import math

import numpy as np

from ..interface import Array

SURVEY_VALUES = 1 << 22
LEAST_CORRELATION = 0.1
ERRORS = 5.0


def has_memory(rows: Array) -> bool:
    """From rows in their order: whether neighbours are alike in their values or their loudness."""
    rows = rows[: max(SURVEY_VALUES // rows.shape[1], 100)]
    centred = rows - rows.mean(axis=0)
    centred /= abs(centred).max() or 1
    loudness = np.log((centred**2).mean(axis=1, keepdims=True) + 1e-12)
    least = max(LEAST_CORRELATION, ERRORS / math.sqrt(len(rows)))
    return any(abs(_correlation(each)) > least for each in (centred, loudness - loudness.mean()))


def _correlation(centred: Array) -> float:
    return float((centred[1:] * centred[:-1]).sum() / ((centred**2).sum() + 1e-12))
