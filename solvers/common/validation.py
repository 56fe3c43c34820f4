"""Keeping back training rows, by which a solver chooses among its own fits."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from rdbench.interface import Array, Problem

SHARE = 1 / 20  # of the rows: few enough that the fit hardly misses them
LEAST_ROWS = 500  # to tell two fits apart; but never more than a fifth of the rows
MOST_ROWS = 20_000  # more would only cost time
STRETCHES = 200
FEW_ROWS = 20  # with fewer in all, none can be spared
SPACING = 1.25  # the ratio between the times of two checks
WORK = 12  # times a check's cost, at least, between two checks
DOUBT = 1.5  # standard errors. The best of many checks was a lucky one, so 1 would be too few.
LOSS = 0.002  # nats: a solution that seems worse by more is held back, however great the doubt
GROUPS = 50  # of kept-back rows, each of a few stretches
END = 0.985  # of a budget of seconds, by when the last check should be over

State = TypeVar("State")
Result = TypeVar("Result")


def keep_back(problem: Problem) -> tuple[Array, Array]:
    """The indices of the rows to fit, shuffled, and of those that are kept back.

    Whole stretches are kept back, for neighbouring rows may be near copies.
    """
    rows, rng = len(problem.train), np.random.default_rng(problem.seed)
    kept = int(np.clip(rows * SHARE, min(rows / 5, LEAST_ROWS), MOST_ROWS))
    stretch = np.arange(rows) // max(1, kept // STRETCHES)
    order = np.argsort(rng.permutation(stretch[-1] + 1)[stretch], kind="stable")
    return rng.permutation(order[kept:]), order[: max(kept, 1)]


def split(problem: Problem, wanted: bool) -> tuple[Array, Array]:
    """As `keep_back`, in order. None are kept back of few rows, nor without a budget."""
    if not (wanted and (problem.seconds or problem.steps) and len(problem.train) >= FEW_ROWS):
        return np.arange(len(problem.train)), np.arange(0)
    fitting, kept = keep_back(problem)
    return np.sort(fitting), kept


def best_so_far(
    problem: Problem, states: Iterable[State], check: Callable[[State], tuple[Result, Array]]
) -> Iterator[Result]:
    """After each step, the latest checked solution that the kept-back rows do not speak against.

    They do if it is worse than the best by more than chance explains. So noise does not hold a
    fit back, and overfitting does not spoil it.

    Args:
        problem: for its budget.
        states: of a fit, one for each step.
        check: gives a state's solution, which later steps leave as it is; and its φ, up to a
            constant, on each kept-back row. If there are none, every solution counts as better.
    """
    best, due, cost, before = None, 0.0, 0.0, problem.progress()
    for steps, state in enumerate(states, 1):
        now = problem.progress() if problem.seconds else steps
        step = now - before if steps > 1 else 0.0  # the first includes setting up and compiling
        closing = now + 1.5 * (step + cost) > END if problem.seconds else steps == problem.steps
        if closing or now >= due:
            solution, phi = check(state)
            if best is None or _is_no_worse(phi, best):
                shown = solution
            if len(phi) and (best is None or phi.mean() < best.mean()):
                best = phi
            if problem.seconds and steps > 1:  # the first check may have been compiled
                cost = problem.progress() - now
            due = max(SPACING * now, now + WORK * cost)
        yield shown
        before = problem.progress()
        if closing and before + step + cost > END:
            return


def _is_no_worse(phi: Array, best: Array) -> bool:
    """The error is taken from groups of neighbouring rows, which may be near copies."""
    excess = [group.mean() for group in np.array_split(phi - best, min(len(phi), GROUPS))]
    return bool(np.mean(excess) <= min(DOUBT * np.std(excess) / math.sqrt(len(excess)), LOSS))
