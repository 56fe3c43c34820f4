"""What is read as data but would spoil a result: codes for missing values, and mixed units."""

import numpy as np

from ..interface import Array

SURVEY_VALUES = 1 << 20
HUGE = 1e20  # above every quantity in its usual units, and where netCDF and others put their fills
# A repeated value is a code if it lies this many times the range of the others away from them.
FAR = 20
DOMINANT = 0.99  # of the variance


def survey(rows: Array) -> Array:
    return rows[:: max(1, rows.size // SURVEY_VALUES)]


def fill_values(rows: Array) -> dict[float, list[int]]:
    """The values that look like codes, each with the columns that have it as their extreme."""
    few = survey(rows)
    found = dict[float, list[int]]()
    for extremes in (rows.min(axis=0), rows.max(axis=0)):
        is_it = few == extremes
        others = np.ma.array(few, mask=is_it | (abs(few) >= HUGE))
        low, high = (each.filled(np.nan) for each in (others.min(axis=0), others.max(axis=0)))
        with np.errstate(all="ignore"):
            distances = np.maximum(low - extremes, extremes - high) / (high - low)
        distances[low == high] = 0  # two symbols, and neither is odd
        is_huge = (abs(extremes) >= HUGE) & (np.maximum(-low, high) < abs(extremes) / 1e10)
        for i in np.flatnonzero((distances > 1) | is_huge):
            value = float(extremes[i])
            is_repeated = is_it[:, i].sum() > 2
            if is_huge[i] or _is_nines(value) or (value and is_repeated and distances[i] > FAR):
                found.setdefault(value, []).append(int(i))
    return found


def _is_nines(value: float) -> bool:
    """Such as 99, −999.9, −999.25 or −9999; or an end of a 16-bit integer's range."""
    whole = str(int(abs(value)))
    is_all_nines = len(whole) > 1 and set(whole) == {"9"}
    return is_all_nines or value in (-32768, -32767, 32767, 65535)


def dominant_column(rows: Array) -> tuple[int, float] | None:
    """The column that has nearly all of the variance, if one has; and its share."""
    with np.errstate(all="ignore"):
        variances = survey(rows).var(axis=0)
        share = float(variances.max() / variances.sum())
    if np.count_nonzero(variances) > 1 and share > DOMINANT:
        return int(variances.argmax()), share
    return None
