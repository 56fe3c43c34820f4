"""What a solver is given."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, Literal, TypeVar, cast

import numpy as np

from .budget import Stopwatch, stream
from .errors import Unsupported
from .solutions import Array, Reproduction

DistortionName = Literal["squared", "absolute", "hamming", "matrix"]

CHANNELS = 15  # in a signal, an axis of at most this length holds channels, such as colours
WIDE_ROW = 1 << 14  # values, from which only methods for signals can take a row
FAILED_FITS = "failed_fits"  # what a built-in solver logs when it drops a fit that is not finite

# For solvers, in numpy, JAX or torch. The judge has its own definitions.
COST_OF_A_DIFFERENCE: dict[str, Callable[[Any], Any]] = {
    "squared": lambda gap: gap**2 / 2,
    "absolute": abs,
    "hamming": lambda gap: 1.0 * (gap != 0),
}


Solve = TypeVar("Solve", bound=Callable[..., Iterator[Any]])


def _keep_nothing(**figures: Any) -> None:
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """All that a solver is told.

    Attributes:
        train: the training rows, samples × d, as a read-only array of float64.
        lam: the slope λ.
        distortion: `"squared"` for ½‖x−y‖², `"absolute"`, `"hamming"` or `"matrix"`.
        costs: under `"matrix"`, the a × b costs. Rows and atoms are then symbols, from 0.
        seed: for the solver's randomness.
        device: `"cpu"` or `"cuda:0"`.
        seconds: the budget, unless it is in steps.
        steps: the budget, unless it is in seconds. A step is one yield.
        shape: of a row, as (28, 28) for an image. By default (d,).
        start: a solution to start from, if there is one.
        progress: gives the share of the budget that is used, from 0 to 1.
        log: keeps the solver's own figures in the run's record, as in `log(loss=0.3)`.
    """

    train: Array
    lam: float
    distortion: DistortionName = "squared"
    seed: int = 0
    device: str = "cpu"
    seconds: float | None = None
    steps: int | None = None
    start: Reproduction | None = None
    progress: Callable[[], float] = field(default_factory=Stopwatch)
    log: Callable[..., None] = _keep_nothing
    shape: tuple[int, ...] = ()
    costs: Array | None = None

    def __post_init__(self) -> None:
        flat = np.shape(self.train)[1:]
        if not self.shape or math.prod(self.shape) != math.prod(flat):
            object.__setattr__(self, "shape", flat)
        budget = self.seconds, self.steps
        if isinstance(self.progress, Stopwatch) and self.progress.budget != budget:
            object.__setattr__(self, "progress", Stopwatch(*budget))

    def run(self, solve: Callable[..., Any], /, **params: Any) -> Iterator[Any]:
        """Give a solver the whole budget, and yield its solutions until that is spent."""
        watch = self.progress
        if not isinstance(watch, Stopwatch):
            watch = Stopwatch(self.seconds, self.steps)
        # As a plain function, so that a solver within this one does not restart it.
        return watch.follow(stream(solve, replace(self, progress=watch.__call__), params))

    def cost(self, x: Array, y: Array) -> Array:
        """The distortion between each of m rows x and each of n reproductions y, as m × n."""
        x, y = (np.asarray(each, np.float64).reshape(len(each), -1) for each in (x, y))
        if self.costs is not None:
            return np.asarray(np.asarray(self.costs)[x.astype(int), y[:, 0].astype(int)])
        if self.distortion not in COST_OF_A_DIFFERENCE:
            raise Unsupported(f"the problem has no costs for {self.distortion} distortion")
        cost = COST_OF_A_DIFFERENCE[self.distortion]
        # One coordinate at a time, so that only m × n values are held.
        return np.asarray(sum(cost(a[:, None] - b) for a, b in zip(x.T, y.T, strict=True)))


def budgeted(solve: Solve) -> Solve:
    """Makes a solver end with its budget, also when it is called on a problem built by hand."""

    @wraps(solve)
    def within_budget(problem: Problem, **params: Any) -> Iterator[Any]:
        if isinstance(problem.progress, Stopwatch):
            return problem.run(solve, **params)
        return solve(problem, **params)

    return cast(Solve, within_budget)
