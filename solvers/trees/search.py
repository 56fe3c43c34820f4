"""Choosing a layout, its edges and its number of states, by pilot fits on validation rows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array, Tree

from ..common.covariance import Spectrum
from ..common.data import Data, thinned
from ..common.validation import Best
from .bases import Basis, independent_axes
from .layout import Layout, arrange, one_block
from .model import Model, divided, feature_count, gaussian_blocks
from .pilot import on_host, pilot, spanning_tree, state_information
from .stepwise import Expectations, batches_of
from .tuning import (
    BASIS_ROWS,
    BATCH_LIMITS,
    BATCH_ROWS_PER_AXIS,
    EDGE_ROWS,
    FIRST_STATES,
    FURTHER_GAIN,
    LEAST_EDGE_INFORMATION,
    LEAST_EM_STEPS,
    MOST_STATES,
    NEGLIGIBLE_FOR_TREES,
    NOISE_SHARE,
    PILOT_STATES,
    SEARCH_SHARE,
    TREE_VALIDATION_ROWS,
    TURNING_ROWS,
    TURNING_STEPS,
    WIDE_BLOCK_GAIN,
    WIDEST_BLOCK,
    WIDEST_ICA,
)
from .turning import turned


@dataclass(frozen=True)
class Trial:
    """A layout's pilot, with its blocks in the order of a tree. Gains are in nats."""

    model: Model
    gain: float
    """Over one Gaussian, on the validation rows."""
    gain_of_states: float
    """Over one Gaussian for each block."""
    information: float
    """Between the states at the ends of the edges, which is what linking them would add."""

    @property
    def promise(self) -> float:
        """A guess at the gain with many states, which go on where a few have done much.

        Only half the information counts, for wider blocks find some of it without edges.
        """
        return self.gain + FURTHER_GAIN * self.gain_of_states + self.information / 2

    @property
    def has_edges(self) -> bool:
        return self.information > LEAST_EDGE_INFORMATION

    def work(self, states: int, *, curved: bool) -> float:
        """The operations for one row of one block."""
        per_state = 100 + 4 * feature_count(self.model.layout.width, curved)
        if self.has_edges:
            per_state += 6 * states
        return (states + FIRST_STATES) * per_state

    def batch(self, states: int, *, curved: bool) -> int:
        """Rows for a step. With fewer, covariances are so noisy that many states die out."""
        per_state: float = min(self.model.layout.width, 16 if curved else 8)
        if curved:
            per_state = max(per_state, BATCH_ROWS_PER_AXIS * self.model.mean_rank)
        rows = np.clip(states * per_state, *BATCH_LIMITS)
        return 512 * round(float(rows) / 512)  # whole tiles


class Rivals:
    """Compares models on the validation rows, first of all with one Gaussian."""

    def __init__(self, data: Data, gaussian: Tree) -> None:
        """The `gaussian` has seen every row, so one of the fitted rows alone is scored for it."""
        self.data = data
        self.rows = thinned(data.validation, TREE_VALIDATION_ROWS)
        self.spectrum = Spectrum.of(data.fitting[:BASIS_ROWS])
        self.best = Best[Tree]()
        self.baseline = self.spectrum.potential(self.rows)
        self.best.offer(gaussian, self.baseline)

    def check(self, model: Model, expectations: Expectations, batch: int) -> tuple[Tree, Array]:
        """The model's solution and its φ, from batches of the size that is compiled."""
        count, dim = self.rows.shape
        batches = np.resize(self.rows, (math.ceil(count / batch), batch, dim))
        inside = np.concatenate([expectations(model, model.layout.split(x))[0] for x in batches])
        return model.solution(self.data.frame), inside[:count] + model.layout.outside(self.rows)

    def gain(self, model: Model) -> float:
        """What independent blocks gain over the Gaussian. They are kept if they are the best."""
        solution, phi = self.check(model, on_host, len(self.rows))
        self.best.offer(solution, phi)
        return float(np.nan_to_num((self.baseline - phi).mean(), nan=-math.inf))


def trials(rivals: Rivals, rng: Generator, width: int | None) -> Iterator[Trial]:
    """A trial of each candidate layout, the cheapest to find first, while there is time."""
    problem = rivals.data.problem
    x = rivals.data.fitting
    principal = Basis(rivals.spectrum.axes)
    variances = rivals.spectrum.variances
    useful = int((variances > NEGLIGIBLE_FOR_TREES).sum())

    def layouts() -> Iterator[Layout]:
        start = problem.start
        if isinstance(start, Tree) and len(start.means) > 1:
            vectors = np.eye(x.shape[1]) if start.basis is None else start.basis
            yield Layout(Basis(np.asarray(vectors, np.float64)), len(start.means))
        if useful <= (width or WIDEST_BLOCK):
            yield one_block(principal, variances)
        if useful < 2 or useful <= (width or 0):  # a long fit of one block can beat its pilot
            return
        yield arrange(Basis.of_columns(x.shape[1]), x, width)
        yield arrange(principal, x, width)
        if useful > WIDEST_ICA:
            return
        found = independent_axes(problem, x[:BASIS_ROWS], principal, variances)
        if found:
            yield arrange(found[0], x, width, found[1])

    for layout in layouts():
        yield _trial(layout, rivals, rng)
        if problem.progress() > SEARCH_SHARE:
            return


