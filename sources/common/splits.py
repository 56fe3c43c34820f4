"""Which of a user's rows are held out."""

from typing import Literal

import numpy as np

from rdbench.files.reading import GOLDEN
from rdbench.interface import Array, InputError

Way = Literal["stretches", "shuffle", "tail"]

# Many stretches cover a sorted file and give a steady standard error. Long ones have few neighbours
# among the training rows.
MOST_STRETCHES = 20
LEAST_STRETCHES = 8
LONG_STRETCH = 100  # rows


def split(count: int, share: float, way: Way, groups: Array | None) -> tuple[Array, Array | None]:
    """Whether each row is held out; and the unit of each that is, unless they are independent."""
    if groups is None:
        held = min(max(round(share * count), 2), count - 1)
        is_held = _held_out(count, held, way)
        pieces = MOST_STRETCHES if way == "tail" else _stretch_count(held)
        return is_held, None if way == "shuffle" else np.arange(held) * pieces // held
    _, firsts, labels = np.unique(groups, return_index=True, return_inverse=True)
    if len(firsts) < 2:
        raise InputError("all its rows are in one group, so none can be held out; check `groups`")
    labels = firsts.argsort().argsort()[labels]  # in the order of the file
    held = min(max(round(share * len(firsts)), 1), len(firsts) - 1)
    is_held = _held_out(len(firsts), held, way)[labels]
    rows = int(is_held.sum())
    return is_held, labels[is_held] if held > 1 else np.arange(rows) * _stretch_count(rows) // rows


def stretches(count: int, held: int) -> Array:
    """Whether each row is among `held` that lie in runs, one in each equal part of the rows.

    A run's place in its part has no period, so that it does not fall in step with the data's.
    """
    pieces = _stretch_count(held)
    lengths = np.bincount(np.arange(held) * pieces // held)
    others = count - held
    before = (
        (np.arange(pieces) + (np.arange(1, pieces + 1) * GOLDEN % 1 + 0.5) / 2) * others / pieces
    ).round()
    is_held = np.zeros(count, bool)
    is_held[np.repeat(before.astype(int), lengths) + np.arange(held)] = True
    return is_held


def _stretch_count(held: int) -> int:
    return min(int(np.clip(held // LONG_STRETCH, LEAST_STRETCHES, MOST_STRETCHES)), held)


def _held_out(count: int, held: int, way: Way) -> Array:
    if way == "stretches":
        return stretches(count, held)
    ranks = np.arange(count)
    if way == "shuffle":  # by the one generator whose stream numpy never changes
        ranks = np.random.RandomState(0).permutation(ranks)
    return ranks >= count - held
