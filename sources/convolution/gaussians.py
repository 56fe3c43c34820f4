"""The Gaussians of a mixture, from the arrays that a user gives."""

from typing import NamedTuple

import numpy as np

from rdbench.interface import Array, InputError

from ..common.fields import MAX_DIM
from .measure import normalised

ARRAYS = ("means", "factors", "covariances", "weights")
MAX_GAUSSIANS = 10_000
ROUNDING = 1e-6  # float32 may change a covariance by this share of its largest variance


class Components(NamedTuple):
    """The covariance of each is axes · diag(variances) · axesᵀ."""

    weights: Array
    means: Array
    """n × d."""
    axes: Array
    """n × d × r, with orthonormal columns."""
    variances: Array
    """n × r."""


def gaussians_of(arrays: dict[str, Array]) -> Components:
    """Those with a positive weight. Raises InputError, which names the array at fault."""
    if "means" not in arrays or ("factors" in arrays) == ("covariances" in arrays):
        raise InputError("a mixture needs `means`, and either `factors` or `covariances`")
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(f"{name} has a value that is NaN or infinite")
    means = _means(arrays["means"])
    weights = normalised(arrays.get("weights"), len(means), "means")
    if "factors" in arrays:
        factors = _matrices("factors", arrays["factors"], means)
        axes, deviations, _ = np.linalg.svd(factors, full_matrices=False)
        variances = deviations**2
    else:
        variances, axes = _eigen(_matrices("covariances", arrays["covariances"], means))
    alive = weights > 0
    return Components(weights[alive], means[alive], axes[alive], variances[alive])


def _means(means: Array) -> Array:
    if means.ndim not in (1, 2) or not means.size:
        raise InputError(f"means have the shape {means.shape}; give a row for each Gaussian")
    means = means.reshape(len(means), -1)
    if len(means) > MAX_GAUSSIANS or means.shape[1] > MAX_DIM:
        raise InputError(
            f"means of shape {means.shape} are over the limit of {MAX_GAUSSIANS:,} Gaussians in "
            f"{MAX_DIM} dimensions"
        )
    return means


def _matrices(name: str, array: Array, means: Array) -> Array:
    """A matrix for each mean. In one dimension, a number will do."""
    count, dim = means.shape
    if dim == 1 and array.shape in ((count,), (count, 1)):
        return array.reshape(count, 1, 1)
    columns = dim if name == "covariances" else "rank"
    if array.ndim != 3 or array.shape[:2] != means.shape or columns not in ("rank", array.shape[2]):
        raise InputError(
            f"{name} have the shape {array.shape}; for means of shape {means.shape} it must be "
            f"({count}, {dim}, {columns})"
        )
    return array


def _eigen(covariances: Array) -> tuple[Array, Array]:
    variances, axes = np.linalg.eigh(covariances)
    for j, covariance in enumerate(covariances):
        tolerance = ROUNDING * abs(variances[j]).max()
        if abs(covariance - covariance.T).max() > tolerance:
            raise InputError(
                f"covariances[{j}] is not symmetric; if it is a square root, give it in `factors`"
            )
        if variances[j, 0] < -tolerance:
            raise InputError(
                f"covariances[{j}] is not positive semi-definite: it has the eigenvalue "
                f"{variances[j, 0]:.3g}"
            )
    return variances.clip(min=0), axes
