"""What the data's spread says about where their curve lies, before anything is fitted."""

import math
from dataclasses import dataclass

from ..interface import Array
from ..numerics.distortions import Distortion
from ..scoring.atoms import CheckedAtoms
from .envelope import Target, slopes_around
from .gaussians import GaussianEstimates

SURVEY = 50_000


@dataclass(frozen=True)
class Scale:
    """A textbook source with the data's spreads, whose curve is known by water-filling.

    It is Gaussian under squared error. Otherwise its coordinates are independent and Laplace or
    Bernoulli. It serves only to choose slopes.
    """

    distortion: Distortion
    spreads: Array
    centre: CheckedAtoms
    """The best single atom, which has rate 0."""

    @classmethod
    def of(
        cls, train: Array, distortion: Distortion, gaussians: GaussianEstimates | None
    ) -> "Scale":
        x = train[:: math.ceil(len(train) / SURVEY)]
        centre = distortion.best_constant(x)
        spreads = gaussians.variances if gaussians else distortion.spreads(x, centre)
        return cls(distortion, spreads[spreads > 1e-12 * spreads.max()], CheckedAtoms(centre[None]))

    @property
    def slopes(self) -> tuple[float, float]:
        """Where the rate leaves 0, and the steepest slope that can be fitted."""
        return self.distortion.slopes(self.spreads)

    def point(self, lam: float) -> tuple[float, float]:
        rate, distortion = self.distortion.water_filling(self.spreads, lam)
        return float(rate), float(distortion)

    def distortion_at(self, target: Target) -> float:
        if target.field == "distortion":
            return target.value
        return self.point(self.slope(rate=target.value))[1]

    def slope(self, *, rate: float = 0, distortion: float = math.inf) -> float:
        """The least slope with this much rate and this little distortion, or else the steepest."""

        def is_enough(lam: float) -> bool:
            has_rate, has_distortion = self.point(lam)
            return has_rate >= rate and has_distortion <= distortion

        return slopes_around(is_enough, *self.slopes)[1]

    @property
    def last_slope(self) -> float:
        """At 5% of the distortion of rate 0, and at 2 bits a dimension or 16 in all, if later."""
        bits = 0 if self.distortion.is_symbolic else min(max(2 * len(self.spreads), 4), 16)
        total = self.point(self.slopes[0] / 1e3)[1]
        return self.slope(rate=bits * math.log(2), distortion=total * (0.05 if bits else 0.002))
