"""The bound on φ that an autoencoder gives, whatever its networks do. See docs/networks.md.

For z drawn from q(· | x), let log w = log p(z) − log q(z | x) − λρ(x, g(z)). Of K draws, choose
draw J with any probabilities s. Then φ(x) ≤ E[−log w_J + log(K s_J)].

The definition takes one row at a time. For speed, rows go through the networks together, and a
sample of them is then scored alone.
"""

import copy
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...interface import Array, Invalid
from ...numerics.distortions import Distortion
from ..audit import ERRORS_BEYOND_CHANCE
from .model import LoadedAutoencoder, Noise
from .spreads import SPREADS

LEAST_ALONE = 32  # rows that are scored alone. Every tile has at least one.
# A tile's chosen draws are decoded in this many groups, so that each gets new neighbours.
DECODING_GROUPS = 4
# What float32 may change, in nats: one row's score, and the mean of the rows that are scored alone.
ROW_TOLERANCE = 1e-2
MEAN_TOLERANCE = 1e-3
RELATIVE_TOLERANCE = 1e-5  # of the score, which is added to both
TIPPED_ROWS = 2  # this many rows may differ by more, because rounding can tip a step function
TIPPED_SHARE = 1e-4  # of the rows, in addition


class RowScores(NamedTuple):
    """One value for each row, in nats."""

    bound: Array
    mean_cost: Array
    """λρ over all the draws, weighted by their chances. It has less noise than the next."""
    cost: Array
    """λρ of the chosen draw."""
    earlier_cost: Array
    """The same, as it was when the draw was chosen."""


