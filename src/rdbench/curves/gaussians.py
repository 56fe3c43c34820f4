"""The best single Gaussian, which the curve is never above, and which costs little on wide rows.

With few rows for their width, the sample covariance overfits. So there are several estimates of it,
and the validation rows choose among them at each slope.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import isotonic_regression

from ..interface import Array

Rows = Literal["train", "validation", "test"]

SHRINKAGES = (0, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1)
# The estimate that sets the slopes is the best one at this share of the mean variance.
USUAL_ERROR = 0.05


@dataclass(frozen=True, eq=False)
class Basis:
    """Rows along orthonormal axes through the training rows' mean.

    Attributes:
        mean_squares: of each kind of rows, along each axis.
        test_squares: of each held-out row, rows × axes.
    """

    mean_squares: dict[Rows, Array]
    test_squares: Array

    @classmethod
    def of(cls, centred: dict[Rows, Array], axes: Array | None) -> "Basis":
        """Without `axes`, they are the columns."""
        mean_squares = {}
        for kind, rows in centred.items():
            along = rows if axes is None else rows @ axes
            mean_squares[kind] = np.einsum("ij,ij->j", along, along) / len(along)
            if kind == "test":
                test_squares = along**2
        return cls(mean_squares, test_squares)

    def shrunk_towards(self, shape: Array) -> list["DiagonalGaussian"]:
        """From the training rows' own variances to a multiple of `shape` with the same sum."""
        own = self.mean_squares["train"]
        target = shape * own.sum() / shape.sum()
        return [DiagonalGaussian(self, (1 - share) * own + share * target) for share in SHRINKAGES]


@dataclass(frozen=True, eq=False)
class DiagonalGaussian:
    """A model of the source. Its solution at a slope is by reverse water-filling."""

    basis: Basis
    variances: Array

    def potential(self, squares: Array, lam: float) -> tuple[Array, Array]:
        """φ and the distortion, of rows with these squares along the axes."""
        noise_shares = 1 / np.maximum(lam * self.variances, 1)
        phi = lam * squares @ noise_shares - np.log(noise_shares).sum()
        distortion = squares @ noise_shares**2 + (1 - noise_shares).sum() / lam
        return phi / 2, distortion / 2

    def mean_potential(self, rows: Rows, lam: float) -> tuple[float, float]:
        phi, distortion = self.potential(self.basis.mean_squares[rows], lam)
        return float(phi), float(distortion)


@dataclass(frozen=True)
class GaussianEstimates:
    estimates: list[DiagonalGaussian]

    @classmethod
    def of(
        cls, rows: dict[Rows, Array], weight: tuple[Array, Array] | None, principal_axes: bool
    ) -> "GaussianEstimates":
        """Diagonal covariances in up to three bases, each shrunk by several amounts.

        Args:
            rows: of each kind.
            weight: its eigenvalues and its eigenvectors, if the error is weighted.
            principal_axes: whether there is time for those of the training rows.
        """
        mean = rows["train"].mean(axis=0)
        centred = {kind: each - mean for kind, each in rows.items()}
        flat = np.ones(len(mean))
        estimates = Basis.of(centred, None).shrunk_towards(flat)
        if weight is not None:
            estimates += Basis.of(centred, weight[1]).shrunk_towards(weight[0])
        if principal_axes:
            basis = Basis.of(centred, np.linalg.eigh(centred["train"].T @ centred["train"])[1])
            estimates += basis.shrunk_towards(flat)
            # Other rows show the variances without bias, and their order takes out the noise.
            rising = isotonic_regression(basis.mean_squares["validation"]).x
            estimates.append(DiagonalGaussian(basis, rising))
        return cls(estimates)

    def best(self, lam: float) -> DiagonalGaussian:
        return min(self.estimates, key=lambda each: each.mean_potential("validation", lam)[0])

    @property
    def variances(self) -> Array:
        """The variances of the estimate that is best at a usual rate."""
        return self.best(1 / (USUAL_ERROR * self.estimates[0].variances.mean())).variances

    def point(self, lam: float) -> tuple[float, float]:
        """The rate and the distortion on the held-out rows."""
        phi, distortion = self.best(lam).mean_potential("test", lam)
        return phi - lam * distortion, distortion
