"""Spending one budget on a whole curve, or on the part of it near a target."""

import logging
import math
import time

import numpy as np

from ..bounds.dual import affordable_rows, dual_bound
from ..interface import Array, InputError, Source
from ..numerics.distortions import units_of
from ..numerics.rows import distinct_rows
from ..registry.lookup import Registry
from ..running.fitting import Fitter
from ..scoring.checks import Distribution
from ..scoring.judge import Judge
from .envelope import Point, Tangent, Target, envelope, interpolate
from .roles import ATOMS, Roles
from .scale import Scale

log = logging.getLogger("rdbench")

LEAST_SECONDS = 0.3  # for a fit, even if the budget is spent
SCORES_PER_FIT = 4  # at its own slope, and at those around it
BOUND_SHARE = 0.25  # of a fit's time
TEST_ROWS, VALIDATION_ROWS, BOUND_ROWS = 20_000, 5000, 4000
BEYOND = 0.8  # times a codec's least distortion: where the curve is extended to
CLOSE = 0.01  # in log D: beside a point this near, a chord is at most 0.003 bits a value too high
REFINING = 0.1  # of the budget, kept for scoring near the points of codecs
LEAST_REFINING = 3.0  # seconds for that, even if the budget is spent
BETWEEN = 2  # slopes between two fits, at which their solutions are scored again


