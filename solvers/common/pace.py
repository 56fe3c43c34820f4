"""What is left of a budget. The one model of cost is that a step takes as long as the last one."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from rdbench.interface import Problem

END = 0.985  # the last solution should be yielded by this share of the seconds
STEP_MARGIN = 1.5  # the next step may take this many times as long as the last
T = TypeVar("T")


def has_budget(problem: Problem) -> bool:
    return bool(problem.seconds or problem.steps)


def is_timed(problem: Problem) -> bool:
    """A problem that is made by hand may have seconds, and no clock."""
    return bool(problem.seconds and problem.progress())


def shortened(problem: Problem, share: float) -> Problem:
    """The problem with a budget of seconds that ends sooner, by this share."""
    if not share:
        return problem
    return replace(problem, progress=lambda: min(problem.progress() / (1 - share), 1))


class Pace:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.steps = 0
        self.step = 0.0
        """The share of the budget that the last step took. The first compiles, so it counts 0."""

    def timed(self, states: Iterable[T]) -> Iterator[T]:
        """What the caller does with a state is no part of a step's time."""
        began = 0.0
        for self.steps, state in enumerate(states, 1):
            self.step = self.problem.progress() - began if self.steps > 1 else 0.0
            yield state
            began = self.problem.progress()

    @property
    def steps_left(self) -> float:
        """Infinite while that cannot be told. A solver's size follows from this."""
        used = self.problem.progress()
        if self.problem.steps:
            return self.problem.steps - max(self.steps, round(used * self.problem.steps) + 1)
        return max(END - used, 0) / self.step if self.step else math.inf

    def is_last(self, closing: float = 0.0) -> bool:
        """Whether another step would leave less than the share `closing`, which ending takes."""
        if self.problem.steps:
            return self.steps_left == 0
        return self.problem.progress() + STEP_MARGIN * (self.step + closing) > END
