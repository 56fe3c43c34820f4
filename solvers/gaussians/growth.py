"""How many Gaussians the next fit should have, given how the earlier ones did."""

import math

import numpy as np

from rdbench.interface import Array

from ..common.validation import is_worse
from .stacking import Member, Stack

FIRST_SIZE = 8  # quick to fit, and enough to show whether the data have modes
GROWTH = 4  # each size must be compiled, so there are few
MAX_SIZE = 2048  # past it, judging the solution takes longer than finding it
SMALL_GAIN = 0.05  # nats, below which a larger fit soon overfits
LEAST_ROWS = 10  # for each component


class Growth:
    """For `rows` training rows, whose coordinates have these `variances`."""

    def __init__(self, rows: int, variances: Array, *, growing: bool) -> None:
        self.rows, self.variances, self.growing = rows, variances, growing
        self.largest = min(MAX_SIZE, rows // LEAST_ROWS)
        self.first = min(FIRST_SIZE, self.largest)

    def after(self, fit: Member, rival: Member, stack: Stack, affordable: float) -> int:
        """The size after `fit`, before which `rival` was the best. `affordable` fits the budget."""
        gain = rival.objective - fit.objective
        if is_worse(fit.phi, rival.phi):
            self.growing = False
            if fit.size > max(rival.size, FIRST_SIZE):  # it has overfitted
                self.largest = min(self.largest, max(fit.size // 2, rival.size))
        if self.growing:
            wanted = fit.size * self._growth(fit, gain, affordable)
        else:  # the best size and twice that, in turn: unlike fits blend well
            wanted = max(stack.best.size, FIRST_SIZE) * (1 + stack.fits % 2)
        return _rounded(min(wanted, self.largest, affordable))

    def _growth(self, fit: Member, gain: float, affordable: float) -> int:
        room = self.rows / free_parameters(fit.size, fit.useful_axes, self.variances)
        if (gain < SMALL_GAIN or room < GROWTH) and fit.size > FIRST_SIZE:
            return 2
        time_for_two_steps = affordable > 3 * GROWTH * fit.size
        return GROWTH if time_for_two_steps or room < 2 * GROWTH else 2 * GROWTH


def free_parameters(size: int, rank: float, variances: Array) -> float:
    """The free parameters of a fit. A coordinate with less variance than 1/λ counts in part."""
    dim = max(float(np.minimum(variances, 1).sum()), rank)
    return size * (1 + dim + rank * (dim - (rank - 1) / 2))


def _rounded(size: float) -> int:
    """Small fits cost less than compiling for a new size, so they keep to a few sizes."""
    if FIRST_SIZE < size < 16 * FIRST_SIZE:
        return FIRST_SIZE << int(math.log2(size / FIRST_SIZE))
    return int(size)
