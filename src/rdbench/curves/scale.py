"""What the data's spread says about where their curve lies, before anything is fitted."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.numerics.potential import best_constant
from ..interface import Array, Distortion
from ..scoring.atoms import CheckedAtoms

SURVEY = 50_000
MAX_SHARPNESS = 1e8  # λ times the largest spread: past it single precision fails the solvers


@dataclass(frozen=True)
class Scale:
    """A textbook source with the data's spreads, whose curve is known by water-filling.

    It is the Gaussian of the same covariance under squared error. Otherwise its coordinates are
    independent and Laplace or Bernoulli, and it serves only to choose slopes.
    """

    distortion: Distortion
    spreads: Array
    centre: CheckedAtoms
    """The best single atom, which has rate 0."""

    @classmethod
    def of(cls, train: Array, distortion: Distortion) -> "Scale":
        x = train[:: math.ceil(len(train) / SURVEY)]
        centre = best_constant(x, distortion)
        if distortion == "squared":
            spreads = np.linalg.eigvalsh((x - centre).T @ (x - centre) / len(x))
        elif distortion == "absolute":
            spreads = abs(x - centre).mean(axis=0)
        else:
            spreads = (x != centre).mean(axis=0)
        return cls(distortion, spreads[spreads > 1e-12 * spreads.max()], CheckedAtoms(centre[None]))

    @property
    def slopes(self) -> tuple[float, float]:
        """Where the rate leaves 0, and the steepest slope that can be fitted."""
        top = float(self.spreads.max())
        if self.distortion == "hamming":
            return max(0.2, math.log(max(1 - top, 1e-9) / top)), 40.0
        return 1 / top, MAX_SHARPNESS / top

    def point(self, lam: float) -> tuple[float, float]:
        """Rate and distortion."""
        if self.distortion == "hamming":
            spreads = np.minimum(self.spreads, 0.5)
            errors = np.minimum(spreads, 1 / (1 + math.exp(lam)))
            return float((_entropy(spreads) - _entropy(errors)).sum()), float(errors.sum())
        errors, factor = (
            np.minimum(self.spreads, 1 / lam),
            0.5 if self.distortion == "squared" else 1,
        )
        return factor * float(np.log(self.spreads / errors).sum()), factor * float(errors.sum())

    def slope(self, *, rate: float = 0, distortion: float = math.inf) -> float:
        """The least slope with this much rate and this little distortion, or else the steepest."""
        low, high = self.slopes
        for _ in range(50):
            middle = math.sqrt(low * high)
            has_rate, has_distortion = self.point(middle)
            enough = has_rate >= rate and has_distortion <= distortion
            low, high = (low, middle) if enough else (middle, high)
        return high

    @property
    def last_slope(self) -> float:
        """Past 2 bits a dimension (4 to 16 in all), and 5% of the distortion at rate 0."""
        bits = 0 if self.distortion == "hamming" else min(max(2 * len(self.spreads), 4), 16)
        total = self.point(self.slopes[0] / 1e3)[1]
        return self.slope(rate=bits * math.log(2), distortion=total * (0.05 if bits else 0.002))


def _entropy(p: Array) -> Array:
    entropy: Array = -p * np.log(p) - (1 - p) * np.log1p(-p)
    return entropy
