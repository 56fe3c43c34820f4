"""Choosing among a solver's own fits, by their potential φ on the validation rows."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

import numpy as np

from rdbench.interface import FAILED_FITS, Array, Problem

from .pace import END, Pace

CHECK_SPACING = 1.25  # the ratio between the times of two checks
# The work between two checks takes at least this many times as long as one.
WORK_BETWEEN_CHECKS = 12
DOUBT = 1.5  # standard errors. The best of many checks was a lucky one, so 1 would be too few.
# A solution that seems worse by more nats is held back, however great the doubt.
TOLERATED_LOSS = 0.002
VALIDATION_GROUPS = 50  # the standard error is taken over this many groups of validation rows

State = TypeVar("State")
Result = TypeVar("Result")


def is_worse(phi: Array, other: Array) -> bool:
    """By more than chance explains. The error is from groups of neighbours, which may be alike."""
    excess = [
        group.mean() for group in np.array_split(phi - other, min(len(phi), VALIDATION_GROUPS))
    ]
    return not np.mean(excess) <= min(
        DOUBT * np.std(excess) / math.sqrt(len(excess)), TOLERATED_LOSS
    )


class Failures:
    """A fit whose objective is not finite loses to any other, so it would go unnoticed."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.count = 0

    def note(self, phi: Array | float) -> None:
        if not np.isfinite(phi).all():
            self.count += 1
            self.problem.log(**{FAILED_FITS: self.count})


class Best(Generic[Result]):
    """The latest solution that is not worse than the best one so far.

    So noise does not hold a fit back, and overfitting does not spoil it.
    """

    solution: Result
    phi: Array | None = None

    def offer(self, solution: Result, phi: Array) -> None:
        """φ may lack a term that all solutions share. With no rows, every solution is taken."""
        if self.phi is None or not is_worse(phi, self.phi):
            self.solution = solution
        if len(phi) and (self.phi is None or phi.mean() < self.phi.mean()):
            self.phi = phi


def best_so_far(
    problem: Problem,
    states: Iterable[State],
    check: Callable[[State], tuple[Result, Array]],
    best: Best[Result] | None = None,
) -> Iterator[Result]:
    """After each step, the best of the solutions that are checked from time to time.

    Args:
        problem: for its budget.
        states: of a fit, one for each step.
        check: gives a state's solution, which later steps leave as it is, and its φ.
        best: what the fit has to beat, if anything.
    """
    best = best or Best()
    failures = Failures(problem)
    pace = Pace(problem)
    due = 0.0
    cost = 0.0
    for state in pace.timed(states):
        now = problem.progress() if problem.seconds else pace.steps
        is_last = pace.is_last(cost)
        if is_last or now >= due:
            solution, phi = check(state)
            failures.note(phi)
            best.offer(solution, phi)
            if problem.seconds and pace.steps > 1:  # the first check may have been compiled
                cost = problem.progress() - now
            due = max(CHECK_SPACING * now, now + WORK_BETWEEN_CHECKS * cost)
        yield best.solution
        if is_last and problem.progress() + pace.step + cost > END:
            return
