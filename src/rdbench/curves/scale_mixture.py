"""Gaussians of one shape and many sizes. They suit rows that differ in loudness, and outliers."""

from dataclasses import dataclass

import numpy as np

from ..interface import Array

SIZES = np.geomspace(1e-6, 1e14, 61)  # of the variances, as multiples of the usual row's
LEAST_WEIGHT = 1e-5
SWEEPS = 20


@dataclass(frozen=True, eq=False)
class ScaleMixture:
    centre: Array
    axes: Array | None
    variances: Array
    weights: Array

    @classmethod
    def of(cls, train: Array, validation: Array, principal_axes: bool) -> "ScaleMixture":
        """Each row counts by its direction alone, so that no outlier decides the shape."""
        centre = train.mean(axis=0)
        for _ in range(5):
            sizes = _sizes(train - centre)
            centre = np.average(train, axis=0, weights=1 / np.maximum(sizes, np.median(sizes)))
        rows = (train - centre) / np.sqrt(_sizes(train - centre))[:, None]
        has_axes = principal_axes and len(rows) > 2 * rows.shape[1]
        axes = np.linalg.eigh(rows.T @ rows)[1] if has_axes else None
        unit = np.median(_sizes(train - centre))
        squares = (
            _squares(
                np.vstack([train[:: 1 + len(train) // len(validation)], validation]), centre, axes
            )
            / unit
        )
        shape = np.ones(len(centre))
        for _ in range(5):
            sizes = np.maximum((squares / shape).mean(axis=1), SIZES[0])
            shape = (squares / sizes[:, None]).mean(axis=0) + 1e-12
            shape /= shape.mean()
        sizes = np.maximum((squares / shape).mean(axis=1), SIZES[0])
        nearest = abs(np.log(sizes[:, None] / SIZES)).argmin(axis=1)
        weights = np.bincount(nearest, minlength=len(SIZES)) / len(sizes)
        return cls(centre, axes, unit * shape, weights)

    def squares(self, x: Array) -> Array:
        return _squares(x, self.centre, self.axes)

    def refitted(self, squares: Array, lam: float) -> "ScaleMixture":
        """With the weights that suit these rows at this slope, by Blahut and Arimoto's rule."""
        logs = self._terms(squares, lam)[0]
        terms = np.exp(logs - logs.max(axis=1, keepdims=True))
        weights = self.weights + LEAST_WEIGHT
        for _ in range(SWEEPS):
            weights = weights * (terms.T @ (1 / (terms @ weights))) / len(terms) + LEAST_WEIGHT
        return ScaleMixture(self.centre, self.axes, self.variances, weights / weights.sum())

    def potential(self, squares: Array, lam: float) -> tuple[Array, Array]:
        """φ and the distortion, of rows with these squares along the axes."""
        logs, distortions = self._terms(squares, lam)
        return mixed(logs.T + np.log(self.weights)[:, None], distortions.T)

    def _terms(self, squares: Array, lam: float) -> tuple[Array, Array]:
        """−φ and the distortion under each size: rows × sizes."""
        noise_shares = 1 / np.maximum(np.outer(lam * self.variances, SIZES), 1)
        phi = squares @ (lam * noise_shares) - np.log(noise_shares).sum(axis=0)
        distortions = squares @ noise_shares**2 + (1 - noise_shares).sum(axis=0) / lam
        return -phi / 2, distortions / 2


def mixed(logs: Array, distortions: Array) -> tuple[Array, Array]:
    """φ and the distortion of a mixture, from log w − φ and the distortion of its parts × rows."""
    top = logs.max(axis=0)
    terms = np.exp(logs - top)
    total = terms.sum(axis=0)
    return -top - np.log(total), (terms * distortions).sum(axis=0) / total


def _sizes(centred: Array) -> Array:
    squares = (centred**2).mean(axis=1)
    return np.asarray(np.maximum(squares, 1e-12 * squares.mean()))


def _squares(x: Array, centre: Array, axes: Array | None) -> Array:
    return np.asarray((x - centre if axes is None else (x - centre) @ axes) ** 2)
