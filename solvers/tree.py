"""A Markov tree of Gaussian mixtures over blocks of coordinates. docs/tree.md has the method."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from pydantic import PositiveInt

from rdbench.interface import Array, Problem, Tree, budgeted

from .common.covariance import Spectrum
from .common.data import prepare
from .common.distortions import SQUARED, distortion_of
from .common.pace import END, Pace, is_timed
from .common.tiles import on_gpu
from .common.validation import best_so_far
from .trees.mirrors import check_images, with_mirror_images
from .trees.model import Model, divided
from .trees.passes import on_device
from .trees.pilot import pilot
from .trees.resident import fetched, resident_stepwise
from .trees.search import Rivals, Trial, most_promising, refined, states_for, trials
from .trees.stepwise import stepwise
from .trees.tuning import FIRST_STATES, MOST_VALUES, TIMED_STEPS, USUAL_STEPS


@budgeted
def solve(
    problem: Problem,
    *,
    states: PositiveInt | None = None,
    width: PositiveInt | None = None,
    batch: PositiveInt | None = None,
    mirrors: bool = False,
) -> Iterator[Tree]:
    """Choose a basis and its blocks by pilot fits, join the blocks, and fit them by stepwise EM.

    The first solution is the best single Gaussian. A later one takes its place unless it is worse
    on the validation rows.

    Args:
        problem: the training rows, the slope and the budget.
        states: K, the states of each block. By default it follows from the data and the budget.
        width: the largest b, the coordinates in a block. If all fit in one, no others are tried.
        batch: the rows in a step. By default it grows with the states, up to 32,768.
        mirrors: whether to fit the mirror images of the rows too. It suits patches of photographs.

    Yields:
        The best tree so far.
    """
    distortion_of(problem, SQUARED)
    if mirrors:
        check_images(problem)
    spectrum = Spectrum.of(problem.train)
    factor = spectrum.optimal_factor(problem.lam)
    gaussian = Tree(spectrum.mean[None, None], factor[None, None], [-1], [[[1.0]]])
    yield gaussian
    most = max(MOST_VALUES // len(spectrum.mean), 60_000)
    data = prepare(problem, SQUARED, validate=True, most=most)
    if not len(data.validation):
        return
    if mirrors:
        data = with_mirror_images(data)
    rng = np.random.default_rng([problem.seed, 3])
    rivals = Rivals(data, gaussian)
    tried = []
    for trial in trials(rivals, rng, width):
        tried.append(trial)
        yield rivals.best.solution
    if tried:
        chosen = refined(most_promising(tried), rivals)
        model = yield from _enlarged(chosen, rivals, rng, states)
        yield from _fit(model, rivals, batch or chosen.batch(model.states, curved=model.curved))


def _enlarged(
    trial: Trial, rivals: Rivals, rng: np.random.Generator, states: int | None
) -> Generator[Tree, None, Model]:
    """The pilot with all its states and edges. In wide blocks, atoms may do better as states."""
    problem = rivals.data.problem
    x = rivals.data.fitting
    curved = True
    if trial.model.layout.is_wide:
        same_cost = trial.model.states * trial.model.layout.width // 2
        atoms = pilot(divided(trial.model, same_cost, rng, curved=False), x)
        curved = rivals.gain(atoms) < trial.gain

    def grown(states: int) -> Model:
        model = divided(trial.model, states, rng, curved=curved)
        transitions = np.repeat(model.chances, states, axis=1) if trial.has_edges else None
        return replace(model, transitions=transitions)

    wanted = states or states_for(trial, len(x), math.inf, curved=curved)
    if states or wanted <= FIRST_STATES or not is_timed(problem):
        return grown(wanted)
    pace = Pace(problem)
    rows = min(len(x), trial.batch(FIRST_STATES, curved=curved))
    steps = steps_of(grown(FIRST_STATES), x, rows, lambda _: 0)
    steps_left = 0.0
    for _ in islice(pace.timed(steps), TIMED_STEPS):
        steps_left = max(steps_left, pace.steps_left if pace.step else 0)
        yield rivals.best.solution
    work = steps_left * rows * trial.work(FIRST_STATES, curved=curved)
    return grown(max(FIRST_STATES, states_for(trial, len(x), work, curved=curved)))


def _fit(start: Model, rivals: Rivals, batch: int) -> Iterator[Tree]:
    """Stepwise EM, for the rest of the budget."""
    problem = rivals.data.problem
    x = rivals.data.fitting
    began = rivals.data.problem.progress()
    rows = min(len(x), batch)

    def done(steps: int) -> float:
        by_clock = (problem.progress() - began) / max(END - began, 1e-9)
        return min(by_clock, END) or steps / (steps + USUAL_STEPS)

    def check(model: Model) -> tuple[Tree, Array]:
        return rivals.check(fetched(model), on_device, rows)

    return best_so_far(problem, steps_of(start, x, rows, done), check, rivals.best)


def steps_of(start: Model, x: Array, batch: int, done: Callable[[int], float]) -> Iterator[Model]:
    if on_gpu():
        return resident_stepwise(start, x, batch, done)
    return stepwise(start, x, batch, on_device, done)
