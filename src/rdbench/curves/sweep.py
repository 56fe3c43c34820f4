"""Spending one budget on a whole curve, or on the part of it near a target."""

import logging
import math
import time

import numpy as np

from ..bounds.dual import affordable_rows, dual_bound
from ..interface import InputError
from ..numerics.distortions import units_of
from ..registry.lookup import Registry
from ..running.fitting import Fitter
from ..scoring.contract import Checked, ClosedForm
from ..scoring.networks.sandbox import one_sandbox
from .envelope import Point, Tangent, Target, interpolate
from .roles import CURVE_ATOMS, Roles, usable_network
from .survey import Survey

log = logging.getLogger("rdbench")

LEAST_FIT_SECONDS = 0.3  # for a fit, even if the budget is spent
OVERTIME_SECONDS = 4.0  # a slope that needs no longer is fitted even if the budget is spent
SCORES_PER_FIT = 4  # at its own slope, and at those around it
BOUND_SHARE = 0.25  # of a fit's time
BOUND_ROWS = 4000
BEYOND = 0.8  # the curve is extended to this share of a codec's least distortion
CLOSE = 0.01  # in log D: beside a point this near, a chord is at most 0.003 bits a value too high
REFINING = 0.1  # of the budget, kept for scoring near the points of codecs
LEAST_REFINING = 3.0  # that scoring gets this many seconds, even if the budget is spent
BETWEEN = 2  # slopes between two fits, at which their solutions are scored again


