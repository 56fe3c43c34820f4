"""A Markov tree of Gaussian mixtures over blocks of coordinates. docs/tree.md has the method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from pydantic import PositiveInt

from rdbench.interface import Problem, Tree

from .common.covariance import Spectrum
from .common.frame import need
from .common.validation import FEW_ROWS
from .trees.choosing import Trial, states_for, trials
from .trees.layout import USUAL_WIDTH
from .trees.model import Model, divided
from .trees.passes import on_device
from .trees.pilot import on_host, pilot
from .trees.selection import Selection, one_gaussian
from .trees.stepwise import batches_of, stepwise

CHECKS = 5  # on the kept-back rows, during the main fit
SECONDS_PER_STEP = 0.1  # that a budget of steps is taken to be worth, to size the model


def solve(
    problem: Problem, *, states: PositiveInt | None = None, width: PositiveInt | None = None
) -> Iterator[Tree]:
    """Choose a basis and its blocks by pilot fits, join the blocks, and fit them by stepwise EM.

    The first solution is the best single Gaussian. A later one takes its place only if it is
    better on training rows that are kept back.
    """
    need(problem, "squared")
    spectrum = Spectrum.of(problem.train)
    yield (gaussian := one_gaussian(spectrum, problem.lam))
    if len(problem.train) < FEW_ROWS:
        return
    rng = np.random.default_rng([problem.seed, 3])
    selection = Selection(problem, spectrum, gaussian)
    tried = []
    for trial in trials(problem, selection, rng, width):
        tried.append(trial)
        yield selection.best
    if tried:
        chosen = max(tried, key=lambda trial: trial.promise)
        model = _enlarged(problem, chosen, selection, rng, states)
        rows = min(len(selection.fitting), chosen.batch(model.states, curved=model.curved))
        yield from _fit(problem, model, rows, selection)


def _enlarged(
    problem: Problem, trial: Trial, selection: Selection, rng: Generator, states: int | None
) -> Model:
    """The pilot with all its states and edges. In wide blocks, atoms may do better as states."""
    x, curved = selection.fitting, True
    if trial.model.layout.width > USUAL_WIDTH:
        same_cost = trial.model.states * trial.model.layout.width // 2
        atoms = pilot(divided(trial.model, same_cost, rng, curved=False), x)
        curved = selection.offer(atoms, on_host) < trial.gain
    budget = problem.seconds or SECONDS_PER_STEP * (problem.steps or 300)
    states = states or states_for(trial, len(x), budget * (1 - problem.progress()), curved=curved)
    model = divided(trial.model, states, rng, curved=curved)
    if trial.has_edges:
        return replace(model, transitions=np.repeat(model.chances, states, axis=1))
    return model


def _fit(problem: Problem, start: Model, rows: int, selection: Selection) -> Iterator[Tree]:
    """Stepwise EM on batches of `rows`, until there is just time for a last check."""
    x, began = selection.fitting, problem.progress()
    end, due = 0.9, 1 / CHECKS

    def done(_: int = 0) -> float:
        return (problem.progress() - began) / max(end - began, 1e-9)

    model, before = start, began
    for model in stepwise(start, batches_of(x, rows), on_device, done, len(x)):
        if due < done() < 0.9:
            selection.offer(model, on_device, rows)
            end, due = 0.99 - 2 * (problem.progress() - before), done() + 1 / CHECKS
        before = problem.progress()
        yield selection.best
    selection.offer(model, on_device, rows)
    yield selection.best
