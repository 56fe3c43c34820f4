"""Missing values, and the codes that stand for them."""

import re

import numpy as np

from ..base.units import plural, some
from ..interface import Array, InputError
from .options import Reading
from .rows import Rows

SURVEY_VALUES = 1 << 20
HUGE = 1e20  # above every quantity in its usual units, and where netCDF and others put their fills
# Any round value is a code if it is repeated, and lies this many times the others' range away.
FAR = 20
WIDE = 32  # among more columns, some have an outlier of 99 or 999 by chance
NINES = re.compile(r"-?99+(\.(9+|25))?|-3276[78]|32767|65535")


def complete(rows: Rows, options: Reading) -> Rows:
    """Without the cells that every row lacks. Other gaps are refused, or their rows are dropped."""
    is_gap = _gaps(rows, options)
    if not is_gap.any():
        return rows
    is_empty = is_gap.all(axis=0)
    if is_empty.all():
        raise InputError("all of its values are missing")
    if is_empty.any():
        columns = [rows.column(int(i)) for i in np.flatnonzero(is_empty)[:3]]
        what = some(columns) if is_empty.sum() <= 3 else f"{is_empty.sum():,} cells"
        if options.columns and rows.headers:
            raise InputError(f"every row lacks {what}; choose other `columns`")
        rows = rows.only_values(np.flatnonzero(~is_empty)).noting(
            f"left out {what}, which every row lacks"
        )
        is_gap = is_gap[:, ~is_empty]
    is_incomplete = np.asarray(is_gap.any(axis=1))
    count = int(is_incomplete.sum())
    if not count:
        return rows
    if options.missing == "drop" and count < len(is_gap):
        return rows.only_rows(~is_incomplete).noting(f"dropped {plural(count, 'incomplete row')}")
    row = int(is_incomplete.argmax())
    column = int(is_gap[row].argmax())
    value = rows.rows[row, column]
    found = "has no value" if np.isnan(value) else f"is {value:g}"
    remedy = "set the option `missing` to drop, which leaves such rows out"
    if count == len(is_gap):
        worst = rows.column(int(is_gap.sum(axis=0).argmax()))
        remedy = f"choose other `columns`: {worst} has the most gaps"
    raise InputError(
        f"{rows.where(row)}, {rows.column(column)} {found}. {count:,} of "
        f"{plural(len(is_gap), 'row')} {'is' if count == 1 else 'are'} incomplete; correct the "
        f"data, or {remedy}"
    )


def whole_tiles(rows: Rows, options: Reading) -> tuple[Rows, float]:
    """A signal's tiles that have no gap, and the share of its values that they hold."""
    is_gap = _gaps(rows, options)
    is_whole = ~np.asarray(is_gap.any(axis=1))
    if is_whole.all():
        return rows, 1.0
    share = is_whole.sum() * is_gap.shape[1] / max(is_gap.size - is_gap.sum(), 1)
    tiles = plural(int((~is_whole).sum()), "tile")
    remark = f"left out {tiles} with gaps, and the others hold {share:.0%} of the values"
    return rows.only_rows(is_whole).noting(remark), float(share)


def _gaps(rows: Rows, options: Reading) -> Array:
    """Whether each value is missing. Raises InputError for a code that the user has not named."""
    values = rows.rows
    is_gap = ~np.isfinite(values)
    if options.fill == "none":
        return is_gap
    for fill in options.fill or ():
        # A fill may have been stored in single precision, and a huge one is often given rounded.
        tolerance = abs(fill) * (1e-3 if abs(fill) >= HUGE else 1e-7 * (fill % 1 != 0))
        is_gap |= (values >= fill - tolerance) & (values <= fill + tolerance)
    found = _code(np.where(is_gap, np.nan, values) if is_gap.any() else values)
    if found:
        code, column = found
        fills = ",".join(f"{each:.7g}" for each in [*(options.fill or ()), code])
        raise InputError(
            f"{code:.7g} in {rows.column(column)} lies far from all other values, as a code for a "
            f"missing one does. If it is one, set the option `fill` to {fills}; if it is data, set "
            "`fill` to none"
        )
    return is_gap


def _code(values: Array) -> tuple[float, int] | None:
    """A value that looks like a code, and a column that has it as its least or its greatest."""
    if not values.size:
        return None
    few = values[:: max(1, min(values.size // SURVEY_VALUES, len(values) // 100))]
    for extremes in (np.fmin.reduce(values), np.fmax.reduce(values)):
        is_round = (abs(extremes) >= 99) & (abs(100 * extremes - np.round(100 * extremes)) < 0.1)
        for code in np.unique(extremes[is_round | (abs(extremes) >= HUGE)]).tolist():
            columns = np.flatnonzero(extremes == code)
            is_code = _is_code(code, few[:, columns])
            if is_code.any() and not (values.shape[1] > WIDE and _is_among_neighbours(code, few)):
                return code, int(columns[is_code.argmax()])
    return None


def _is_code(code: float, columns: Array) -> Array:
    is_it = columns == code
    others = np.where(is_it | (abs(columns) >= HUGE), np.nan, columns)
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    distance = np.maximum(low - code, code - high)
    if abs(code) >= HUGE:  # where all values are huge, they are in small units
        is_constant = is_it.all(axis=0) & (len(columns) > 1)
        return np.asarray((np.maximum(-low, high) < abs(code) / 1e10) | is_constant)
    # In a column that is mostly one value, such as a pixel at an image's edge, any other is far.
    is_varied = (others == low).mean(axis=0) < 0.5
    if NINES.fullmatch(f"{code:.7g}"):
        is_telling = code < 0 or code > 100
        is_apart = (distance > high - low) & (is_telling | (is_varied & (low < high)))
        return np.asarray(is_apart | (np.isnan(low) & is_telling))
    is_far = (distance > FAR * (high - low)) & (low < high) & is_varied
    return np.asarray(is_far & (is_it.sum(axis=0) > 2) & (code % 1 == 0))


def _is_among_neighbours(code: float, values: Array) -> bool:
    is_near = abs(values - code) < 0.03 * abs(code)
    count = (values == code).sum()
    return bool(is_near.sum() - count >= max(count, 1))