class Sweep:
    """Fits at several slopes, whose points go to the survey's `scores`."""

    def __init__(self, survey: Survey, registry: Registry, fitter: Fitter, deadline: float) -> None:
        self.survey = survey
        self.scale = survey.scale
        self.scores = survey.scores
        self.registry = registry
        self.fitter = fitter
        self.deadline = deadline
        source = self.scores.source
        few = self.scores.few
        most = affordable_rows(source.dim, BOUND_SHARE * self.seconds_left / 5)
        self.bound_rows = few[: min(most, BOUND_ROWS)]
        network = usable_network(registry, source, fitter.problem.device)
        self.roles = Roles(registry, source, len(few), self.scores.alphabet, network)
        self.fitted: list[float] = []
        self.solutions: dict[float, tuple[str, ClosedForm]] = {}  # networks suit one slope only
        self.tangents: list[Tangent] = []
        self.overhead = survey.first_overhead  # seconds that a slope takes beyond its fits' own
        self.judging = 0.0  # seconds that the last score of a distribution took

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def can_fit(self) -> bool:
        return self.overhead <= max(self.seconds_left, OVERTIME_SECONDS)

    def cover(self, fits: int, wanted: list[Target]) -> None:
        """The usual range of slopes, extended to the `wanted` points that are within reach."""
        first, steepest = self.scale.slopes
        errors = [self.scale.distortion_at(target) for target in wanted]
        reachable = [each for each in errors if each > 1.2 * self.scale.point(steepest)[1]]
        least = min(reachable, default=math.inf)
        last = max(self.scale.last_slope, self.scale.slope(distortion=BEYOND * least))
        between = np.geomspace(1.3 * first, last, (BETWEEN + 1) * (fits - 1) + 1).tolist()
        self.survey.measure_gaussians(between, wanted)
        end = self.deadline
        if wanted:
            self.deadline -= REFINING * self.seconds_left
        self._fit_slopes(between[:: BETWEEN + 1])
        lam = last
        for _ in range(2):  # the held-out rows may have more error there than a Gaussian has
            reached = min(point.distortion for point in self.scores.points)
            if reached > least and self.can_fit:
                lam = min(2 * lam * reached / least, steepest)
                self._solve_and_fill(lam, 1)
        self.deadline = max(end, time.monotonic() + LEAST_REFINING)
        for target in wanted * 2:
            if self.seconds_left > self.judging:
                self._refine(target)

    def _fit_slopes(self, slopes: list[float]) -> None:
        for i, lam in enumerate(slopes):
            later = len(slopes) - 1 - i
            if self.roles.network_leads:  # it gains more from twice the time than from more slopes
                if later % 2:
                    continue
                later //= 2
            is_slow = self.overhead > self.seconds_left / (later + 1) / 2
            can_be_left_out = i > 1 or self.overhead > OVERTIME_SECONDS
            if self.can_fit and not (later and is_slow and can_be_left_out):
                self._solve_and_fill(lam, later + 1)

    def _solve_and_fill(self, lam: float, left: int) -> None:
        before = max(self.fitted, default=0.7 * self.scale.slopes[0])
        self._solve(lam, left)
        for between in np.geomspace(before, lam, BETWEEN + 2)[1:-1].tolist():
            self._score_again(lam, between)

    def _refine(self, target: Target) -> None:
        """Score a fit at the slope that gives about this point, where a chord is too high."""
        hull = self.scores.points
        on_chord = interpolate(hull, *target)
        if not on_chord or not on_chord.distortion > 0:
            return
        # By rising distortion, and without the point at rate 0, which has no slope.
        known = [point for point in reversed(hull[1:]) if point.distortion > 0]
        if not known or not self.solutions:
            return
        wanted = math.log(on_chord.distortion)
        log_distortions = np.log([point.distortion for point in known])
        if np.abs(log_distortions - wanted).min() < CLOSE:
            return
        log_slopes = np.log([point.lam for point in known])
        lam = math.exp(np.interp(wanted, log_distortions, log_slopes))
        steeper = (each for each in self.fitted if each >= lam)
        self._score_again(min(steeper, default=max(self.fitted)), lam)

    def aim(self, target: Target, fits: int) -> Point:
        """Steer the slope by the textbook curve, corrected by how the last fit differed from it."""
        is_free = target.field == "distortion" and target.value >= self.survey.variance
        if target.value == 0 or is_free:
            return self.survey.origin
        steepest = self.scale.slopes[1]
        lam = self.scale.slope(**{target.field: target.value})
        is_continuous = not self.scale.distortion.is_symbolic and self.scores.alphabet > CURVE_ATOMS
        if lam > 0.99 * steepest and is_continuous:
            raise self._out_of_reach(*self.scale.point(steepest))
        self.survey.measure_gaussians([lam / 2, 2 * lam], [target])
        for left in range(fits, 0, -1):
            if not self.can_fit:
                break
            lam = min(lam, steepest)
            point = self._solve(lam, min(left, max(1, int(self.seconds_left / self.overhead / 2))))
            for ratio in (0.85, 0.95, 1.05, 1.18):
                self._score_again(lam, lam * ratio)
            lam = self._next_slope(target, point)
        hull = self.scores.points
        answer = interpolate(hull, *target)
        if answer:
            return answer
        raise self._out_of_reach(hull[-1].rate, hull[-1].distortion)

    def _next_slope(self, target: Target, last: Point) -> float:
        found = interpolate(self.scores.points, *target)
        if found:
            return found.lam
        rate, distortion = self.scale.point(last.lam)
        if target.field == "rate":
            lam = self.scale.slope(rate=rate + 1.3 * (target.value - last.rate))
        else:
            lam = self.scale.slope(distortion=0.9 * distortion * target.value / last.distortion)
        return max(lam, 1.5 * max(self.fitted))

    def _out_of_reach(self, rate: float, distortion: float) -> InputError:
        source = self.scores.source
        units = units_of("bits", source.distortion, source.dim)
        return InputError(
            f"the target is out of reach: the curve of {source.name} ends near "
            f"{units.information(rate):.3g} bits and a {units.distortion_name} of "
            f"{units.distortion(distortion):.3g}; ask for less"
        )

    def _solve(self, lam: float, left: int) -> Point:
        """Fit at one slope, bound the optimum there, and score the fit, as one of `left` slopes."""
        began = time.monotonic()
        seconds = max(self.seconds_left / left - self.overhead, LEAST_FIT_SECONDS)
        for_bound = BOUND_SHARE * seconds if self._bound_can_rise(lam) else 0.0
        chosen = self.roles.at(self._expected_rate(lam), seconds)
        each = (seconds - for_bound) / len(chosen)
        task = {"lam": lam, "seconds": each, "start": self._nearest(lam)}
        fits = {
            name: self.fitter.solution(self.registry.solver(name), params, **task)
            for name, params in chosen.items()
        }
        overrun = max(time.monotonic() - began - seconds + for_bound, 0)
        best = self._score(lam, fits)
        scoring = time.monotonic() - began - overrun - seconds + for_bound
        if for_bound:
            rows = self.bound_rows
            distortion = self.scale.distortion
            dual = dual_bound(rows, None, lam, distortion, self._nearest(lam), for_bound)
            self.tangents.append(Tangent(lam, dual.lower))
        if overrun < 2 * OVERTIME_SECONDS:
            overrun /= 2  # the other half was compiling
        again = (SCORES_PER_FIT - 1) * self.judging if lam in self.solutions else 0.0
        self.overhead = overrun + max(scoring, self.judging) + again
        log.info("λ = %.4g: %.2f bits, by %s", lam, best.rate / math.log(2), best.solver)
        return best

    def _score(self, lam: float, fits: dict[str, Checked]) -> Point:
        """The held-out point of the fit that is best on the validation rows."""
        objectives = {}
        points = {}
        for name, solution in fits.items():
            began = time.monotonic()
            with one_sandbox():
                trial, points[name] = self.scores.measure(lam, name, solution)
            objectives[name] = trial.objective
            if isinstance(solution, ClosedForm):
                self.judging = time.monotonic() - began
        best = min(objectives, key=objectives.__getitem__)
        solution = fits[best]
        if isinstance(solution, ClosedForm):
            self.solutions[lam] = best, solution
        self.fitted.append(lam)
        self.roles.learn(objectives)
        return points[best]

    def _score_again(self, fitted: float, lam: float) -> None:
        """The solution of the slope `fitted`, moved to another slope."""
        if fitted in self.solutions and self.judging <= max(
            self.seconds_left, OVERTIME_SECONDS / 4
        ):
            name, solution = self.solutions[fitted]
            self.scores.measure(lam, name, solution.at_slope(fitted, lam))

    def _nearest(self, lam: float) -> ClosedForm | None:
        slope = min(self.solutions, key=lambda known: abs(math.log(known / lam)), default=None)
        return None if slope is None else self.solutions[slope][1]

    def _bound_can_rise(self, lam: float) -> bool:
        """The optimum of m rows cannot pass log m, so from near there their bound adds nothing."""
        ceiling = math.log(len(self.bound_rows)) - 0.5
        return all(tangent.lower < ceiling for tangent in self.tangents if tangent.lam < lam)

    def _expected_rate(self, lam: float) -> float:
        """The nearest point's rate, plus what the textbook curve gains from there to `lam`."""
        points = self.scores.points
        nearest = min(points, key=lambda point: abs(math.log(max(point.lam, 1e-300) / lam)))
        textbook_there = self.scale.point(nearest.lam)[0] if nearest.lam else 0.0
        return nearest.rate + self.scale.point(lam)[0] - textbook_there
