"""The different rows of an array."""

import numpy as np

from ...interface import Array


def distinct_rows(x: Array) -> tuple[Array, Array]:
    """The rows that differ, and the place of each row of x among them.

    They are compared as bytes, which is far faster on wide rows than numpy's way.
    """
    rows = np.ascontiguousarray(x + 0.0)  # −0 becomes 0
    as_bytes = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    _, first, places = np.unique(as_bytes, return_index=True, return_inverse=True)
    return rows[first], places
