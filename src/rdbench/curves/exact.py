"""The exact curve of a finite source.

R(D) can have straight parts, on which one slope has a whole range of D. So a chord is split by
solving at its own slope: the optimum there lies furthest below it, or on it if it is straight.
"""

import math
import time
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..interface import Array, InputError, Truth
from ..numerics.finite import finite_optimum
from .envelope import Point, Target, envelope, interpolate

DRAWN = 1e-3  # a chord may lie above the curve by this share of the highest rate
EXACT = 1e-10  # nats, at a target
ROUNDING = 1e-12  # of a cost
# The relative precision of the mean cost at a given rate. It is relative to the least cost, if that
# is larger.
CERTAIN = 1e-6


class ExactCurve:
    def __init__(self, probabilities: Array, costs: Array) -> None:
        self.p = probabilities[probabilities > 0]
        self.costs = costs[probabilities > 0]
        self.points = envelope([self._first(), self._last()])
        self.depths: dict[tuple[Point, Point], float] = {}

    def trace(self, deadline: float) -> None:
        """Split the chords, the coarsest first, until they are near the curve or time is up."""
        allowed = DRAWN * self.points[-1].rate
        while time.monotonic() < deadline:
            chords = [each for each in pairwise(self.points) if self._bound(each) > allowed]
            if not chords:
                return
            self._split(max(chords, key=self._bound))

    def at(self, target: Target) -> Point | None:
        """The point with this rate or distortion; or beyond the curve's ends, the end that does."""
        while True:
            around = [each for each in pairwise(self.points) if interpolate(list(each), *target)]
            if not around:
                break
            if self._bound(around[0]) <= EXACT:
                return interpolate(list(around[0]), *target)
            self._split(around[0])
        end = self.points[-1 if target.field == "rate" else 0]
        slack = EXACT if target.field == "rate" else ROUNDING * end.distortion
        if target.value >= getattr(end, target.field) - slack:
            return end
        other = self.points[0 if target.field == "rate" else -1]
        return (
            other
            if math.isclose(target.value, getattr(other, target.field), rel_tol=ROUNDING)
            else None
        )

    def answer(self, target: Target) -> Point:
        found = self.at(target)
        if found:
            if target.field == "rate" and target.value > 0:
                self._check_cost(found)
            return found
        bits = self.points[0].rate / np.log(2)
        cost = self.points[-1].distortion
        raise InputError(
            f"the target is out of reach: any code has at least {bits:.6g} bits, and a mean cost "
            f"of at least {cost:.6g}"
        )

    def _check_cost(self, point: Point) -> None:
        """Where the curve is all but flat, a rate that is right to `EXACT` leaves the cost open."""
        excess = self.costs - self.costs.min(axis=1, keepdims=True)
        scale = max(point.distortion, excess[excess > 0].min(initial=np.inf))
        is_end = point in (self.points[0], self.points[-1])
        if not is_end and CERTAIN * scale * point.lam < EXACT:
            raise InputError(
                f"the curve is so flat at {point.rate / np.log(2):.10g} bits that its mean cost "
                "there cannot be certified; ask for the rate at a mean cost instead"
            )

    def _bound(self, chord: tuple[Point, Point]) -> float:
        return self.depths.get(chord, np.inf)

    def _split(self, chord: tuple[Point, Point]) -> None:
        """The curve is convex, so neither new chord is further above it than the old one was."""
        first, second = chord
        lam = (second.rate - first.rate) / (first.distortion - second.distortion)
        if lam <= 0:  # their rates differ by rounding alone
            self.depths[chord] = 0.0
            return
        middle = _point(lam, finite_optimum(self.p, self.costs, lam)[0])
        depth = first.rate + lam * first.distortion - middle.objective
        if depth > EXACT and first.distortion > middle.distortion > second.distortion:
            self.points.insert(self.points.index(second), middle)
            self.depths |= {(first, middle): depth, (middle, second): depth}
        else:
            self.depths[chord] = 0.0

    def _first(self) -> Point:
        """At rate 0; unless no one letter can stand for every symbol."""
        cost = float((self.p @ self.costs).min())
        if np.isfinite(cost):
            return _point(0.0, Truth("exact", 0.0, 0.0, cost))
        lam = 1e-6 / (self.costs[np.isfinite(self.costs)].max() or 1)
        return _point(lam, finite_optimum(self.p, self.costs, lam)[0])

    def _last(self) -> Point:
        """Each symbol may only have one of its cheapest letters."""
        least = self.costs.min(axis=1, keepdims=True)
        return _point(
            1.0, finite_optimum(self.p, np.where(self.costs == least, least, np.inf), 1)[0]
        )

    @property
    def corners(self) -> list[Point]:
        """The last one's slope may be infinite, so it is given that of its chord."""
        *others, last = self.points
        if not others:
            return [last]
        lam = (last.rate - others[-1].rate) / (others[-1].distortion - last.distortion)
        objective = last.rate + lam * last.distortion
        return [*others, replace(last, lam=lam, objective=objective, train_objective=objective)]


def _point(lam: float, truth: Truth) -> Point:
    figures = truth.objective, 0.0, truth.rate, truth.distortion, truth.objective
    return Point(lam, *figures, "exact", lower_rate=max(truth.rate - truth.error, 0))
