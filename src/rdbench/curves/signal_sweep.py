"""Spending a budget on the curve of a signal: one fit, which is then scored at many slopes."""

import logging
import math
import time

import numpy as np

from ..interface import Array, InputError
from ..registry.lookup import Registry, Solver
from ..running.fitting import Fitter
from ..scoring.contract import Checked
from .envelope import GAUSSIAN, Point, Target, envelope, interpolate
from .held_out import HeldOut

log = logging.getLogger("rdbench")

SNR_RANGE = (15.0, 42.0)  # dB, of a whole curve
PSNR_RANGE = (28.0, 42.0)  # the same for images
LEAST_POINTS = 6
MOST_POINTS = 16
SCORING_SHARE = 0.25  # of the budget, if the points beyond the least number need it
FITTING_SHARE = 0.6  # of the budget, however long the scoring takes
SLOWER = 20  # than a Gaussian, a network is scored
EXPORT_SECONDS = 6.0
REACH = 4.0  # times a Gaussian's slope, for a solver whose error may not fall with the slope
CLOSE = 0.02  # in log D


def usual_errors(held_out: HeldOut, variance: float) -> tuple[float, float]:
    """The greatest and the least mean squared error of a signal's whole curve."""
    peak, decibels = (1.0, PSNR_RANGE) if held_out.source.is_image else (variance, SNR_RANGE)
    greatest, least = (peak * 10 ** (-each / 10) for each in decibels)
    greatest = min(greatest, variance / 3)
    return greatest, min(least, greatest / 10)