class Sweep:
    """It fits the `train` rows, chooses on the `validation` rows, and reports the held-out ones."""

    def __init__(
        self,
        source: Source,
        registry: Registry,
        train: Array,
        validation: Array,
        scale: Scale,
        fitter: Fitter,
        deadline: float,
    ) -> None:
        self.source, self.registry, self.scale = source, registry, scale
        self.fitter, self.deadline = fitter, deadline
        self.test, self.validation = source.test(), validation
        self.few = train[np.random.default_rng(0).permutation(len(train))[:VALIDATION_ROWS]]
        most = affordable_rows(source.dim, BOUND_SHARE * (deadline - time.monotonic()) / 5)
        self.bound_rows = self.few[: min(most, BOUND_ROWS)]
        self.alphabet = len(distinct_rows(self.few)[0])
        self.roles = Roles(registry, source, len(self.few), self.alphabet)
        self.solutions: dict[float, tuple[str, Distribution]] = {}
        self.tangents: list[Tangent] = []
        self.reported: dict[Point, Point] = {}  # by what they are on the validation rows
        self.overhead = 1.0  # seconds that the last fit took beyond its own
        trial, zero = self.measure(lam := scale.slopes[0], "one atom", scale.centre)
        self.variance = min(zero.distortion, zero.train_objective / lam)
        first, self.origin = (Point(0, 0, 0, 0, p.distortion, 0, p.solver) for p in (trial, zero))
        self.reported = {first: self.origin}

    @property
    def points(self) -> list[Point]:
        """The corners of the curve. Those of the validation rows' envelope are the candidates."""
        return envelope([self.reported[trial] for trial in envelope(list(self.reported))])

    def cover(self, fits: int, wanted: list[float]) -> None:
        """The usual range of slopes, extended to the `wanted` distortions that are within reach."""
        first, steepest = self.scale.slopes
        wanted = [each for each in wanted if each > 1.2 * self.scale.point(steepest)[1]]
        least = min(wanted, default=math.inf)
        last = max(self.scale.last_slope, self.scale.slope(distortion=BEYOND * least))
        slopes, end = np.geomspace(1.3 * first, last, fits).tolist(), self.deadline
        self.deadline -= REFINING * (end - time.monotonic()) * bool(wanted)
        for i, lam in enumerate(slopes):
            each = (self.deadline - time.monotonic()) / (fits - i)
            if 1 < i < fits - 1 and self.overhead > each / 2:
                continue  # judging is so slow that fewer slopes must do
            before = max(self.solutions, default=0.7 * first)
            self.solve(lam, fits - i)
            self.fill(before, lam)
        for _ in range(2):  # the held-out rows may have more error there than a Gaussian has
            if (reached := min(point.distortion for point in self.points)) > least:
                lam, before = min(2 * lam * reached / least, steepest), lam
                self.solve(lam, 1)
                self.fill(before, lam)
        self.deadline = max(end, time.monotonic() + LEAST_REFINING)
        for distortion in wanted * 2:
            if distortion < self.variance and time.monotonic() < self.deadline:
                self.refine(distortion)

    def refine(self, distortion: float) -> None:
        """Score a fit at the slope that gives about this distortion, where a chord is too high."""
        known = [point for point in self.points[:0:-1] if point.distortion > 0]
        distortions = np.log([point.distortion for point in known])
        if not known or np.abs(distortions - math.log(distortion)).min() < CLOSE:
            return
        slopes = np.log([point.lam for point in known])
        lam = math.exp(np.interp(math.log(distortion), distortions, slopes))
        fitted = min((each for each in self.solutions if each >= lam), default=max(self.solutions))
        self.measure(lam, *self._moved(fitted, lam))

    def aim(self, target: Target, fits: int) -> Point:
        """Steer the slope by the textbook curve, corrected by how the last fit differed from it."""
        by_rate = target.field == "rate"
        if target.value == 0 or (not by_rate and target.value >= self.variance):
            return self.origin
        wanted, steepest = target.value, self.scale.slopes[1]
        lam = self.scale.slope(**{target.field: wanted})
        if (
            lam > 0.99 * steepest
            and not self.scale.distortion.is_symbolic
            and self.alphabet > ATOMS
        ):
            raise InputError(
                f"the target is out of reach: {self._limit(*self.scale.point(steepest))}"
            )
        for left in range(fits, 0, -1):
            point = self.solve(lam := min(lam, steepest), left)
            for ratio in (0.85, 0.95, 1.05, 1.18):
                self.measure(lam * ratio, *self._moved(lam, lam * ratio))
            lam = self._next_slope(target, point)
        hull = self.points
        if answer := interpolate(hull, target.field, target.value):
            return answer
        raise InputError(
            f"the target is out of reach: {self._limit(hull[-1].rate, hull[-1].distortion)}"
        )

    def _next_slope(self, target: Target, last: Point) -> float:
        if found := interpolate(self.points, target.field, target.value):
            return found.lam
        rate, distortion = self.scale.point(last.lam)
        if target.field == "rate":
            lam = self.scale.slope(rate=rate + 1.3 * (target.value - last.rate))
        else:
            lam = self.scale.slope(distortion=0.9 * distortion * target.value / last.distortion)
        return max(lam, 1.5 * max(self.solutions))

    def _limit(self, rate: float, distortion: float) -> str:
        units = units_of("bits", self.source.distortion, self.source.dim)
        return (
            f"the curve of {self.source.name} ends near {units.information(rate):.3g} bits and a "
            f"{units.distortion_name} of {units.distortion(distortion):.3g}; ask for less"
        )

    def solve(self, lam: float, left: int) -> Point:
        """Fit at one slope, bound the optimum there, and score the fit, as one of `left` slopes."""
        began = time.monotonic()
        seconds = max((self.deadline - began) / left - self.overhead, LEAST_SECONDS)
        for_bound = BOUND_SHARE * seconds if self._bound_can_rise(lam) else 0.0
        chosen, start = self.roles.at(self._expected_rate(lam)), self._nearest(lam)
        task = {"lam": lam, "seconds": (seconds - for_bound) / len(chosen), "start": start}
        fits = {
            name: self.fitter.solution(self.registry.solver(name), params, **task)
            for name, params in chosen.items()
        }
        fitted = time.monotonic()
        found = {name: self.measure(lam, name, solution) for name, solution in fits.items()}
        judging = (time.monotonic() - fitted) / len(fits)
        _, best = min(found.values(), key=lambda pair: pair[0].objective)
        self.solutions[lam] = best.solver, fits[best.solver]
        self.roles.learn({name: trial.objective for name, (trial, _) in found.items()})
        if for_bound:
            rows, distortion = self.bound_rows, self.scale.distortion
            dual = dual_bound(rows, None, lam, distortion, fits[best.solver], for_bound)
            self.tangents.append(Tangent(lam, dual.lower))
        overrun = max(time.monotonic() - began - seconds - judging * len(fits), 0)
        self.overhead = overrun / 2 + SCORES_PER_FIT * judging  # half the overrun was compiling
        log.info("λ = %.4g: %.2f bits, by %s", lam, best.rate / math.log(2), best.solver)
        return best

    def _nearest(self, lam: float) -> Distribution | None:
        slope = min(self.solutions, key=lambda known: abs(math.log(known / lam)), default=None)
        return None if slope is None else self.solutions[slope][1]

    def _bound_can_rise(self, lam: float) -> bool:
        """The optimum of m rows cannot pass log m, so from near there their bound adds nothing."""
        ceiling = math.log(len(self.bound_rows)) - 0.5
        return all(tangent.lower < ceiling for tangent in self.tangents if tangent.lam < lam)

    def _expected_rate(self, lam: float) -> float:
        """The nearest point's rate, plus what the textbook curve gains from there to `lam`."""
        nearest = min(self.points, key=lambda point: abs(math.log(max(point.lam, 1e-300) / lam)))
        textbook_there = self.scale.point(nearest.lam)[0] if nearest.lam else 0.0
        return nearest.rate + self.scale.point(lam)[0] - textbook_there

    def fill(self, low: float, high: float) -> None:
        for lam in np.geomspace(low, high, BETWEEN + 2)[1:-1].tolist():
            self.measure(lam, *self._moved(high, lam))

    def _moved(self, fitted: float, lam: float) -> tuple[str, Distribution]:
        name, solution = self.solutions[fitted]
        return name, solution.at_slope(fitted, lam)

    def measure(self, lam: float, name: str, solution: Distribution) -> tuple[Point, Point]:
        """Its point on the validation rows, and on the held-out ones."""
        stride = math.ceil(len(self.test) / TEST_ROWS)
        score = Judge(self.source, lam, blind=self.test).score(solution, stride)
        trained = float(solution.potential(self.few, lam, self.scale.distortion)[0].mean())
        flags = tuple(score.flags) if self.alphabet > ATOMS else ()
        rate = max(score.rate, 0.0)  # it is a divergence, so only rounding takes it below
        figures = score.objective, score.objective_se, rate, score.distortion, trained
        point = Point(lam, *figures, name, flags=flags)
        phi, distortion = np.mean(
            solution.potential(self.validation, lam, self.scale.distortion), 1
        )
        trial = Point(lam, phi, 0, max(phi - lam * distortion, 1e-9), distortion, trained, name)
        if rate > 1e-9:  # the point of rate 0 is there already
            self.reported[trial] = point
        return trial, point