@dataclass(frozen=True)
class ImportanceBound:
    model: LoadedAutoencoder
    lam: float
    distortion: Distortion
    draws: int

    def of_all_rows(self) -> Array:
        """The bound and the distortion, rows × 2. Raises Invalid if the audit fails."""
        tiles, order = self.model.over_rows(self._of_tile)
        together = RowScores(*np.hstack([scores for scores, _ in tiles]))
        alone = RowScores(*np.hstack([scores for _, scores in tiles]))
        sampled = np.flatnonzero(
            np.arange(len(order)) % self.model.rows_in_a_call < self._alone_in_a_tile
        )
        if not np.isfinite(together.bound).all():
            raise Invalid(
                "the objective overflows: the networks give values that are far too large"
            )
        self._audit(together, alone, sampled)
        together.bound[sampled] = np.maximum(together.bound[sampled], alone.bound)
        costs = _steadiest_costs(together)
        return np.column_stack([together.bound, costs / self.lam])[order]

    def reproduce(self) -> Array:
        """For each row: the rate of its chosen draw, and then that draw's reproduction."""

        def of_tile(x: Array, rng: Generator) -> Array:
            scores, z = self._chosen(x, self.model.noise(len(x), self.draws, rng), rng)
            return np.column_stack([scores.bound - scores.cost, self.model.decode(z)])

        tiles, order = self.model.over_rows(of_tile)
        return np.asarray(np.concatenate(tiles)[order])

    def by_spread(self) -> Array:
        """Each row's bound under each reading of the encoder's spread, or infinity. No audit."""
        x = self.model.x
        rng = np.random.default_rng(self.model.seed)
        noise = self.model.noise(len(x), self.draws, rng)
        bounds = np.full((len(x), len(SPREADS)), np.inf)
        for i, spread in enumerate(SPREADS):
            model = copy.copy(self.model)
            model.spread = spread
            with suppress(Invalid):
                bounds[:, i] = replace(self, model=model)._scores(x, noise, rng).bound
        return bounds

    @property
    def _alone_in_a_tile(self) -> int:
        return math.ceil(LEAST_ALONE / max(1, len(self.model.x) // self.model.rows_in_a_call))

    def _of_tile(self, x: Array, rng: Generator) -> tuple[RowScores, RowScores]:
        """The scores of all its rows together, and of a random few alone, with the same noise."""
        noise = self.model.noise(len(x), self.draws, rng)
        together = self._scores(x, noise, rng)
        rows = [slice(i, i + 1) for i in range(min(len(x), self._alone_in_a_tile))]
        alone = [self._scores(x[row], noise.of_rows(row), rng) for row in rows]
        return together, RowScores(*np.hstack(alone))

    def _scores(self, x: Array, noise: Noise, rng: Generator) -> RowScores:
        return self._chosen(x, noise, rng)[0]

    def _chosen(self, x: Array, noise: Noise, rng: Generator) -> tuple[RowScores, Array]:
        """The rows' scores, and their chosen draws of z.

        A call of a network sees only one draw of a row, so it cannot average the noise away.
        """
        z, log_q = self.model.encode(x, noise)
        costs = np.array([self._costs(x, draw) for draw in z])
        # Any s will do, so it may come from passes that trust the networks.
        guesses = np.array([self.model.prior.guess(draw) for draw in z]) - log_q - costs
        guesses -= guesses.max(axis=0)  # so that s sums to 1, however large they are
        log_s = guesses - np.logaddexp.reduce(guesses, axis=0)
        chosen = (log_s + noise.gumbel).argmax(axis=0), np.arange(len(x))
        # What counts comes from calls that hold only chosen draws, for only those are paid for.
        cost = self._regrouped_costs(x, z[chosen], rng)
        log_w = self.model.prior.log_density(z[chosen], rng) - log_q[chosen] - cost
        scores = RowScores(
            bound=math.log(self.draws) + log_s[chosen] - log_w,
            mean_cost=(np.exp(log_s) * costs).sum(axis=0) + cost - costs[chosen],
            cost=cost,
            earlier_cost=costs[chosen],
        )
        return scores, z[chosen]

    def _costs(self, x: Array, z: Array) -> Array:
        return self.lam * self.distortion.paired(x, self.model.decode(z))

    def _regrouped_costs(self, x: Array, z: Array, rng: Generator) -> Array:
        costs = np.empty(len(x))
        for rows in np.array_split(rng.permutation(len(x)), min(DECODING_GROUPS, len(x))):
            costs[rows] = self._costs(x[rows], z[rows])
        return costs

    def _audit(self, together: RowScores, alone: RowScores, sampled: Array) -> None:
        """`alone` has the scores of the rows that are `sampled` from those `together`."""
        regrouped = _differ(together.cost, together.earlier_cost, together.bound)
        if regrouped.sum() > TIPPED_ROWS + TIPPED_SHARE * len(regrouped):
            raise _dependent("decoder")
        excess = alone.bound - together.bound[sampled]
        tipped = _differ(alone.bound, together.bound[sampled], alone.bound)
        tipped |= _differ(alone.mean_cost, together.mean_cost[sampled], alone.bound)
        if tipped.sum() > min(TIPPED_ROWS, len(sampled) // 2):
            raise _dependent(self._culprit())
        if abs(excess[~tipped].mean()) > _allowed(MEAN_TOLERANCE, alone.bound[~tipped].mean()):
            raise _dependent(self._culprit())

    def _culprit(self) -> str:
        """The network whose part of the score changes most when a row is alone."""
        model = self.model
        rng = np.random.default_rng(0)
        x = model.x[: model.rows_in_a_call]
        noise = model.noise(len(x), 1, rng)
        (z,), (log_q,) = model.encode(x, noise)
        costs = self._costs(x, z)
        log_p = model.prior.log_density(z, rng)
        changes = {"encoder": 0.0, "decoder": 0.0, "prior": 0.0}
        for i in range(min(len(x), LEAST_ALONE)):
            row = slice(i, i + 1)
            (z_alone,), (log_q_alone,) = model.encode(x[row], noise.of_rows(row))
            cost = self._costs(x[row], z[row])[0]
            changes["encoder"] += abs(self._costs(x[row], z_alone)[0] - cost)
            changes["encoder"] += abs(log_q_alone[0] - log_q[i]) + ((z_alone - z[i]) ** 2).sum()
            changes["decoder"] += abs(cost - costs[i])
            changes["prior"] += abs(model.prior.log_density(z[row], rng)[0] - log_p[i])
        return max(changes, key=lambda name: changes[name])


def _allowed(tolerance: float, score: Array) -> Array:
    return np.asarray(tolerance + RELATIVE_TOLERANCE * abs(score))


def _differ(first: Array, second: Array, score: Array) -> Array:
    return np.asarray(~(abs(first - second) <= _allowed(ROW_TOLERANCE, score)))


def _steadiest_costs(scores: RowScores) -> Array:
    """λρ over all the draws, unless the chosen draws contradict it.

    Draws that are never chosen could otherwise move the point along its slope, to below R(D).
    """
    if len(scores.cost) < LEAST_ALONE:  # too few rows to tell
        return scores.mean_cost

    def margin(values: Array) -> Array:
        noise = ERRORS_BEYOND_CHANCE * values.std() / math.sqrt(len(values))
        return np.asarray(noise + _allowed(MEAN_TOLERANCE, scores.bound.mean()))

    rates = scores.bound - scores.cost
    if rates.mean() < -margin(rates):
        raise Invalid(f"the autoencoder's mean rate is {rates.mean():.3g}; no rate is negative")
    if abs(scores.mean_cost.mean() - scores.cost.mean()) > margin(scores.cost):
        return scores.cost
    return scores.mean_cost


def _dependent(network: str) -> Invalid:
    return Invalid(
        f"the {network} gives a row another output when it is alone; rows must not depend on each "
        "other, so put batch normalisation in evaluation mode. If rounding is the cause, use "
        "float64"
    )
