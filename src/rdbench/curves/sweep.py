"""Spending a budget on a curve of rows: one fit for each of a few points, by rising rate."""

import itertools
import logging
import math
import time

import numpy as np

from ..bounds.dual import affordable_rows, dual_bound
from ..registry.lookup import Registry, Solver
from ..running.fitting import Fitter
from ..scoring.contract import ClosedForm
from ..scoring.networks.sandbox import one_sandbox
from .envelope import Point, Tangent, Target, interpolate
from .roles import Roles, usable_network
from .scores import Scores

log = logging.getLogger("rdbench")

SECONDS_PER_FIT = 6.5  # shorter fits give more points, but each further from the optimum
LEAST_FITS = 3
MOST_FITS = 20
LEAST_FIT_SECONDS = 0.3  # for a fit, even if the budget is spent
OVERTIME_SECONDS = 4.0  # a slope that needs no longer is fitted even if the budget is spent
DECOMPOSITIONS_PER_FIT = 8  # the solvers and the judge take about as long as so many
BOUND_SHARE = 0.25  # of a fit's time
BOUND_ROWS = 4000
BETWEEN = 2  # slopes between two fits of a whole curve, at which their solutions are scored again
BEYOND = 1.3  # a point at this multiple of a target's slope puts the target on a gentle chord
SHARED = 1.5  # errors within this ratio share a fit
CLOSE = 0.02  # in log D: beside a point this near, a chord is at most 0.005 bits a value too high


