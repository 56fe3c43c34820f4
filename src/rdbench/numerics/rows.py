"""Working through many rows: a tile at a time on several cores, and without their copies."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from ..base.machine import cores
from ..interface import Array

TILE = 1 << 17  # pairs of rows and atoms at a time: such arrays stay in the cache

T = TypeVar("T")


THREADS: ContextVar[int | None] = ContextVar("threads", default=None)
"""How many the judge may use, while other runs are timed on the rest."""


@cache
def blas() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def at_most(threads: int | None) -> Iterator[None]:
    """Keep this process's arithmetic to so many threads. None sets no limit."""
    token = THREADS.set(threads)
    try:
        with blas().limit(limits=threads, user_api="blas"):
            yield
    finally:
        THREADS.reset(token)


def over_tiles(function: Callable[[Array], T], x: Array, rows: int) -> list[T]:
    """`function` of each tile of rows, in parallel.

    Args:
        function: gets a tile in float64.
        x: the rows, m × d.
        rows: in a tile.

    Returns:
        The tiles' results, in order.
    """

    def one(start: int) -> T:
        with np.errstate(all="ignore"):  # the caller checks that the result is finite
            return function(np.asarray(x[start : start + rows], dtype=np.float64))

    if len(x) <= rows:
        return [one(0)]
    threads = THREADS.get() or len(cores())
    with blas().limit(limits=1, user_api="blas"), ThreadPoolExecutor(threads) as pool:
        return list(pool.map(one, range(0, len(x), rows)))


def distinct_rows(x: Array) -> tuple[Array, Array]:
    """The rows that differ, and the place of each row of x among them.

    They are compared as bytes, which is far faster on wide rows than numpy's way.
    """
    rows = np.ascontiguousarray(x + 0.0)  # −0 becomes 0
    as_bytes = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    _, first, places = np.unique(as_bytes, return_index=True, return_inverse=True)
    return rows[first], places
