"""A solution's score on one sample of the source, by the most precise estimator that applies.

docs/measurement.md gives the formulas.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..interface import WIDE_ROW, Array, Source, Truth
from ..numerics.distortions import Distortion
from ..numerics.potential import LOGIT_FLOOR
from .audit import ERRORS_BEYOND_CHANCE, JUDGE_ROUNDING
from .contract import MAX_REACH, Checked, ClosedForm
from .score import Estimator, Score, standard_error
from .subsample import Subsample, unusual_rows

BLOCKS = 40  # of held-out rows: enough for a paired t-test, and few enough to store
QUADRATURE_NODES = 100_000  # as many as there are held-out rows, so it costs no more
LEAST_SCORED_ROWS = 4000  # that a large solution is scored on
ENOUGH_VALUES = 1 << 22  # in wide rows
PAIRED_ROWS = 20_000  # for a network, where the optimum's potential takes out most of the noise
# A two-sided gap's standard error, as a share of it: what is enough, and what is worth any work.
PRECISION = 0.02
LEAST_PRECISION = 0.05
# What a score may cost, in pairs of a row and a component.
FIRST_PAIRS = 2e7  # for a synthetic source's training objective, and for the first two-sided gap
USUAL_PAIRS = 2e8  # for a dataset's training objective, and to bring a gap to `PRECISION`


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of a source, and all else that a score depends on beside the solution.

    Attributes:
        truth: the optimum, if it is known and may be used.
        nodes: about how many a quadrature has. With 0, there is none.
        seed: of the draws from the solution.
        is_paired: whether the optimum's potential can be had on these rows.
    """

    source: Source
    lam: float
    distortion: Distortion
    rows: Array
    truth: Truth | None
    nodes: int = QUADRATURE_NODES
    seed: int = 0
    is_paired: bool = True
    _optimal: dict[tuple[int, int], Array] = field(default_factory=dict, init=False)

    def score(self, solution: Checked, stride: int = 1) -> Score:
        """A `stride` above 1 asks for a rough score, from at most every `stride`-th row."""
        if isinstance(solution, ClosedForm):
            if self.truth and self.is_paired and self.source.deconvolves(self.lam):
                return self._enough_draws(solution, stride, self.truth)
            if self.nodes and self.source.quadrature(2):
                return self._quadrature(solution, stride)
        if solution.is_sampled and self.truth:
            some = self._subsample(max(stride, len(self.rows) // PAIRED_ROWS), stride)
            return self._summary(*self._potential(some.of(self.rows), solution), some)
        stride = max(stride, solution.least_stride)
        found = solution.on_held_out(self.rows, stride, self.lam, self.distortion)
        return self.of_rows(*found, stride)

    def of_rows(self, values: Array, distortions: Array, stride: int) -> Score:
        """From φ and the distortion of every `stride`-th row."""
        return self._summary(values, distortions, self._subsample(stride, stride))

    def _summary(self, values: Array, distortions: Array, some: Subsample) -> Score:
        """From φ and the distortion of these rows."""
        estimator: Estimator = "held-out"
        if self.truth and self.is_paired:
            estimator = "paired"
            values = values - self._optimal_potential(some)
        elif self.truth:
            values = values - self.truth.objective
        return self._from_rows(
            estimator, some.folded(values), some.folded(distortions), some.stride
        )

    def _subsample(self, stride: int, asked: int) -> Subsample:
        """Where we take fewer rows than were asked for, the unusual ones make up for it."""
        unusual = self._unusual if stride > asked == 1 else np.empty(0, int)
        return Subsample(len(self.rows), stride, unusual)

    @cached_property
    def _unusual(self) -> Array:
        return unusual_rows(self.rows)

    def _potential(self, x: Array, solution: Checked) -> tuple[Array, Array]:
        return solution.potential(x, self.lam, self.distortion)

    def _optimal_potential(self, some: Subsample) -> Array:
        key = some.stride, some.unusual.size
        if key not in self._optimal:
            self._optimal[key] = self.source.optimal_potential(some.of(self.rows), self.lam)
        return self._optimal[key]

    def _enough_draws(self, solution: ClosedForm, stride: int, truth: Truth) -> Score:
        """The two-sided score from a few draws, or from more if its error needs them."""

        def stride_for(pairs: float) -> int:
            return max(stride, len(self.rows) // affordable_rows(solution, pairs))

        first = stride_for(FIRST_PAIRS)
        score = self._two_sided(solution, self._subsample(first, stride), truth)
        precise = max(_stride_to_reach(PRECISION, score, first), stride_for(USUAL_PAIRS))
        adequate = max(_stride_to_reach(LEAST_PRECISION, score, first), stride)
        needed = min(precise, adequate)
        if needed == first:
            return score
        return self._two_sided(solution, self._subsample(needed, stride), truth)

    def _two_sided(self, solution: ClosedForm, some: Subsample, truth: Truth) -> Score:
        """The gap as KL(μ ‖ q), from draws of both μ and q = ν ∗ N(0, I/λ).

        With t = log μ/q, the difference μ − q is (μ + q) tanh(t/2). Under q the distortion is that
        of the optimum, so the same draws give the distortion's excess.
        """
        x = some.of(self.rows)
        rng = np.random.default_rng([self.seed, 0, 2])  # the same numbers for every solution
        noise = rng.standard_normal((some.count, x.shape[1])) / math.sqrt(self.lam)
        drawn = noise + solution.draw(rng, some.count)
        # So far from the source, μ is 0, and rounding has lost the noise of the draw.
        lost = self._is_out_of_reach(drawn)
        drawn[lost] = x[: some.count][lost]
        values, costs = self._potential(x, solution)
        drawn_values, drawn_costs = self._potential(drawn, solution)
        log_ratios = values - self._optimal_potential(some)
        drawn_log_ratios = drawn_values - self.source.optimal_potential(drawn, self.lam)
        drawn_log_ratios[lost] = LOGIT_FLOOR
        drawn_costs[lost] = truth.distortion

        def terms(t: Array, row_costs: Array) -> tuple[Array, Array]:
            t = np.maximum(t, LOGIT_FLOOR)  # q may draw where μ is 0
            tanh = np.tanh(t / 2)
            return t * (1 + tanh) / 2 - tanh, tanh * (row_costs - truth.distortion)

        gaps, excesses = map(some.folded, terms(log_ratios, costs))
        drawn_gaps, drawn_excesses = terms(drawn_log_ratios, drawn_costs)
        distortions = truth.distortion + excesses + drawn_excesses
        score = self._from_rows("two-sided", gaps + drawn_gaps, distortions, some.stride)
        # The draws are public, so a solution could hide weight between them. The rows still see it.
        paired = self._summary(values, costs, some)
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
        return self.rows.min(axis=0), self.rows.max(axis=0)

    def _quadrature(self, solution: ClosedForm, stride: int) -> Score:
        """A sum over the source itself. Its error is what halving the nodes would change."""
        sums = []
        for size in (self.nodes // stride, self.nodes // stride // 2):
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
        errors = np.bincount(blocks, distortions) / sizes * 2 / self.source.dim
        has_psnr = self.source.pixels and self.distortion.is_quadratic and errors.min() > 0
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
            psnr=float(-10 * np.log10(errors).mean()) if has_psnr else None,
        )


def enough_rows(dim: int) -> int:
    """For a figure that is not ranked, such as the training objective."""
    return LEAST_SCORED_ROWS if dim < WIDE_ROW else max(ENOUGH_VALUES // dim, 8)


def affordable_rows(solution: Checked, pairs: float) -> int:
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
