"""The judge: what a solution is worth on the source, by the most precise estimator that applies.

docs/measurement.md gives the formulas.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..interface import Array, Invalid, Source, Truth
from ..numerics.distortions import distortion_of
from ..numerics.potential import LOGIT_FLOOR
from .audit import ERRORS_BEYOND_CHANCE, JUDGE_ROUNDING, RELATIVE_ROUNDING
from .contract import MAX_REACH, Checked, ClosedForm
from .solutions import Scorable, checked

# Raise it when a score changes. It is part of every record's key, so stored runs are then repeated.
VERSION = 3
BLOCKS = 40  # of held-out rows: enough for a paired t-test, and few enough to store
QUADRATURE_NODES = 100_000  # as many as there are held-out rows, so it costs no more
MOST_TRAIN_ROWS = 100_000  # at most, for the training objective, which is not ranked
LEAST_SCORED_ROWS = 4000  # that a large solution is scored on
PAIRED_ROWS = 20_000  # for a network, where the optimum's potential takes out most of the noise
# A two-sided gap's standard error, as a share of it: what is enough, and what is worth any work.
PRECISION = 0.02
LEAST_PRECISION = 0.05
# What a score may cost, in pairs of a row and a component.
FIRST_PAIRS = 2e7  # for a synthetic source's training objective, and for the first two-sided gap
USUAL_PAIRS = 2e8  # for a dataset's training objective, and to bring a gap to `PRECISION`

Estimator = Literal["two-sided", "quadrature", "paired", "held-out"]


class Gap(NamedTuple):
    value: float
    error: float

    def resolved(self, floor: float) -> float:
        """For a logarithmic scale. Below its own error, a gap's size is only the judge's noise."""
        return max(self.value, self.error, floor)


@dataclass(frozen=True)
class Score:
    """What a solution is worth, in nats.

    Attributes:
        objective: rate + lam * distortion, on the held-out rows.
        objective_se: its standard error.
        rate: for each row.
        distortion: for each row, summed over its values.
        gap: the objective less the optimum, or None where that is unknown.
        gap_se: its standard error.
        estimator: `"two-sided"`, `"quadrature"`, `"paired"` or `"held-out"`.
        flags: what a reader should know, such as `"saturated"`.
    """

    objective: float
    objective_se: float
    rate: float
    distortion: float
    gap: float | None
    gap_se: float | None
    estimator: Estimator
    flags: list[str] = field(default_factory=list)
    blocks: list[float] = field(default_factory=list, repr=False)
    """The objective on fixed blocks of the held-out sample, for paired comparisons."""
    block_sizes: list[int] = field(default_factory=list, repr=False)

    @property
    def known_gap(self) -> Gap:
        """The gap with its error. Ask for it only where the optimum is known."""
        assert self.gap is not None and self.gap_se is not None
        return Gap(self.gap, self.gap_se)


class Judge:
    """Scores solutions of one source at one slope."""

    def __init__(self, source: Source, lam: float, *, blind: Array | None = None) -> None:
        """A judge that is given `blind`, the held-out rows, uses nothing else of the source."""
        self.source = source
        self.lam = lam
        self.blind = blind is not None
        self.distortion = distortion_of(source)
        self.truth = None if self.blind else source.known(lam)
        self.test = source.test() if blind is None else blind
        self._optimal: dict[int, Array] = {}

    def score(self, solution: Scorable, stride: int = 1) -> Score:
        """Score on every `stride`-th held-out row. Raises Invalid for what cannot be right."""
        solution = checked(solution, self.source.dim)
        takes = solution.distortions
        if takes and self.distortion.name not in takes:
            needs = f"{type(solution).__name__.removeprefix('Checked')} needs {' or '.join(takes)}"
            raise Invalid(f"the type {needs} distortion, not {self.distortion.name}")
        with np.errstate(all="ignore"):
            solution.check_reach(self.test, self.lam)
            score = self._estimate(solution, stride)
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

    def advice(self, solution: Checked) -> str | None:
        return solution.advice(self.test, self.lam, self.distortion)

    def noise(self, solution: Checked) -> float:
        """The standard error that the judge's own draws give to a held-out objective."""
        rows = self.test[:: math.ceil(len(self.test) / LEAST_SCORED_ROWS)]
        return solution.noise(rows, self.lam, self.distortion) / math.sqrt(len(self.test))

    def train_objective(self, solution: Checked, train: Array) -> float:
        return float(self._potential(self.train_rows(solution, train), solution)[0].mean())

    def train_rows(self, solution: Checked, train: Array) -> Array:
        """As many of the training rows as are worth scoring."""
        pairs = USUAL_PAIRS if self.source.is_dataset else FIRST_PAIRS
        most = min(MOST_TRAIN_ROWS, _affordable_rows(solution, pairs))
        if len(train) <= most:
            return train
        return train[np.sort(np.random.default_rng(0).choice(len(train), most, replace=False))]

    def distortion_at_rate_zero(self, train: Array) -> float:
        """On the held-out rows, of the one reproduction that is best for the training rows."""
        constant = self.distortion.best_constant(train[:: math.ceil(len(train) / MOST_TRAIN_ROWS)])
        return float(self.distortion.table(self.test, constant[None]).mean())

    def _estimate(self, solution: Checked, stride: int) -> Score:
        if isinstance(solution, ClosedForm):
            if self.truth and self.source.deconvolves(self.lam):
                return self._enough_draws(solution, stride, self.truth)
            if not self.blind and self.source.quadrature(2):
                return self._quadrature(solution, stride)
        stride = max(stride, solution.least_stride)
        if solution.is_sampled and self.truth:
            stride = max(stride, len(self.test) // PAIRED_ROWS)
        values, distortions = solution.on_held_out(self.test, stride, self.lam, self.distortion)
        return self.on_held_out(values, distortions, stride)

    def on_held_out(self, values: Array, distortions: Array, stride: int) -> Score:
        """From φ and the distortion of every `stride`-th held-out row."""
        if self.truth:
            gaps = values - self._optimal_potential(stride)
            return self._from_rows("paired", gaps, distortions, stride)
        return self._from_rows("held-out", values, distortions, stride)

    def _potential(self, x: Array, solution: Checked) -> tuple[Array, Array]:
        return solution.potential(x, self.lam, self.distortion)

    def _optimal_potential(self, stride: int) -> Array:
        if stride not in self._optimal:
            self._optimal[stride] = self.source.optimal_potential(self.test[::stride], self.lam)
        return self._optimal[stride]

    def _enough_draws(self, solution: ClosedForm, stride: int, truth: Truth) -> Score:
        """The two-sided score from a few draws, or from more if its error needs them."""

        def stride_for(pairs: float) -> int:
            return max(stride, len(self.test) // _affordable_rows(solution, pairs))

        first = stride_for(FIRST_PAIRS)
        score = self._two_sided(solution, first, truth)
        precise = max(_stride_to_reach(PRECISION, score, first), stride_for(USUAL_PAIRS))
        adequate = max(_stride_to_reach(LEAST_PRECISION, score, first), stride)
        needed = min(precise, adequate)
        return score if needed == first else self._two_sided(solution, needed, truth)

    def _two_sided(self, solution: ClosedForm, stride: int, truth: Truth) -> Score:
        """The gap as KL(μ ‖ q), from draws of both μ and q = ν ∗ N(0, I/λ).

        With t = log μ/q, the difference μ − q is (μ + q) tanh(t/2). Under q the distortion is that
        of the optimum, so the same draws give the distortion's excess.
        """
        x = self.test[::stride]
        rng = np.random.default_rng([0, 0, 2])  # the same random numbers for every solution
        drawn = rng.standard_normal(x.shape) / math.sqrt(self.lam) + solution.draw(rng, len(x))
        # So far from the source, μ is 0, and rounding has lost the noise of the draw.
        lost = self._is_out_of_reach(drawn)
        drawn[lost] = x[lost]
        values, costs = self._potential(x, solution)
        drawn_values, drawn_costs = self._potential(drawn, solution)
        log_ratios = values - self._optimal_potential(stride)
        drawn_log_ratios = drawn_values - self.source.optimal_potential(drawn, self.lam)
        drawn_log_ratios[lost] = LOGIT_FLOOR
        drawn_costs[lost] = truth.distortion
        gaps = np.zeros(len(x))
        distortions = np.full(len(x), truth.distortion)
        for t, row_costs in ((log_ratios, costs), (drawn_log_ratios, drawn_costs)):
            t = np.maximum(t, LOGIT_FLOOR)  # q may draw where μ is 0
            tanh = np.tanh(t / 2)
            gaps += t * (1 + tanh) / 2 - tanh
            distortions += tanh * (row_costs - truth.distortion)
        score = self._from_rows("two-sided", gaps, distortions, stride)
        # The draws are public, so a solution could hide weight between them. The rows still see it.
        paired = self._from_rows("paired", log_ratios, costs, stride)
        error = math.hypot(score.known_gap.error, paired.known_gap.error)
        doubt = ERRORS_BEYOND_CHANCE * error + JUDGE_ROUNDING
        return paired if paired.objective > score.objective + doubt else score

    def _is_out_of_reach(self, points: Array) -> Array:
        """For each point, whether it is beyond the judge's limit from every held-out row."""
        nearest = points.clip(*self._bounding_box)
        reach = abs(points - nearest).max(axis=1) * math.sqrt(self.lam)
        return np.asarray(np.isnan(reach) | (reach >= MAX_REACH))

    @cached_property
    def _bounding_box(self) -> tuple[Array, Array]:
        return self.test.min(axis=0), self.test.max(axis=0)

    def _quadrature(self, solution: ClosedForm, stride: int) -> Score:
        """A sum over the source itself. Its error is what halving the nodes would change."""
        sums = []
        for size in (QUADRATURE_NODES // stride, QUADRATURE_NODES // stride // 2):
            rule = self.source.quadrature(size)
            assert rule
            sums.append(np.array(self._potential(rule[0], solution)) @ rule[1])
        (objective, distortion) = sums[0].tolist()
        error = float(abs(sums[0][0] - sums[1][0]))
        gap = objective - self.truth.objective if self.truth else None
        gap_se = math.hypot(error, self.truth.error) if self.truth else None
        rate = objective - self.lam * distortion
        return Score(
            objective, error, rate, distortion, gap, gap_se, "quadrature", [], [objective], [1]
        )

    def _from_rows(
        self, estimator: Estimator, values: Array, distortions: Array, stride: int
    ) -> Score:
        """Summarise each row's gap, or its objective where there is no truth."""
        units = self.source.units()
        if units is None:
            error = standard_error(values, np.ones(len(values)))
            blocks = np.arange(len(values)) * min(BLOCKS, len(values)) // len(values)
        else:
            blocks = np.unique(units[::stride], return_inverse=True)[1]
        sizes = np.bincount(blocks)
        means = np.bincount(blocks, values) / sizes
        if units is not None:
            error = standard_error(means, sizes)
        mean = float(values.mean())
        distortion = float(distortions.mean())
        offset, offset_se = (self.truth.objective, self.truth.error) if self.truth else (0.0, 0.0)
        return Score(
            objective=offset + mean,
            objective_se=math.hypot(error, offset_se),
            rate=offset + mean - self.lam * distortion,
            distortion=distortion,
            gap=mean if self.truth else None,
            gap_se=error if self.truth else None,
            estimator=estimator,
            blocks=(offset + means).tolist(),
            block_sizes=sizes.tolist(),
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


def _affordable_rows(solution: Checked, pairs: float) -> int:
    if solution.is_sampled:
        return LEAST_SCORED_ROWS
    return max(int(pairs / solution.cost), LEAST_SCORED_ROWS)


def _stride_to_reach(precision: float, score: Score, stride: int) -> int:
    """The stride between rows at which the standard error is the share `precision` of the gap.

    The `score` is from every `stride`-th row, and its error falls with the root of the rows.
    """
    gap, error = score.known_gap
    wanted = precision * gap
    if not math.isfinite(error) or not math.isfinite(wanted) or error <= wanted:
        return stride
    return int(0.8 * stride * (wanted / error) ** 2) if error else 1


def standard_error(means: Array, sizes: Array) -> float:
    """The standard error of the overall mean of independent groups, given their means and sizes."""
    fractions = sizes / sizes.sum()
    count = len(sizes)
    return math.sqrt(
        ((fractions * (means - fractions @ means)) ** 2).sum() * count / max(count - 1, 1)
    )
