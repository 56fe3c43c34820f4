"""The mean difference in rate between two curves at equal quality (Bjøntegaard 2001)."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

Points = Sequence[tuple[float, float]]
"""Each a rate, and a quality in dB."""


class BdRate(NamedTuple):
    share: float
    """Of the reference's rate. Below 0, the curve needs less."""
    low: float
    high: float
    """The range of dB that both curves cover."""

    def __str__(self) -> str:
        return f"{self.share:+.1%} from {self.low:.1f} to {self.high:.1f} dB"


def bd_rate(
    curve: Points, reference: Points, within: tuple[float, float] = (-math.inf, math.inf)
) -> BdRate | None:
    """With a monotone cubic through each one's log rates. None if they do not overlap `within`."""
    cubics = [_cubic(points) for points in (curve, reference)]
    if None in cubics:
        return None
    low = max(within[0], *(cubic.x[0] for cubic in cubics))
    high = min(within[1], *(cubic.x[-1] for cubic in cubics))
    if low >= high:
        return None
    ours, theirs = (cubic.integrate(low, high) / (high - low) for cubic in cubics)
    return BdRate(math.expm1(ours - theirs), float(low), float(high))


def _cubic(points: Points) -> Any:
    """Through the points that no other beats in both rate and quality."""
    from scipy.interpolate import PchipInterpolator

    front: list[tuple[float, float]] = []
    for rate, quality in sorted(points, key=lambda point: (point[0], -point[1])):
        if rate > 0 and math.isfinite(quality) and (not front or quality > front[-1][1]):
            front.append((rate, quality))
    if len(front) < 2:
        return None
    rates, qualities = np.transpose(front)
    return PchipInterpolator(qualities, np.log(rates))