class Sweep:
    """Fits at several slopes, whose points go to the `scores`."""

    def __init__(
        self,
        scores: Scores,
        registry: Registry,
        fitter: Fitter,
        deadline: float,
        has_bound: bool,
        own: Solver | None = None,
    ) -> None:
        self.own = own
        self.scores = scores
        self.scale = scores.scale
        self.registry = registry
        self.fitter = fitter
        self.deadline = deadline
        self.budget = self.seconds_left
        source = scores.held_out.source
        most = affordable_rows(source.dim, BOUND_SHARE * self.seconds_left / 5)
        self.bound_rows = scores.few[: min(most, BOUND_ROWS) * has_bound]
        network = usable_network(registry, source, fitter.gpu)
        self.roles = Roles(registry, source, len(scores.few), scores.alphabet, network)
        self.fitted: list[float] = []
        self.solutions: dict[float, tuple[str, ClosedForm]] = {}  # networks suit one slope only
        self.tangents: list[Tangent] = []
        # The seconds that a fit takes beyond its solvers' budget.
        self.overhead = max(1.0, DECOMPOSITIONS_PER_FIT * scores.decomposing)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def can_fit(self) -> bool:
        return self.overhead <= max(self.seconds_left, OVERTIME_SECONDS)

    def spend(self, targets: list[Target], seconds: float, is_whole: bool) -> None:
        """On the targets if there are any, and otherwise on the usual range of slopes."""
        count = int(np.clip(seconds / SECONDS_PER_FIT, LEAST_FITS, MOST_FITS))
        first, steepest = self.scale.slopes
        reach = 1.2 * self.scale.point(steepest)[1]
        wanted = [each for each in targets if each.field == "rate" or each.value > reach]
        slopes = [self.slope_of(target) for target in wanted]
        if is_whole:
            last = max([self.scale.last_slope, *slopes])
            slopes += np.geomspace(1.3 * first, last, (BETWEEN + 1) * (count - 1) + 1).tolist()
        self.scores.add_closed_forms(slopes, targets)
        usual = [Target("lam", lam) for lam in slopes[len(wanted) :]]
        # A codec's rate only needs a score. Its error is what the verdict rests on.
        errors = [each for each in wanted if each.field == "distortion"] or wanted
        for target, factor in itertools.product(errors, (BEYOND, 1)):
            self.scores.add_robust_forms(factor * self.slope_of(target))
        plan = self._spread(errors, count) or usual[:: BETWEEN + 1]
        waiting = sorted(wanted + usual, key=self.slope_of)
        for i, target in enumerate(plan):
            later = len(plan) - 1 - i
            is_slow = self.overhead > self.seconds_left / (later + 1) / 2
            # A network gains more from twice the time than from more slopes.
            is_spared = later % 2 and ((is_slow and i) or self.roles.network_leads)
            if self.can_fit and not is_spared:
                began = time.monotonic()
                lam = self.slope_of(target)
                spent = self._fit(lam, later // (1 + self.roles.network_leads) + 1)
                near = [each for each in waiting if not later or self.slope_of(each) <= 1.01 * lam]
                waiting = waiting[len(near) :] if target not in plan[i + 1 :] else waiting
                for each in [target, *near, *(one for one in near if one.field != "lam")]:
                    self._score_near(each, is_due=not later and each in errors)
                # The first fit has compiled too.
                self.overhead = (time.monotonic() - began - spent) / (1 if i else 2)

    def slope_of(self, target: Target) -> float:
        """By the textbook curve, corrected by how the nearest known point differs from it."""
        if target.field == "lam":
            return target.value
        hull = self.scores.points
        known = [point for point in hull if point.lam and point.distortion]
        if not known:
            return self.scale.slope(**{target.field: target.value})
        on_chord = interpolate(hull, *target)
        if target.field == "rate" and not (on_chord and on_chord.distortion):
            rate = self.scale.point(known[-1].lam)[0] + target.value - known[-1].rate
            return self.scale.slope(rate=rate)
        wanted = on_chord.distortion if on_chord and target.field == "rate" else target.value
        if on_chord:
            logs = np.log([(point.distortion, point.lam) for point in reversed(known)]).T
            if logs[0, 0] <= math.log(wanted) <= logs[0, -1]:
                return math.exp(np.interp(math.log(wanted), *logs))
        nearest = min(known, key=lambda point: abs(math.log(point.distortion / wanted)))
        return self.scale.slope(
            distortion=wanted * self.scale.point(nearest.lam)[1] / nearest.distortion
        )

    def _spread(self, targets: list[Target], count: int) -> list[Target]:
        """At most `count` of them, by rising rate. A lone one is fitted twice, to aim again."""
        origin = self.scores.origin
        ranked = sorted(
            (each for each in targets if not each.is_reached(0, origin.distortion)),
            key=self.slope_of,
        )
        kept: list[Target] = []
        for target in reversed(ranked):
            if not kept or SHARED * self.slope_of(target) < self.slope_of(kept[0]):
                kept.insert(0, target)
        places = np.linspace(len(kept) - 1, 0, min(count, len(kept))).round().astype(int)
        return [kept[i] for i in reversed(places)] * (2 if len(kept) == 1 else 1)

    def _fit(self, lam: float, left: int) -> float:
        """Fit at one of `left` slopes, and bound the optimum there. Gives its budget."""
        seconds = max(self.seconds_left / left - self.overhead, LEAST_FIT_SECONDS)
        rate = self._expected_rate(lam)
        for_bound = BOUND_SHARE * seconds if self._bound_can_rise(lam, rate) else 0.0
        roles = self.roles.at(rate, seconds, self.budget)
        chosen = [self.registry.solver(name).with_params(roles[name]) for name in roles]
        if self.own:
            chosen = [self.own]
        task = {
            "lam": lam,
            "seconds": (seconds - for_bound) / len(chosen),
            "start": None if self.own else self._nearest(lam),
        }
        fits = {solver.name: self.fitter.solution(solver, {}, **task) for solver in chosen}
        with one_sandbox():
            objectives = {
                name: self.scores.add_solution(name, lam, fit) for name, fit in fits.items()
            }
            _ = self.scores.points  # a network is scored while its sandbox is open
        self.roles.learn(objectives)
        best = min(objectives, key=objectives.__getitem__)
        solution = fits[best]
        if isinstance(solution, ClosedForm):
            self.solutions[lam] = best, solution
        self.fitted.append(lam)
        if for_bound:
            dual = dual_bound(
                self.bound_rows, None, lam, self.scale.distortion, self._nearest(lam), for_bound
            )
            self.tangents.append(Tangent(lam, dual.lower))
        log.info("fitted λ = %.4g, by %s", lam, best)
        return seconds

    def _score_near(self, target: Target, is_due: bool) -> None:
        """Score a solution at the slope of this point, unless the curve has a fit's point there."""
        lam = self.slope_of(target)
        if (
            not self.solutions
            or lam in self.fitted
            or not (is_due or self.seconds_left > -OVERTIME_SECONDS / 2)
        ):
            return
        on_chord = None if target.field == "lam" else interpolate(self.scores.points, *target)
        if (
            on_chord
            and on_chord.distortion
            and any(self._is_fit_at(point, on_chord) for point in self.scores.points)
        ):
            return
        fitted = min(self.solutions, key=lambda known: abs(math.log(known / lam) - 0.2))
        name, solution = self.solutions[fitted]
        self.scores.add_solution(name, lam, solution.at_slope(fitted, lam))

    def _is_fit_at(self, point: Point, wanted: Point) -> bool:
        is_close = abs(point.distortion / wanted.distortion - 1) < CLOSE
        return is_close and any(point.solver == name for name, _ in self.solutions.values())

    def _nearest(self, lam: float) -> ClosedForm | None:
        slope = min(self.solutions, key=lambda known: abs(math.log(known / lam)), default=None)
        return None if slope is None else self.solutions[slope][1]

    def _bound_can_rise(self, lam: float, rate: float) -> bool:
        """The optimum of m rows cannot pass log m, so from near there their bound adds nothing."""
        if not len(self.bound_rows):
            return False
        ceiling = math.log(len(self.bound_rows)) - 0.5
        return rate < 3 * ceiling and all(
            each.lower < ceiling for each in self.tangents if each.lam < lam
        )

    def _expected_rate(self, lam: float) -> float:
        """The nearest point's rate, plus what the textbook curve gains from there to `lam`."""
        known = [point for point in self.scores.points if point.lam]
        if not known:
            return self.scale.point(lam)[0]
        nearest = min(known, key=lambda point: abs(math.log(point.lam / lam)))
        return nearest.rate + self.scale.point(lam)[0] - self.scale.point(nearest.lam)[0]
