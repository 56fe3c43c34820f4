"""What a source may know of its own optimum."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from .solutions import Array


@dataclass(frozen=True)
class Truth:
    """The optimum at one slope, in nats.

    Attributes:
        kind: `"exact"`, `"monte-carlo"` or `"bracket"`.
        objective: the least objective F, which is rate + lam * distortion.
        rate: R at that point of the curve.
        distortion: D at that point.
        error: of the objective. It is a standard error for `"monte-carlo"`, and else a bound.
    """

    kind: Literal["exact", "monte-carlo", "bracket"]
    objective: float
    rate: float
    distortion: float
    error: float = 0.0


class CostMatrix(NamedTuple):
    """A finite source. Reproducing the symbol x by the letter y costs `costs[x, y]`."""

    probabilities: Array
    costs: Array


class Optimum:
    """The part of a source that the judge asks about the answer. By default, nothing is known."""

    def known(self, lam: float) -> Truth | None:
        """The optimum at this slope, if it is known."""
        return None

    def optimal_potential(self, x: Array, lam: float) -> Array:
        """φ*(x), the potential of the optimum. It is needed wherever `known` gives an answer."""
        raise NotImplementedError

    @property
    def has_potential_anywhere(self) -> bool:
        """Whether `optimal_potential` takes any rows, and not only the held-out ones."""
        return True

    @property
    def segment(self) -> float | None:
        """The slope from which the answer has a formula, if there is one."""
        return None

    def why_unknown(self, lam: float) -> str:
        if self.segment is None:
            return "it has none at any slope, so compare held-out objectives"
        return f"its known segment starts at lam={self.segment:.12g}"

    def caveats(self, lam: float) -> list[str]:
        """The ways in which its known answer may be misread."""
        return []

    # The next two let the judge take a more precise estimator.

    def deconvolves(self, lam: float) -> bool:
        """Whether the truth is Shannon's lower bound, so that a gap is KL(μ ‖ ν ∗ N(0, I/λ)).

        That is so if the source is its optimum plus N(0, I/λ), exactly or within a bracket.
        """
        return False

    def quadrature(self, size: int) -> tuple[Array, Array] | None:
        """About `size` rows and their weights, where a sum can stand in for the expectation."""
        return None

    # The last three are for the families whose whole curve is known.

    @property
    def finite(self) -> CostMatrix | None:
        """Under the distortion `"matrix"`: the probabilities, and the costs."""
        return None

    @property
    def is_gaussian(self) -> bool:
        return False

    def moments(self) -> tuple[Array, Array]:
        """If it is a Gaussian: its mean, and a d × d factor A of its covariance AᵀA."""
        raise NotImplementedError
