"""The potential and the distortion of each of several Gaussians, as in a mixture or a tree.

For ν = N(m, A Aᵀ) under squared error, let C = A Aᵀ + I/λ. Then

    −φ(x) = −½ log det(λC) − ½ (x − m)ᵀ C⁻¹ (x − m)
     D(x) = ½ ‖C⁻¹ (x − m)‖²/λ² + ½ (d − tr C⁻¹/λ)/λ

Along an axis of A with deviation s, C⁻¹/λ is the *shrinkage* 1/(1 + λs²). Across them all it is 1.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..interface import Array
from ..numerics.potential import EXPANDED_LIMIT, INFINITE_COST

# A factor is reduced only if it has this many more columns than rows, because that changes its
# draws.
SPARE_COLUMNS = 256


class GaussianPotentials:
    """n Gaussians, from `means`, n × d, and `factors`, n × d × r."""

    def __init__(self, means: Array, factors: Array, lam: float) -> None:
        self.means = means
        self.lam = lam
        self.axes, deviations, _ = np.linalg.svd(factors, full_matrices=False)
        shrinkage = 1 / (1 + lam * deviations**2)
        self.half_log_det = np.log1p(lam * deviations**2).sum(axis=1) / 2
        self.spread = (deviations**2 * shrinkage).sum(axis=1)  # the second term of 2D
        self.variances_given_a_row = deviations**2 * shrinkage
        self.powers = np.stack([shrinkage, shrinkage**2], axis=1)

    def tabulate(self, centre: Array) -> Callable[[Array], tuple[Array, Array]]:
        """A function from rows near `centre` to −φ and D, each Gaussians × rows."""
        count, dim, rank = self.axes.shape
        means = self.means - centre
        if not self.lam * (means**2).sum(axis=1).max() < EXPANDED_LIMIT:
            return self._subtracted
        polynomials = self.as_polynomials(centre) if is_dense(dim, rank) else None
        onto_axes = self.axes.mT.reshape(count * rank, dim)
        means_on_axes = self.axes.mT @ means[:, :, None]

        def tables(x: Array) -> tuple[Array, Array]:
            centred = x - centre
            norms = np.einsum("md,md->m", centred, centred)
            if not self.lam * norms.max() < EXPANDED_LIMIT:
                return self._subtracted(x)
            if polynomials:
                features = products(centred)
                return polynomials[0] @ features, polynomials[1] @ features
            along = (onto_axes @ centred.T).reshape(count, rank, len(x)) - means_on_axes
            across = (means**2).sum(axis=1)[:, None] - 2 * means @ centred.T + norms
            across -= np.einsum("nrm,nrm->nm", along, along)
            return self._tables(along, across)

        return tables

    def draw_given(self, x: Array, picks: Array, rng: Generator) -> Array:
        """For each row, a draw of the best channel of the Gaussian that is picked for it."""
        y = self.means[picks]
        for j in np.unique(picks):
            rows = np.flatnonzero(picks == j)
            variances = self.variances_given_a_row[j]
            along = self.lam * variances * ((x[rows] - self.means[j]) @ self.axes[j])
            along += np.sqrt(variances) * rng.standard_normal(along.shape)
            y[rows] += along @ self.axes[j].T
        return np.asarray(y)

    def _subtracted(self, x: Array) -> tuple[Array, Array]:
        """The tables for rows or means that are far from the centre. It is slow and precise."""
        count, _, rank = self.axes.shape
        along = np.empty((count, rank, len(x)))
        across = np.empty((count, len(x)))
        for j, (mean, axes) in enumerate(zip(self.means, self.axes, strict=True)):
            along[j] = axes.T @ (x - mean).T
            across[j] = (((x - mean).T - axes @ along[j]) ** 2).sum(axis=0)
        logs, distortions = self._tables(along, across)
        # Unlike maximum and minimum, these also replace the NaN that an overflow leaves.
        return np.fmax(logs, -INFINITE_COST), np.fmin(distortions, INFINITE_COST / self.lam)

    def _tables(self, along: Array, across: Array) -> tuple[Array, Array]:
        """From x − m along each Gaussian's axes, and the squared length of the rest of it."""
        shrunk, twice_shrunk = (self.powers @ along**2).transpose(1, 0, 2)
        logs = -self.half_log_det[:, None] - self.lam / 2 * (across + shrunk)
        return logs, (across + twice_shrunk + self.spread[:, None]) / 2

    def as_polynomials(self, centre: Array) -> tuple[Array, Array]:
        """The coefficients of −φ and of D on `products(x - centre)`, each Gaussians × products."""
        logs = -self.lam * self._quadratic_form(centre, power=1)
        logs[:, -1] -= self.half_log_det
        distortions = self._quadratic_form(centre, power=2)
        distortions[:, -1] += self.spread / 2
        return logs, distortions

    def _quadratic_form(self, centre: Array, power: int) -> Array:
        """The coefficients of ½ (x − m)ᵀ (C⁻¹/λ)^power (x − m)."""
        count, dim = self.means.shape
        identity = np.eye(dim)
        to_offset = np.dstack([np.tile(identity, (count, 1, 1)), centre - self.means])
        metric = identity - self.axes * (1 - self.powers[:, None, power - 1]) @ self.axes.mT
        form = to_offset.mT @ metric @ to_offset
        i, j = np.triu_indices(dim + 1)
        return np.asarray(form[:, i, j] * np.where(i == j, 0.5, 1))


def narrowed(factors: Array) -> Array:
    """Factors of the same covariances, without columns that would only take up memory."""
    dim, rank = factors.shape[-2:]
    if rank <= dim + SPARE_COLUMNS:
        return factors
    return np.asarray(np.linalg.qr(factors.mT, mode="r")).mT


def largest_radius(factors: Array) -> float:
    """A Gaussian's radius is the root of its total variance."""
    return float(np.sqrt(np.einsum("...dr,...dr->...", factors, factors).max()))


def is_dense(dim: int, rank: int) -> bool:
    """Whether the d² products of a row cost less than its projections."""
    return dim <= min(max(3 * rank, 12), 64)


def products(x: Array) -> Array:
    """The product of every two entries of (x, 1), as products × rows. The last is 1."""
    columns = np.vstack([x.T, np.ones(len(x))])
    i, j = np.triu_indices(len(columns))
    return np.asarray(columns[i] * columns[j])


def factors_at_slope(factors: Array, fitted: float, lam: float) -> Array:
    """Orthogonal factors that keep C at another slope, as far as that is possible."""
    variances = (factors**2).sum(axis=-2, keepdims=True)
    wanted = np.maximum(variances + 1 / fitted - 1 / lam, 0)
    ratios = np.divide(wanted, variances, out=np.zeros_like(wanted), where=variances > 0)
    return np.asarray(factors * np.sqrt(ratios))