def most_promising(tried: list[Trial]) -> Trial:
    """The trial to go on with.

    A pilot underrates a single wide block, whose few states must serve every coordinate. So that
    block has a head start, unless the best layout is a product, whose blocks lose no dependence.
    """
    best = max(tried, key=lambda trial: trial.promise)
    if best.model.layout.is_product:
        return best

    def with_head_start(trial: Trial) -> float:
        layout = trial.model.layout
        if layout.blocks == 1 and layout.is_wide:
            return trial.promise + min(trial.gain_of_states, WIDE_BLOCK_GAIN)
        return trial.promise

    return max(tried, key=with_head_start)


def refined(trial: Trial, rivals: Rivals) -> Trial:
    """With its basis turned by its likelihood, if that is better. Plain coordinates stay."""
    layout = trial.model.layout
    x = rivals.data.fitting
    model = trial.model
    if layout.blocks == 1 or layout.basis.columns is not None:
        return trial
    small_batches = list(islice(batches_of(x, TURNING_ROWS), TURNING_STEPS))
    large_batches = [x[:BASIS_ROWS]] * 3
    for rows in small_batches + large_batches:
        if rivals.data.problem.progress() > SEARCH_SHARE:
            break
        model = turned(model, rows)
    more = rivals.gain(model) - trial.gain
    if more <= 0:
        return trial
    return Trial(model, trial.gain + more, trial.gain_of_states + more, trial.information)


def _trial(layout: Layout, rivals: Rivals, rng: Generator) -> Trial:
    x = rivals.data.fitting
    plain = gaussian_blocks(layout, x[:EDGE_ROWS])
    model = pilot(divided(plain, PILOT_STATES, rng), x)
    plain_gain = rivals.gain(plain)
    gain = rivals.gain(model)
    information = state_information(model, x[:EDGE_ROWS])
    order, parents = spanning_tree(information)
    along_edges = float(information[order[1:], order[parents[1:]]].sum())
    return Trial(_reordered(model, order, parents), gain, gain - plain_gain, along_edges)


def _reordered(model: Model, order: Array, parents: Array) -> Model:
    coordinates = np.arange(len(model.layout.basis)).reshape(len(order), -1)[order].ravel()
    layout = replace(model.layout, basis=model.layout.basis.select(coordinates))
    means = model.means[order]
    axes = model.axes[order]
    variances = model.variances[order]
    return Model(layout, means, axes, variances, model.weights[order], parents)


def states_for(trial: Trial, rows: int, work: float, *, curved: bool) -> int:
    """The most states that so many rows can fit well, with the `work` that the budget pays for.

    p parameters that are fitted to n rows cost about p/2n nats. That may be a part of what the
    pilot's states have gained, and a smaller part of a large gain, of which less is left to find.
    Each independent block has an allowance of its own.

    Args:
        trial: the pilot whose layout was chosen.
        rows: n, the rows to fit.
        work: what the budget pays for, in the units of `trial.work` times rows.
        curved: whether the states are Gaussians, and not atoms.
    """
    layout = trial.model.layout
    blocks = layout.blocks
    width = layout.mean_width
    rank = trial.model.mean_rank if curved else 0
    own_parameters = 1 + width + rank * (width - (rank - 1) / 2)
    gain = max(trial.gain_of_states + trial.information, 0)
    independent_parts = 1 if trial.has_edges else blocks
    allowed = NOISE_SHARE * min(gain, math.sqrt(gain * independent_parts)) + 0.005

    def suits(states: int) -> bool:
        passed = work / trial.work(states, curved=curved)
        transitions = states / 4 if trial.has_edges else 0
        parameters = blocks * states * (own_parameters + transitions)
        has_time = passed >= LEAST_EM_STEPS * min(rows, trial.batch(states, curved=curved))
        return has_time and parameters <= 2 * allowed * min(rows, passed / 3)

    states = PILOT_STATES
    most = min(MOST_STATES, 8 << min(layout.width, 8))
    while True:
        more = round(states * 2**0.5 / 4) * 4
        if more > most or not suits(more):
            return states
        states = more
