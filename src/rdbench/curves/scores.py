"""The points that solutions give, and which of them make the curve."""

import math

import numpy as np

from ..interface import Array, Source
from ..numerics.distortions import distortion_of
from ..numerics.rows import distinct_rows
from ..scoring.contract import Checked
from ..scoring.judge import Judge
from ..scoring.score import Score
from .envelope import Point, envelope
from .gaussians import GaussianEstimates
from .roles import CURVE_ATOMS

TEST_ROWS = 20_000
VALIDATION_ROWS = 5000
GAUSSIAN = "gaussian"
ROUNDING = 1e-9  # nats of rate


def held_out_stride(test: Array) -> int:
    return math.ceil(len(test) / TEST_ROWS)


class Scores:
    """Solutions are chosen on the `validation` rows, and reported on the held-out `test` rows."""

    def __init__(self, source: Source, train: Array, validation: Array, test: Array) -> None:
        self.source = source
        self.distortion = distortion_of(source)
        self.validation = validation
        self.test = test
        self.few = train[np.random.default_rng(0).permutation(len(train))[:VALIDATION_ROWS]]
        self.alphabet = len(distinct_rows(self.few)[0])
        self.reported: dict[Point, Point] = {}  # by what they are on the validation rows
        self.always: list[Point] = []  # the point of rate 0, and those of the single Gaussian

    @property
    def points(self) -> list[Point]:
        """The corners of the curve. Those of the validation rows' envelope are the candidates."""
        chosen = [self.reported[trial] for trial in envelope(list(self.reported))]
        return envelope(chosen + self.always)

    @property
    def gaussian_points(self) -> list[Point]:
        return envelope(self.always)

    def start(self, lam: float, centre: Checked) -> tuple[Point, float]:
        """The point of rate 0, and the lower of its distortions on held-out and training rows."""
        trial, point = self.measure(lam, "one atom", centre)
        first, origin = (Point(0, 0, 0, 0, p.distortion, 0, p.solver) for p in (trial, point))
        self.reported = {first: origin}
        self.always = [origin]
        return origin, min(point.distortion, point.train_objective / lam)

    def measure(self, lam: float, name: str, solution: Checked) -> tuple[Point, Point]:
        """Its point on the validation rows, and on the held-out ones."""
        score = self._judge(lam).score(solution, held_out_stride(self.test))
        trained = float(solution.potential(self.few, lam, self.distortion)[0].mean())
        phi, distortion = np.mean(solution.potential(self.validation, lam, self.distortion), 1)
        return self._add(lam, name, score, trained, (phi, distortion))

    def measure_gaussian(self, lam: float, gaussians: GaussianEstimates) -> None:
        best = gaussians.best(lam)
        by_row = best.potential(best.basis.test_squares, lam)
        score = self._judge(lam).public.of_rows(*by_row, held_out_stride(self.test))
        trained, _ = best.mean_potential("train", lam)
        _, point = self._add(lam, GAUSSIAN, score, trained, best.mean_potential("validation", lam))
        if point.rate > ROUNDING:
            self.always.append(point)

    def _judge(self, lam: float) -> Judge:
        return Judge(self.source, lam, blind=self.test)

    def _add(
        self, lam: float, name: str, score: Score, trained: float, validated: tuple[float, float]
    ) -> tuple[Point, Point]:
        flags = tuple(score.flags) if self.alphabet > CURVE_ATOMS else ()
        rate = max(score.rate, 0.0)  # it is a divergence, so only rounding takes it below
        figures = score.objective, score.objective_se, rate, score.distortion, trained
        point = Point(lam, *figures, name, flags=flags)
        phi, distortion = validated
        trial = Point(lam, phi, 0, max(phi - lam * distortion, ROUNDING), distortion, trained, name)
        if rate > ROUNDING:  # the point of rate 0 is there already
            self.reported[trial] = point
        return trial, point
