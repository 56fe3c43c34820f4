"""The budget of a problem that is built by hand. In a run, the harness keeps the clock."""

import time
from collections.abc import Callable, Generator, Iterator
from typing import Any


class Stopwatch:
    """When it is called, it gives the share of the budget that is used."""

    def __init__(self, seconds: float | None = None, steps: int | None = None) -> None:
        self.budget = seconds, steps
        self.restart()

    def restart(self) -> None:
        self.began = time.perf_counter()
        self.steps = 0

    def __call__(self) -> float:
        seconds, steps = self.budget
        if seconds:
            return min((time.perf_counter() - self.began) / seconds, 1.0)
        return self.steps / steps if steps else 0.0

    def follow(self, solutions: Iterator[Any]) -> Iterator[Any]:
        """Up to the one that reaches the budget."""
        self.restart()
        for solution in solutions:
            for array in getattr(solution, "__dict__", {}).values():
                if hasattr(array, "block_until_ready"):  # JAX returns before it has computed
                    array.block_until_ready()
            self.steps += 1
            yield solution
            if self() >= 1:
                return


def stream(solve: Callable[..., Any], problem: Any, params: dict[str, Any]) -> Iterator[Any]:
    """All that the solver yields, then what it returns."""
    result = solve(problem, **params)
    if isinstance(result, Generator):
        result = yield from result
    if isinstance(result, Iterator):
        yield from result
    elif result is not None:
        yield result