class SignalSweep:
    def __init__(
        self,
        held_out: HeldOut,
        train: Array,
        registry: Registry,
        fitter: Fitter,
        deadline: float,
        named: Solver | None = None,
    ) -> None:
        source = held_out.source
        name = registry.roles["signals"].get(source.distortion)
        if name is None:
            raise InputError(
                f"the curve of a signal needs squared error; give {source.name} a small `tile`"
            )
        self.solver = registry.solver(name)
        self.named = named
        self.train = train
        self.held_out = held_out
        self.fitter = fitter
        self.deadline = deadline
        self.fitted: list[float] = []
        self.scoring = 0.0
        self.own: list[Point] = []
        errors = ((held_out.rows - train[:: math.ceil(len(train) / 50)].mean()) ** 2).sum(
            axis=1
        ) / 2
        if not errors.any():
            raise InputError(f"{source.name} is constant, so its rate is 0 throughout")
        self.origin = held_out.point("one atom", 0.0, 0 * errors, errors)
        self.gaussian_points = [self.origin]

    @property
    def points(self) -> list[Point]:
        return envelope(self.own + ([self.origin] if self.named else self.gaussian_points))

    def spend(self, targets: list[Target], usual: list[Target], seconds: float) -> None:
        """The curve covers the `usual` errors and the targets, and is tight at the targets."""
        origin = self.origin.distortion
        targets = [each for each in targets if each.value and not each.is_reached(0, origin)]
        errors = [each.value for each in targets + usual if each.field == "distortion"]
        start = math.sqrt(min(errors) * max(errors)) if errors else origin / 1000
        lam = self.held_out.source.dim / (2 * start)
        gaussian = self.fitter.solution(self.solver, {"network": False}, lam=lam)
        ends = (
            [Target("distortion", each) for each in sorted({max(errors), min(errors)})]
            if errors
            else targets
        )
        for end in ends * 2 + targets * (len(targets) <= 2):
            scoring = self._score(GAUSSIAN, gaussian, self.gaussian_points, end, lam)
        # Real signals have less error at a slope than a Gaussian has.
        low, high = sorted(_slope(self.gaussian_points, end, lam) for end in (ends[0], ends[-1]))
        low /= 2
        scoring *= SLOWER
        count = int(np.clip(SCORING_SHARE * seconds / scoring, LEAST_POINTS, MOST_POINTS))
        spread = np.geomspace(max(errors), 0.95 * min(errors), count).tolist() if usual else []
        plan = [Target("distortion", each) for each in spread] or targets * 3
        left = self.deadline - time.monotonic() - EXPORT_SECONDS - len(plan) * scoring
        lam = math.sqrt(low * high)
        if self.named and self.named.code != self.solver.code:
            return self._fit_each(
                self.named, plan, gaussian, lam, max(left, FITTING_SHARE * seconds)
            )
        task = {"lam": lam, "seconds": max(left, FITTING_SHARE * seconds)}
        solution = self.fitter.solution(
            self.named or self.solver, {"span": math.sqrt(high / low)}, **task
        )
        self.fitted = np.geomspace(low, high, MOST_POINTS).tolist()
        log.info("fitted λ = %.4g to %.4g, by %s", low, high, self.solver.name)
        for target in plan:
            self._score(GAUSSIAN, gaussian, self.gaussian_points, target, lam)
            self._score(
                self.solver.name,
                solution,
                self.own,
                target,
                _slope(self.gaussian_points, target, lam) / 1.3,
            )
        for target in [ends[-1], ends[0]] * 2:
            if not interpolate(envelope(self.own), *target):
                beyond = target.value * (0.9 if target is ends[0] else 1.1)
                self._score(
                    self.solver.name, solution, self.own, target._replace(value=beyond), lam
                )
        for target in targets:
            if time.monotonic() < self.deadline:
                self._score(self.solver.name, solution, self.own, target, lam)

    def _fit_each(
        self, solver: Solver, plan: list[Target], gaussian: Checked, guess: float, seconds: float
    ) -> None:
        """For a solver whose solution may suit only one slope."""
        for target in plan:
            self._score(GAUSSIAN, gaussian, self.gaussian_points, target, guess)
            usual = _slope(self.gaussian_points, target, guess)
            lam = float(np.clip(_slope(self.own, target, usual), usual / REACH, usual * REACH))
            solution = self.fitter.solution(solver, {}, lam=lam, seconds=seconds / len(plan))
            self.fitted.append(lam)
            log.info("fitted λ = %.4g, by %s", lam, solver.name)
            if solution.is_open:
                solution = solution.completed(self.train, lam, self.held_out.distortion)
            self.own.append(self._point(solver.name, solution, lam))

    def _score(
        self, name: str, solution: Checked, points: list[Point], target: Target, guess: float
    ) -> float:
        """Add a point near the target, unless there is one. Gives the seconds that one takes."""
        began = time.monotonic()
        lam = _slope(points, target, guess)
        if not any(point.lam and abs(math.log(point.lam / lam)) < CLOSE for point in points):
            points.append(self._point(name, solution, lam))
            self.scoring = time.monotonic() - began
        return self.scoring

    def _point(self, name: str, solution: Checked, lam: float) -> Point:
        solution.check_reach(self.held_out.rows, lam)
        phi, distortions = solution.potential(self.held_out.rows, lam, self.held_out.distortion)
        return self.held_out.point(name, lam, phi - lam * distortions, distortions)


def _slope(points: list[Point], target: Target, guess: float) -> float:
    """From the straight line through the two nearest points, in the logarithms."""
    known = [point for point in points if point.lam and point.rate and point.distortion]
    if not known:
        return guess

    def distance(point: Point) -> float:
        return math.log(getattr(point, target.field) / target.value)

    nearest, *others = sorted(known, key=lambda point: abs(distance(point)))
    sign = 1 if target.field == "rate" else -1
    steepness = 0.8
    for other in (each for each in others if abs(math.log(each.lam / nearest.lam)) > 0.2):
        steepness = sign * (distance(other) - distance(nearest)) / math.log(other.lam / nearest.lam)
        break
    step = -sign * distance(nearest) / np.clip(steepness, 0.1, 1.5)
    return nearest.lam * math.exp(np.clip(step, -5, 5))
