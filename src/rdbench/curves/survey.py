"""What is known of a curve before any solver runs: its scale, its start and its best Gaussian."""

import time
from functools import partial

import numpy as np

from ..interface import Array, InputError, Source
from ..numerics.distortions import distortion_of
from .envelope import Target, slopes_around
from .gaussians import GaussianEstimates, Rows
from .scale import Scale
from .scores import Scores, held_out_stride

NARROW = 1024  # values in a row, up to which the principal axes are always found
# On wider rows, the axes are found only if they take at most this share of the budget.
AXES_SHARE = 0.5
# An eigendecomposition takes about as long as this many matrix products.
PRODUCTS_PER_DECOMPOSITION = 8
# The solvers and the judge take about as long as this many eigendecompositions.
DECOMPOSITIONS_PER_SLOPE = 8
TIMED_SIZE = 512


class Survey:
    """A first look at a source's `train` and `validation` rows. The whole curve has `seconds`.

    Attributes:
        scale: gives the slopes.
        scores: gathers the points.
        gaussians: None unless the error is squared.
        origin: the point of rate 0.
        variance: the distortion from which the rate is 0.
        first_overhead: the seconds that one slope is expected to take beyond its fits' budget.
    """

    def __init__(self, source: Source, train: Array, validation: Array, seconds: float) -> None:
        if (train == train[0]).all():
            raise InputError(
                f"every training row of {source.name} is the same, so its rate is 0 throughout"
            )
        test = source.test()
        distortion = distortion_of(source)
        self.gaussians: GaussianEstimates | None = None
        self.first_overhead = 1.0
        if distortion.is_quadratic:
            rows: dict[Rows, Array] = {"train": train, "validation": validation}
            rows["test"] = test[:: held_out_stride(test)]
            decomposing = _seconds_to_decompose(source.dim)
            has_time = source.dim <= NARROW or decomposing < AXES_SHARE * seconds
            self.gaussians = GaussianEstimates.of(rows, source.weight_spectrum(), has_time)
            self.first_overhead = max(1.0, DECOMPOSITIONS_PER_SLOPE * decomposing)
        self.scale = Scale.of(train, distortion, self.gaussians)
        self.scores = Scores(source, train, validation, test)
        self.origin, self.variance = self.scores.start(self.scale.slopes[0], self.scale.centre)

    def measure_gaussians(self, slopes: list[float], targets: list[Target]) -> None:
        """Add the best Gaussian's points at these slopes, and where it meets each target."""
        if self.gaussians is None:
            return
        first, steepest = self.scale.slopes
        for target in targets:
            is_reached = partial(_reaches, self.gaussians, target)
            if is_reached(steepest):
                slopes = [*slopes, *slopes_around(is_reached, first / 2, steepest)]
        for lam in slopes:
            self.scores.measure_gaussian(lam, self.gaussians)


def _reaches(gaussians: GaussianEstimates, target: Target, lam: float) -> bool:
    return target.is_reached(*gaussians.point(lam))


def _seconds_to_decompose(dim: int) -> float:
    """A forecast for a d × d matrix, from the fastest of a few small products."""
    matrix = np.ones((TIMED_SIZE, TIMED_SIZE))
    seconds = []
    for _ in range(3):
        began = time.monotonic()
        matrix @ matrix
        seconds.append(time.monotonic() - began)
    return PRODUCTS_PER_DECOMPOSITION * min(seconds) * (dim / TIMED_SIZE) ** 3
