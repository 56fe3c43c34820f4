"""How many Gaussians the next fit should have, given how the earlier ones did."""

import numpy as np

from rdbench.interface import Array

from ..common.validation import is_worse
from .stacking import Member, Stack
from .tuning import FIRST_SIZE, MAX_SIZE, ROWS_PER_COMPONENT, SIZE_RATIO


class Growth:
    def __init__(self, rows: int, *, growing: bool) -> None:
        self.growing = growing
        self.largest = min(MAX_SIZE, rows // ROWS_PER_COMPONENT)
        self.first = min(FIRST_SIZE, self.largest)

    def after(self, fit: Member, rival: Member, stack: Stack, affordable: float) -> int:
        """The size of the next fit.

        Args:
            fit: the one that has just ended.
            rival: the best one before it.
            stack: the blend, which already holds `fit`.
            affordable: the largest size that the budget still pays for.
        """
        if is_worse(fit.phi, rival.phi):
            self.growing = False
            if fit.size > max(rival.size, FIRST_SIZE):  # it has overfitted
                self.largest = min(self.largest, max(fit.size // 2, rival.size))
        if self.growing:
            wanted = fit.size * SIZE_RATIO
        else:  # the best size and twice that, in turn: unlike fits blend well
            wanted = max(stack.best.size, FIRST_SIZE)
            if stack.fits % 2:
                wanted *= 2
        return int(min(wanted, self.largest, affordable))


def free_parameters(size: int, rank: float, variances: Array) -> float:
    """The free parameters of a fit. A coordinate with less variance than 1/λ counts in part."""
    dim = max(float(np.minimum(variances, 1).sum()), rank)
    return size * (1 + dim + rank * (dim - (rank - 1) / 2))
