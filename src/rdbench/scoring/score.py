"""What the judge says of a solution."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ..interface import Array

Estimator = Literal["two-sided", "quadrature", "paired", "held-out"]


class Gap(NamedTuple):
    value: float
    error: float

    def resolved(self, floor: float) -> float:
        """For a logarithmic scale. Below its own error, a gap's size is only the judge's noise."""
        return max(self.value, self.error, floor)


@dataclass(frozen=True)
class Score:
    """What a solution is worth, in nats.

    Attributes:
        objective: rate + lam * distortion, on the held-out rows.
        objective_se: its standard error.
        rate: for each row.
        distortion: for each row, summed over its values.
        gap: the objective less the optimum, or None where that is unknown.
        gap_se: its standard error.
        estimator: `"two-sided"`, `"quadrature"`, `"paired"` or `"held-out"`.
        flags: what a reader should know, such as `"saturated"`.
        psnr: for whole images, the mean of their PSNRs, in dB.
    """

    objective: float
    objective_se: float
    rate: float
    distortion: float
    gap: float | None
    gap_se: float | None
    estimator: Estimator
    flags: list[str] = field(default_factory=list)
    blocks: list[float] = field(default_factory=list, repr=False)
    """The objective on fixed blocks of the held-out sample, for paired comparisons."""
    block_sizes: list[int] = field(default_factory=list, repr=False)
    psnr: float | None = None

    @property
    def known_gap(self) -> Gap:
        """The gap with its error. Ask for it only where the optimum is known."""
        assert self.gap is not None and self.gap_se is not None
        return Gap(self.gap, self.gap_se)

    @property
    def sampling_error(self) -> float:
        """The standard error from the judge's rows, without that of the optimum itself."""
        return self.objective_se if self.gap_se is None else self.gap_se


def standard_error(means: Array, sizes: Array) -> float:
    """The standard error of the overall mean of independent groups, given their means and sizes."""
    fractions = sizes / sizes.sum()
    count = len(sizes)
    return math.sqrt(
        ((fractions * (means - fractions @ means)) ** 2).sum() * count / max(count - 1, 1)
    )
