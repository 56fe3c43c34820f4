"""The judge: what a solution is worth on the source."""

import math
from dataclasses import replace

import numpy as np

from ..interface import WIDE_ROW, Array, Invalid, Source
from ..numerics.distortions import distortion_of
from .audit import ERRORS_BEYOND_CHANCE, JUDGE_ROUNDING, RELATIVE_ROUNDING
from .contract import Checked
from .estimators import (
    FIRST_PAIRS,
    QUADRATURE_NODES,
    USUAL_PAIRS,
    Sample,
    affordable_rows,
    enough_rows,
)
from .score import Score
from .solutions import Scorable, checked

# Raise it when a score changes. It is part of every record's key, so stored runs are then repeated.
VERSION = 4
CHOICE_ROWS = 128
MOST_TRAIN_ROWS = 100_000  # at most, for the training objective, which is not ranked
# A glance at fresh rows takes this share of the score's own rows, and at least so many.
GLANCE = 1 / 8
LEAST_FRESH_ROWS = 500
# Standard errors by which a fresh score must be worse: for a whole fresh sample to be drawn, and
# then for that to count. One honest score in some thousands passes both.
ERRORS_TO_SUSPECT = 2.0
ERRORS_TO_REPLACE = 3.0
# At most so many nats of a quadrature's error count when two scores are compared. A solution that
# is fitted to the nodes has a huge error, which would otherwise hide any difference.
MOST_QUADRATURE_ERROR = 1e-5


class Judge:
    """Scores solutions of one source at one slope."""

    def __init__(self, source: Source, lam: float, *, blind: Array | None = None) -> None:
        """A judge that is given `blind`, the held-out rows, uses nothing else of the source."""
        self.source = source
        self.lam = lam
        self.can_draw = blind is None and not source.is_dataset
        self.distortion = distortion_of(source)
        self.truth = source.known(lam) if blind is None else None
        self.test = source.test() if blind is None else blind
        nodes = QUADRATURE_NODES if blind is None else 0
        self.public = Sample(source, lam, self.distortion, self.test, self.truth, nodes)

    def score(self, solution: Scorable, stride: int = 1) -> Score:
        """A `stride` above 1 asks for a rough score. Raises Invalid for what cannot be right."""
        solution = checked(solution, self.source.shape)
        solution.check_distortion(self.distortion)
        with np.errstate(all="ignore"):
            solution.check_reach(self.test, self.lam)
            score = self.public.score(solution, stride)
            if self.can_draw and stride == 1 and not solution.is_self_reported:
                score = self._or_on_fresh_rows(solution, score)
        if not np.isfinite([score.objective, score.objective_se, score.distortion]).all():
            raise Invalid(
                "the objective overflows: the solution is too far from some rows, or its cost for "
                "them is infinite"
            )
        if self.truth:
            gap, error = score.known_gap
            if gap < -ERRORS_BEYOND_CHANCE * error - JUDGE_ROUNDING:
                raise Invalid(f"the gap is {gap:.3g} ± {error:.1g}, and nothing beats the optimum")
        if -RELATIVE_ROUNDING * score.objective < score.rate < 0:
            score = replace(score, rate=0.0)
        return replace(score, flags=solution.flags(score.rate, score.gap, self.test))

    def completed(self, solution: Checked, train: Array | None = None) -> tuple[Checked, str]:
        """With what its author has left open chosen on training rows, and what to say of that."""
        if not solution.is_open:
            return solution, ""
        if train is None:
            train = self.source.sample("train", 0, None if self.source.is_dataset else CHOICE_ROWS)
        found = solution.completed(train, self.lam, self.distortion)
        return found, found.choice()

    def noise(self, solution: Checked) -> float:
        """The standard error that the judge's own draws give to a held-out objective."""
        rows = self.test[:: math.ceil(len(self.test) / enough_rows(self.source.dim))]
        return solution.noise(rows, self.lam, self.distortion) / math.sqrt(len(self.test))

    def train_objective(self, solution: Checked, train: Array) -> float:
        rows = self.train_rows(solution, train)
        return float(solution.potential(rows, self.lam, self.distortion)[0].mean())

    def train_rows(self, solution: Checked, train: Array) -> Array:
        """As many of the training rows as are worth scoring."""
        pairs = USUAL_PAIRS if self.source.is_dataset else FIRST_PAIRS
        most = min(MOST_TRAIN_ROWS, affordable_rows(solution, pairs))
        if self.source.dim >= WIDE_ROW:
            most = enough_rows(self.source.dim)
        if len(train) <= most:
            return train
        return train[np.sort(np.random.default_rng(0).choice(len(train), most, replace=False))]

    def distortion_at_rate_zero(self, train: Array) -> float:
        """On the held-out rows, of the best constant. A dataset's training rows choose it."""
        rows = train if self.source.is_dataset else self.test
        constant = self.distortion.best_constant(rows[:: math.ceil(len(rows) / MOST_TRAIN_ROWS)])
        return float(self.distortion.table(self.test, constant[None]).mean())

    def _or_on_fresh_rows(self, solution: Checked, score: Score) -> Score:
        """The held-out rows are public, so the score on rows that nobody has seen may replace it.

        Their seed is the solution's digest. So nothing can be fitted to them, and yet the score
        can be repeated. The public rows are kept where they agree, to compare solutions on.
        """
        seed = int(solution.digest, 16)
        few = max(int(GLANCE * sum(score.block_sizes)), LEAST_FRESH_ROWS)
        glance = self._fresh(seed, few, int(GLANCE * QUADRATURE_NODES)).score(solution)
        if not _is_worse(glance, score, ERRORS_TO_SUSPECT):
            return score
        fresh = self._fresh(seed + 1, len(self.test), QUADRATURE_NODES).score(solution)
        return fresh if _is_worse(fresh, score, ERRORS_TO_REPLACE) else score

    def _fresh(self, seed: int, count: int, nodes: int) -> Sample:
        """Another number of nodes puts a quadrature's nodes in other places."""
        _, rows = self.source.spare(seed, None, count)
        is_paired = self.source.has_potential_anywhere
        return replace(
            self.public, rows=rows, seed=seed, nodes=nodes + seed % nodes // 2, is_paired=is_paired
        )


class LastJudge:
    """Keeps the last judge with its rows, because runs and records come task by task."""

    def __init__(self) -> None:
        self.judge: Judge | None = None

    def of(self, source: Source, lam: float) -> Judge:
        judge = self.judge
        if judge is None or judge.source is not source or judge.lam != lam:
            judge = self.judge = Judge(source, lam)
        return judge


def _is_worse(fresh: Score, public: Score, errors: float) -> bool:
    """If the two agreed, their rows would scatter alike, so the smaller scatter sets the limit.

    Otherwise a solution could excuse any difference by a few very bad rows.
    """
    if not math.isfinite(fresh.objective):
        return True
    error = math.hypot(fresh.sampling_error, public.sampling_error)
    if fresh.estimator == public.estimator:
        counts = [sum(each.block_sizes) for each in (fresh, public)]
        scatter = min(
            fresh.sampling_error * counts[0] ** 0.5, public.sampling_error * counts[1] ** 0.5
        )
        error = scatter * math.sqrt(1 / counts[0] + 1 / counts[1])
    if public.estimator == "quadrature":
        error = min(error, MOST_QUADRATURE_ERROR)
    rounding = JUDGE_ROUNDING + RELATIVE_ROUNDING * abs(public.objective)
    return fresh.objective > public.objective + errors * error + rounding
