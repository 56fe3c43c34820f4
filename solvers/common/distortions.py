"""Each distortion ρ, as the solvers use it. The judge has its own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from rdbench.interface import Array, DistortionName, Problem, Unsupported


@dataclass(frozen=True)
class Distortion:
    """ρ is the sum of `cost` over the values of x − y, in numpy, JAX or torch."""

    name: str
    power: int | None
    """p, if ρ is Σ|x − y|^p/p. Otherwise values are symbols, which cannot be moved."""
    cost: Callable[[Any], Any]
    slope: Callable[[Any], Any]
    """The derivative of `cost`, or for symbols the way to a lower one."""


def _sign(gap: Any) -> Any:
    return 1.0 * (gap > 0) - (gap < 0)


SQUARED = Distortion("squared", 2, lambda gap: gap**2 / 2, lambda gap: gap)
ABSOLUTE = Distortion("absolute", 1, abs, _sign)
HAMMING = Distortion("hamming", None, lambda gap: 1.0 * (gap != 0), _sign)
EVERY = (SQUARED, ABSOLUTE, HAMMING)
POWERS = tuple(each for each in EVERY if each.power)


def distortion_of(problem: Problem, *supported: Distortion) -> Distortion:
    """The problem's distortion, if it is one that the solver supports."""
    known = {each.name: each for each in supported}
    if problem.distortion not in known:
        advice = "; use ba" * (problem.distortion in get_args(DistortionName))
        raise Unsupported(
            f"it takes {' or '.join(known)} distortion, not {problem.distortion}{advice}"
        )
    return known[problem.distortion]


def table(problem: Problem, x: Array, y: Array) -> Array:
    """`problem.cost`, in float64. It goes one coordinate at a time, to hold only m × n values."""
    x, y = (np.asarray(each, np.float64).reshape(len(each), -1) for each in (x, y))
    if problem.costs is not None:
        return np.asarray(np.asarray(problem.costs)[x.astype(int), y[:, 0].astype(int)])
    cost = distortion_of(problem, *EVERY).cost
    return np.asarray(sum(cost(a[:, None] - b) for a, b in zip(x.T, y.T, strict=True)))
