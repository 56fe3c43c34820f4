"""Each distortion ρ, as the solvers use it. The judge has its own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, get_args

from rdbench.interface import COST_OF_A_DIFFERENCE, WIDE_ROW, DistortionName, Problem, Unsupported


@dataclass(frozen=True)
class Distortion:
    """ρ is the sum of `cost` over the values of x − y, in numpy, JAX or torch."""

    name: str
    power: int | None
    """p, if ρ is Σ|x − y|^p/p. Otherwise values are symbols, which cannot be moved."""
    slope: Callable[[Any], Any]
    """The derivative of `cost`, or for symbols the way to a lower one."""

    def cost(self, gap: Any) -> Any:
        return COST_OF_A_DIFFERENCE[self.name](gap)


def _sign(gap: Any) -> Any:
    return 1.0 * (gap > 0) - (gap < 0)


SQUARED = Distortion("squared", 2, lambda gap: gap)
ABSOLUTE = Distortion("absolute", 1, _sign)
HAMMING = Distortion("hamming", None, _sign)
EVERY = (SQUARED, ABSOLUTE, HAMMING)
POWERS = tuple(each for each in EVERY if each.power)


def distortion_of(problem: Problem, *supported: Distortion) -> Distortion:
    """The problem's distortion, if the solver supports it, and rows of their width."""
    known = {each.name: each for each in supported}
    if problem.distortion not in known:
        advice = "; use ba" if problem.distortion in get_args(DistortionName) else ""
        raise Unsupported(
            f"it takes {' or '.join(known)} distortion, not {problem.distortion}{advice}"
        )
    if problem.train.shape[1] >= WIDE_ROW:
        raise Unsupported(
            f"it takes rows of under {WIDE_ROW:,} values, not {problem.train.shape[1]:,}; use "
            "wavelet for signals, or cut the rows with the option `tile`"
        )
    return known[problem.distortion]
