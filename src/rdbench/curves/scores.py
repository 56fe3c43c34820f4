"""The points that closed forms and solutions give on rows, and which of them make the curve."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..interface import Array, InputError
from ..numerics.rows import distinct_rows
from ..scoring.contract import Checked
from .envelope import GAUSSIAN, Point, Target, envelope, slopes_around
from .gaussians import GaussianEstimates, Rows
from .held_out import HeldOut
from .roles import CURVE_ATOMS
from .rounding import Rounding, grid_step, lossless_rates
from .scale import Scale
from .scale_mixture import ScaleMixture, mixed

VALIDATION_ROWS = 5000
ROUNDING = 1e-9  # nats of rate
WIDE_WEIGHT = 1e-4  # of the scale mixture in every fit, for rows that are unlike all its own
NARROW = 1024  # values in a row, up to which the principal axes are always found
AXES_SHARE = 0.5  # of the budget, which finding them may take for wider rows
PRODUCTS_PER_DECOMPOSITION = 8
TIMED_SIZE = 512

Figures = Callable[[Rows], tuple[Array, Array]]
"""The rate and the distortion of each row of one kind."""


class Scores:
    """Candidates are chosen on validation rows, and reported on the held-out ones.

    Attributes:
        few: some of the training rows, shuffled.
        gaussians: None unless the error is squared.
        decomposing: the seconds that the principal axes of the rows take.
    """

    def __init__(
        self,
        held_out: HeldOut,
        train: Array,
        validation: Array,
        seconds: float,
        is_helped: bool = True,
    ) -> None:
        """Unless it `is_helped` by closed forms, the curve is that of the solutions alone."""
        self.is_helped = is_helped
        source = held_out.source
        if (train == train[0]).all():
            raise InputError(
                f"every training row of {source.name} is the same, so its rate is 0 throughout"
            )
        self.held_out = held_out
        self.distortion = held_out.distortion
        self.train = train
        self.few = train[np.random.default_rng(0).permutation(len(train))[:VALIDATION_ROWS]]
        self.rows: dict[Rows, Array] = {
            "train": self.few,
            "validation": validation,
            "test": held_out.rows,
        }
        self.alphabet = len(distinct_rows(self.few)[0])
        self.candidates: dict[Point, Callable[[], Point]] = {}  # by their validation figures
        self.gaussians: GaussianEstimates | None = None
        self.decomposing = _seconds_to_decompose(source.dim)
        if self.distortion.is_quadratic:
            has_time = source.dim <= NARROW or self.decomposing < AXES_SHARE * seconds
            self.gaussians = GaussianEstimates.of(
                self.rows | {"train": train}, source.weight_spectrum(), has_time
            )
            self.wide = ScaleMixture.of(self.few, validation, source.dim <= NARROW)
            self.squares = {kind: self.wide.squares(rows) for kind, rows in self.rows.items()}
        self.scale = Scale.of(train, self.distortion, self.gaussians)
        self.origin = self._add("one atom", 0.0, self._constant)()
        self.gaussian_points = [self.origin]

    @property
    def points(self) -> list[Point]:
        """The corners of the curve, which with help is never above the best Gaussian."""
        chosen = [self.candidates[trial]() for trial in envelope(list(self.candidates))]
        others = self.gaussian_points if self.is_helped else [self.origin]
        return envelope([point for point in chosen if point.rate > ROUNDING] + others)

    def add_closed_forms(self, slopes: list[float], targets: list[Target]) -> None:
        """At these slopes, and where the best Gaussian meets each target."""
        if self.is_helped and any(target == Target("distortion", 0) for target in targets):
            self._add_lossless()
        if self.gaussians is None:
            return
        first, steepest = self.scale.slopes
        for target in targets:
            is_reached = partial(_reaches, self.gaussians, target)
            if is_reached(steepest):
                for lam in slopes_around(is_reached, first / 2, steepest):
                    self._add_gaussian(self.gaussians, lam)
        for lam in slopes:
            self._add_gaussian(self.gaussians, lam)
            self.add_robust_forms(lam)

    def add_robust_forms(self, lam: float) -> None:
        """The scale mixture, and plain rounding."""
        if self.gaussians is None or not self.is_helped:
            return
        wide = self.wide.refitted(self.squares["train"], lam)
        self._add(
            "scale mixture", lam, lambda kind: _rates(*wide.potential(self.squares[kind], lam), lam)
        )
        rounding = Rounding.of(self.train, math.sqrt(12 / lam))

        def rounded(kind: Rows) -> tuple[Array, Array]:
            rates, reproductions = rounding.code(self.rows[kind])
            return rates, self.distortion.paired(self.rows[kind], reproductions)

        self._add("rounding", lam, rounded)

    def add_solution(self, name: str, lam: float, solution: Checked) -> float:
        """Gives its objective on the validation rows."""
        solution.check_distortion(self.distortion)
        if solution.is_open:
            solution = solution.completed(self.few, lam, self.distortion)

        @cache
        def figures(kind: Rows) -> tuple[Array, Array]:
            phi, distortions = solution.potential(self.rows[kind], lam, self.distortion)
            if self.gaussians and self.is_helped and not solution.is_sampled:
                wide, wide_distortions = wide_part.potential(self.squares[kind], lam)
                logs = np.array([math.log1p(-WIDE_WEIGHT) - phi, math.log(WIDE_WEIGHT) - wide])
                phi, distortions = mixed(logs, np.array([distortions, wide_distortions]))
            return _rates(phi, distortions, lam)

        def flags(point: Point) -> list[str]:
            return (
                solution.flags(point.rate, None, self.rows["test"])
                if self.alphabet > CURVE_ATOMS
                else []
            )

        solution.check_reach(self.rows["test"], lam)
        if self.gaussians:
            wide_part = self.wide.refitted(self.squares["validation"], lam)
        self._add(name, lam, figures, flags)
        rates, distortions = figures("validation")
        return float(rates.mean() + lam * distortions.mean())

    def _constant(self, kind: Rows) -> tuple[Array, Array]:
        distortions = self.distortion.table(self.rows[kind], self.scale.centre.points)[:, 0]
        return 0 * distortions, distortions

    def _add_gaussian(self, gaussians: GaussianEstimates, lam: float) -> None:
        best = gaussians.best(lam)
        figures = _rates(*best.potential(best.basis.test_squares, lam), lam)
        point = self.held_out.point(GAUSSIAN, lam, *figures)
        point = replace(point, train_objective=best.mean_potential("train", lam)[0])
        phi, distortion = best.mean_potential("validation", lam)
        if self.is_helped:
            self.candidates[_trial(lam, phi - lam * distortion, distortion)] = lambda: point
        if point.rate > ROUNDING:
            self.gaussian_points.append(point)

    def _add_lossless(self) -> None:
        step = grid_step(self.train, self.held_out.every)
        if step:

            def figures(kind: Rows) -> tuple[Array, Array]:
                rates = lossless_rates(self.train, self.rows[kind], step)
                return rates, 0 * rates

            self._add("lossless", self.scale.slopes[1], figures)

    def _add(
        self,
        name: str,
        lam: float,
        figures: Figures,
        flags: Callable[[Point], list[str]] = lambda _: [],
    ) -> Callable[[], Point]:
        """Only a candidate that is chosen gets scored on the held-out rows."""

        @cache
        def reported() -> Point:
            point = self.held_out.point(name, lam, *figures("test"))
            rates, distortions = figures("train")
            trained = float(rates.mean() + lam * distortions.mean())
            return replace(point, train_objective=trained, flags=tuple(flags(point)))

        rate, distortion = (float(each.mean()) for each in figures("validation"))
        self.candidates[_trial(lam, rate, distortion)] = reported
        return reported


def _rates(phi: Array, distortions: Array, lam: float) -> tuple[Array, Array]:
    return phi - lam * distortions, distortions


def _trial(lam: float, rate: float, distortion: float) -> Point:
    return Point(lam, 0, 0, max(rate, ROUNDING) if lam else 0, distortion, 0, "")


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
