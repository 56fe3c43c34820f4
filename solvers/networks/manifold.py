"""Whether the rows lie near a manifold at the scale of the distortion, and of what dimension."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from rdbench.interface import Array

from ..common.covariance import Spectrum
from ..common.frame import NEGLIGIBLE, gaussian_rate
from ..common.noise import by_chance
from .tuning import (
    LEAST_AXES,
    LEAST_ROWS_FOR_NEIGHBOURS,
    MANIFOLD_SHARE,
    NEIGHBOURHOOD_ROWS,
    NEIGHBOURS,
    QUERIES,
    SPECTRUM_ROWS,
    USUAL_AXES,
)


@dataclass(frozen=True)
class Survey:
    """What a sample of rows shows, in a frame where λ = 1.

    Attributes:
        spectrum: the rows' principal axes.
        axes: how many of those were surveyed. At high rate, they are the ones that a Gaussian's
            optimum would spend rate on.
        noise: the deviation of any white noise in the rows.
        dimension: the intrinsic dimension of the rows, on those axes.
        gaussian_dimension: the same estimate for a Gaussian with the same variances. With few
            neighbours, it is well below the number of axes.
    """

    spectrum: Spectrum
    axes: int
    noise: float
    dimension: float
    gaussian_dimension: float

    @classmethod
    def of(cls, rows: Array) -> "Survey":
        """The rows must be shuffled."""
        some = rows[:SPECTRUM_ROWS]
        spectrum = Spectrum.of(some)
        in_use = (spectrum.variances > by_chance(rows.shape[1], len(some))).sum()
        visible = (spectrum.variances[:USUAL_AXES] > NEGLIGIBLE).sum()
        axes = int(max(1, in_use, visible))
        noise = _white_noise(spectrum.variances, len(some))
        points = np.unique(rows[:NEIGHBOURHOOD_ROWS] @ spectrum.axes[:, :axes], axis=0)
        if len(points) < LEAST_ROWS_FOR_NEIGHBOURS:
            return cls(spectrum, axes, noise, axes, axes)
        draws = np.random.default_rng(0).standard_normal(points.shape)
        gaussian = draws * np.sqrt(spectrum.variances[:axes])
        dimensions = intrinsic_dimension(points), intrinsic_dimension(gaussian)
        return cls(spectrum, axes, noise, *dimensions)

    @property
    def shows_a_manifold(self) -> bool:
        is_curved = self.dimension < MANIFOLD_SHARE * self.gaussian_dimension
        return is_curved and int((self.spectrum.variances > NEGLIGIBLE).sum()) >= LEAST_AXES

    @property
    def gaussian_rate(self) -> float:
        return gaussian_rate(self.spectrum.variances)


def _white_noise(variances: Array, rows: int) -> float:
    """From the least variance, which a sample makes too small (Marchenko and Pastur 1967)."""
    shortfall = 1 - math.sqrt(len(variances) / rows)
    return math.sqrt(variances[-1]) / shortfall if shortfall > 0.25 else 0.0


def intrinsic_dimension(points: Array) -> float:
    """From how fast the distances to a point's neighbours grow (Levina and Bickel 2004).

    Only the half of the points with the farthest neighbours count. Otherwise a crowd of faint
    rows, such as flat patches of sky, would hide that the others fill their space. The points
    must be distinct.
    """
    queries = points[:: max(1, len(points) // QUERIES)]
    nearest = np.partition(cdist(queries, points), NEIGHBOURS, axis=1)[:, : NEIGHBOURS + 1]
    distances = np.sort(nearest, axis=1)[:, 1:]  # the first is the point itself
    sparse = distances[distances[:, -1] >= np.median(distances[:, -1])]
    log_ratios = np.log(sparse[:, -1:] / sparse[:, :-1])
    return float(1 / max(log_ratios.mean(), 1 / points.shape[1]))
