"""Points of a curve, their lower convex envelope, and what should be said about them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..interface import Array

# A loss matters if it is above this share of the rate, and above so many nats (half a bit).
LOSS_SHARE = 0.05
LOSS_NATS = 0.35
FAR_APART_RATE = 0.35  # nats of rate: half a bit
STEEP = 2.0  # a chord to a point is a spike if it is so much steeper than the point's own slope
GAUSSIAN = "gaussian"
SLOPE_TOLERANCE = 1e-12  # relative


@dataclass(frozen=True)
class Point:
    """In the project's units. Rate and distortion are measured on held-out rows."""

    lam: float
    objective: float
    objective_se: float
    rate: float
    distortion: float
    train_objective: float
    solver: str
    lower_rate: float = 0.0
    """The lower bound on R at this distortion."""
    flags: tuple[str, ...] = ()
    psnr: float | None = None
    """For whole images, the mean of their PSNRs."""
    blocks: Array | None = field(default=None, compare=False)
    """The rate and the distortion in each block of the held-out rows."""

    @property
    def overfitting(self) -> float:
        """What more rows would save. A fit gains as much on its own rows as it loses on others."""
        return (self.objective - self.train_objective) / 2

    def matters(self, loss: float) -> bool:
        return loss > max(LOSS_SHARE * self.rate, LOSS_NATS)


@dataclass(frozen=True)
class Tangent:
    """A lower bound on F at one slope, so R(D) ≥ lower − λD at every D."""

    lam: float
    lower: float


class Target(NamedTuple):
    field: str
    """`rate`, `distortion`, or `lam` for a slope."""
    value: float

    def is_reached(self, rate: float, distortion: float) -> bool:
        """By a point of the curve: whether the target lies between it and rate 0."""
        return rate >= self.value if self.field == "rate" else distortion <= self.value


def slopes_around(
    is_enough: Callable[[float], bool], low: float, high: float
) -> tuple[float, float]:
    """Two very close slopes, of which only the second is enough. Or twice an end of the range."""
    from scipy.optimize import bisect

    if is_enough(low):
        return low, low
    if not is_enough(high):
        return high, high
    logs = math.log(low), math.log(high)
    # The curve may jump at the root, so only the sign is of use.
    root = bisect(lambda log: is_enough(math.exp(log)) - 0.5, *logs, xtol=SLOPE_TOLERANCE / 4)
    return math.exp(root - SLOPE_TOLERANCE), math.exp(root + SLOPE_TOLERANCE)


def envelope(points: list[Point]) -> list[Point]:
    """The corners of the lower convex envelope, by rising rate and falling distortion."""
    hull: list[Point] = []
    for point in sorted(points, key=lambda p: (p.rate, p.distortion)):
        is_no_better = hull and point.distortion >= hull[-1].distortion * (1 - 1e-12)
        if is_no_better:
            continue
        while len(hull) > 1 and _price(hull[-2], hull[-1]) >= _price(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def without_spike(hull: list[Point], wanted: list[Target]) -> list[Point]:
    """Drop a last corner with a little less error for far more rate, unless it is wanted."""
    while len(hull) > 2 and _price(*hull[-2:]) > STEEP * hull[-1].lam:
        before, last = hull[-2:]
        if any(
            each.is_reached(last.rate, last.distortion)
            and not each.is_reached(before.rate, before.distortion)
            for each in wanted
        ):
            break
        hull = hull[:-1]
    return hull


def _price(first: Point, second: Point) -> float:
    """The rate that each unit of distortion saved costs between two points."""
    return (second.rate - first.rate) / (first.distortion - second.distortion)


def time_sharing(hull: list[Point], grid: list[float]) -> list[tuple[float, float]]:
    """The envelope as (distortion, rate), at its corners and on the grid, as far as both reach."""
    distortions = [p.distortion for p in hull[::-1]]
    rates = [p.rate for p in hull[::-1]]
    inside = (d for d in {*grid, *distortions} if hull and grid[0] <= d <= grid[-1])
    shown = sorted(d for d in inside if distortions[0] <= d <= distortions[-1])
    return [(d, float(np.interp(d, distortions, rates))) for d in shown]


def lower_rate(tangents: list[Tangent], distortion: float) -> float:
    return max([0.0, *(each.lower - each.lam * distortion for each in tangents)])


def annotate(point: Point, tangents: list[Tangent]) -> Point:
    lower = lower_rate(tangents, point.distortion)
    found = {
        "overfit": point.matters(point.overfitting) and point.overfitting > 2 * point.objective_se,
        "far-apart": point.rate - lower > max(FAR_APART_RATE, 0.2 * point.rate),
        "crossed": lower > point.rate + 2 * point.objective_se,
    }
    found["far-apart"] &= bool(tangents)
    flags = (*(flag for flag in point.flags if flag not in found), *filter(found.get, found))
    return replace(point, lower_rate=lower, flags=flags)


def interpolate(hull: list[Point], field: str, value: float) -> Point | None:
    """The point of the envelope with this rate or distortion. Time-sharing two codes attains it."""
    for first, second in pairwise(hull):
        start = getattr(first, field)
        end = getattr(second, field)
        if start != end and min(start, end) <= value <= max(start, end):
            return _on_chord(first, second, field, value)
    return None


def _on_chord(first: Point, second: Point, field: str, value: float) -> Point:
    """It is measured from the nearer end, whose figures may be tiny beside the other's."""
    near, far = sorted((first, second), key=lambda point: abs(getattr(point, field) - value))
    share = (value - getattr(near, field)) / (getattr(far, field) - getattr(near, field))
    rate, distortion, error = (
        getattr(near, name) + share * (getattr(far, name) - getattr(near, name))
        for name in ("rate", "distortion", "objective_se")
    )
    lam = _price(first, second)
    objective = rate + lam * distortion
    train_objective = objective + near.train_objective - near.objective
    figures = objective, error, rate, distortion, train_objective
    psnr = (
        near.psnr + 10 * math.log10(near.distortion / distortion)
        if near.psnr and distortion
        else None
    )
    solver = far.solver if not near.lam and share else near.solver
    return Point(lam, *figures, solver, flags=near.flags, psnr=psnr)
