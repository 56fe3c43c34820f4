"""The judge: what a solution is worth on the source, by the most precise estimator that applies.

docs/measurement.md gives the formulas.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from .interface import Array, Atoms, Mixture, Source, Truth
from .potential import potential
from .solutions import Applied, Invalid, Stored, checked

VERSION = 1  # part of every record's key: raise it when a score changes
BLOCKS = 40
QUADRATURE_NODES = 100_000
TRAIN_ROWS = 100_000
ROUNDING = 1e-7  # a gap this far below 0 is no evidence against a solution

Estimator = Literal["two-sided", "quadrature", "paired", "held-out"]


@dataclass(frozen=True)
class Score:
    """In nats, with objective = rate + lam * distortion. The gap is None without a truth."""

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


class Judge:
    """Scores solutions of one source at one slope."""

    def __init__(self, source: Source, lam: float, *, blind: Array | None = None) -> None:
        """A judge that is given `blind`, the held-out rows, uses nothing else of the source."""
        self.source, self.lam, self.blind = source, lam, blind is not None
        self.truth = None if self.blind else source.known(lam)
        self.test = source.test() if blind is None else blind
        self._optimal: dict[int, Array] = {}

    def score(self, solution: Stored, stride: int = 1) -> Score:
        """Score on every `stride`-th held-out row. Raises Invalid for what cannot be right."""
        solution = checked(solution, self.source.dim)
        if isinstance(solution, Mixture) and self.source.distortion != "squared":
            raise Invalid(f"a Mixture needs squared distortion, not {self.source.distortion}")
        with np.errstate(all="ignore"):
            score = self._estimate(solution, stride)
        if not np.isfinite([score.objective, score.objective_se, score.distortion]).all():
            raise Invalid("the objective overflows; the solution is too far from the data")
        if score.gap is not None and score.gap < -5 * (score.gap_se or 0) - ROUNDING:
            raise Invalid(
                f"the gap is {score.gap:.3g} ± {score.gap_se:.1g}, and nothing beats the optimum"
            )
        return replace(score, flags=_flags(solution, score))

    def train_objective(self, solution: Atoms | Mixture, train: Array) -> float:
        if len(train) > TRAIN_ROWS:
            rows = np.random.default_rng(0).choice(len(train), TRAIN_ROWS, replace=False)
            train = train[np.sort(rows)]
        return float(self._potential(train, solution)[0].mean())

    def _estimate(self, solution: Stored, stride: int) -> Score:
        if isinstance(solution, Applied):
            stride = max(stride, solution.stride)
            values, distortions = self._applied(solution, stride)
        elif self.truth and self.source.deconvolves(self.lam):
            return self._two_sided(solution, stride, self.truth)
        elif not self.blind and self.source.quadrature(2):
            return self._quadrature(solution, stride)
        else:
            values, distortions = self._potential(self.test[::stride], solution)
        if self.truth:
            gaps = values - self._optimal_potential(stride)
            return self._from_rows("paired", gaps, distortions, stride)
        return self._from_rows("held-out", values, distortions, stride)

    def _potential(self, x: Array, solution: Atoms | Mixture) -> tuple[Array, Array]:
        return potential(x, solution, self.lam, self.source.distortion)

    def _optimal_potential(self, stride: int) -> Array:
        if stride not in self._optimal:
            self._optimal[stride] = self.source.optimal_potential(self.test[::stride], self.lam)
        return self._optimal[stride]

    def _applied(self, solution: Applied, stride: int) -> tuple[Array, Array]:
        if len(solution.rate) != (rows := len(self.test[:: solution.stride])):
            raise Invalid(f"the channel gave {len(solution.rate)} rows for {rows}")
        every = slice(None, None, stride // solution.stride)
        error, rate = solution.reproduction[every] - self.test[::stride], solution.rate[every]
        if rate.mean() < -5 * rate.std() / math.sqrt(len(rate)) - 1e-4:
            raise Invalid(f"the channel's mean rate is {rate.mean():.3g}; no rate is negative")
        each = {"squared": error**2 / 2, "absolute": abs(error), "hamming": error != 0}
        distortions = each[self.source.distortion].sum(axis=1)
        return rate + self.lam * distortions, distortions

    def _two_sided(self, solution: Atoms | Mixture, stride: int, truth: Truth) -> Score:
        """The gap as KL(μ ‖ q), from draws of both μ and q = ν ∗ N(0, I/λ).

        With t = log μ/q, the difference μ − q is (μ + q) tanh(t/2). Under q the distortion is that
        of the optimum, so the same draws give the distortion's excess.
        """
        x = self.test[::stride]
        drawn = _draw(solution, len(x), self.lam)
        gaps, distortions = np.zeros(len(x)), np.full(len(x), truth.distortion)
        for rows, optimal in (
            (x, self._optimal_potential(stride)),
            (drawn, self.source.optimal_potential(drawn, self.lam)),
        ):
            values, costs = self._potential(rows, solution)
            t = values - optimal
            tanh = np.tanh(t / 2)
            gaps += t * (1 + tanh) / 2 - tanh
            distortions += tanh * (costs - truth.distortion)
        return self._from_rows("two-sided", gaps, distortions, stride)

    def _quadrature(self, solution: Atoms | Mixture, stride: int) -> Score:
        """A sum over the source itself. Its error is what halving the nodes would change."""
        sums = []
        for size in (QUADRATURE_NODES // stride, QUADRATURE_NODES // stride // 2):
            rule = self.source.quadrature(size)
            assert rule
            sums.append(np.array(self._potential(rule[0], solution)) @ rule[1])
        (objective, distortion), error = sums[0].tolist(), float(abs(sums[0][0] - sums[1][0]))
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
        mean, distortion = float(values.mean()), float(distortions.mean())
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


def standard_error(means: Array, sizes: Array) -> float:
    """Of the overall mean of independent groups, given their means and sizes."""
    shares, count = sizes / sizes.sum(), len(sizes)
    return math.sqrt(((shares * (means - shares @ means)) ** 2).sum() * count / max(count - 1, 1))


def _draw(solution: Atoms | Mixture, count: int, lam: float) -> Array:
    """Draws of ν ∗ N(0, I/λ), from the same random numbers for every solution."""
    rng = np.random.default_rng([0, 0, 2])
    centres: Array = solution.points if isinstance(solution, Atoms) else solution.means
    x = rng.standard_normal((count, centres.shape[1])) / math.sqrt(lam)
    uniform = np.full(len(centres), 1 / len(centres))
    chosen = rng.choice(
        len(centres), count, p=uniform if solution.weights is None else solution.weights
    )
    if isinstance(solution, Mixture):
        latent = rng.standard_normal((count, solution.factors.shape[2]))
        for component in np.unique(chosen):
            rows = np.flatnonzero(chosen == component)
            x[rows] += latent[rows] @ solution.factors[component].T
    x += centres[chosen]
    return x


def _flags(solution: Stored, score: Score) -> list[str]:
    if isinstance(solution, Applied):
        return ["self-reported"] + ["partial"] * (solution.stride > 1)
    if isinstance(solution, Atoms) and (n := len(solution.points)) >= 16:
        close = score.gap is not None and score.gap < 0.01
        if score.rate > math.log(n) - 2 and not close:
            return ["saturated"]
    return []
