"""Driving a solver in this process, without the harness's supervision or its rules of the clock.

The asv benchmarks load this file beside older commits too, so it imports only public names.
"""

import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import Any

from rdbench.interface import Problem


def drive(
    solve: Callable[..., Any], problem: Problem, params: dict[str, Any]
) -> Iterator[tuple[Any, float]]:
    """Each solution with the seconds up to it, until one reaches the problem's budget."""
    began = time.perf_counter()
    steps = 0

    def progress() -> float:
        if problem.seconds:
            return min((time.perf_counter() - began) / problem.seconds, 1.0)
        return steps / (problem.steps or 1)

    for solution in stream(solve, replace(problem, progress=progress), params):
        for array in vars(solution).values():
            if hasattr(array, "block_until_ready"):
                array.block_until_ready()
        steps += 1
        yield solution, time.perf_counter() - began
        if progress() >= 1:
            return


def stream(solve: Callable[..., Any], problem: Problem, params: dict[str, Any]) -> Iterator[Any]:
    """All that the solver yields, then what it returns."""
    result = solve(problem, **params)
    if isinstance(result, Generator):
        result = yield from result
    if isinstance(result, Iterator):
        yield from result
    elif result is not None:
        yield result
