"""Solutions that lie in a small subspace of wide rows, where they are far cheaper to score."""

import numpy as np

from ..interface import Array
from .rows import over_tiles

WIDE = 128  # in more dimensions, looking for a subspace costs less than it may save


def worth_a_look(x: Array) -> bool:
    return bool(WIDE < x.shape[1] < len(x))


def narrow_span(vectors: Array) -> Array | None:
    """Orthonormal axes, d × k, that hold the n × d vectors up to rounding; None unless k ≤ d/2."""
    count, dim = vectors.shape
    if count < dim:
        return None
    scale = abs(vectors).max()
    if not 0 < scale < 1e100:
        return None
    some = vectors[:: max(1, count // (4 * dim))]  # all of them are checked below
    powers, axes = np.linalg.eigh(some.T @ some)
    axes = axes[:, powers > 1e-13 * powers[-1]]
    if (
        not 0 < axes.shape[1] <= dim / 2
        or abs(vectors - vectors @ axes @ axes.T).max() > 1e-11 * scale
    ):
        return None
    return np.asarray(axes)


def split(x: Array, origin: Array, axes: Array) -> tuple[Array, Array]:
    """Each row's coordinates along the axes, m × k; and ½ its squared distance from their span.

    That distance adds the same distortion to every reproduction within the span.
    """

    def one(tile: Array) -> tuple[Array, Array]:
        along = (tile - origin) @ axes
        return along, ((tile - origin - along @ axes.T) ** 2).sum(axis=1) / 2

    along, across = map(np.concatenate, zip(*over_tiles(one, x, 1024), strict=True))
    return along, across
