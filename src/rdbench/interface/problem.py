"""What a solver is given."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .errors import Unsupported
from .solutions import Array, Reproduction

DistortionName = Literal["squared", "absolute", "hamming", "matrix"]

CHANNELS = 15  # in a signal, an axis of at most this length holds channels, such as colours
WIDE_ROW = 1 << 14  # values, from which only methods for signals can take a row

# For solvers, in numpy, JAX or torch. The judge has its own definitions.
COST_OF_A_DIFFERENCE: dict[str, Callable[[Any], Any]] = {
    "squared": lambda gap: gap**2 / 2,
    "absolute": abs,
    "hamming": lambda gap: 1.0 * (gap != 0),
}


def _no_progress() -> float:
    return 0.0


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
    """

    train: Array
    lam: float
    distortion: DistortionName = "squared"
    seed: int = 0
    device: str = "cpu"
    seconds: float | None = None
    steps: int | None = None
    start: Reproduction | None = None
    progress: Callable[[], float] = _no_progress
    shape: tuple[int, ...] = ()
    costs: Array | None = None

    def __post_init__(self) -> None:
        flat = np.shape(self.train)[1:]
        if not self.shape or math.prod(self.shape) != math.prod(flat):
            object.__setattr__(self, "shape", flat)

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
