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
    check_shapes({name: array.shape for name, array in arrays.items()})
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(f"{name} has a value that is NaN or infinite")
    means = arrays["means"].reshape(len(arrays["means"]), -1)
    weights = normalised(arrays.get("weights"), len(means), "means")
    if "factors" in arrays:
        factors = arrays["factors"].reshape(*means.shape, -1)
        axes, deviations, _ = np.linalg.svd(factors, full_matrices=False)
        variances = deviations**2
    else:
        variances, axes = _eigen(arrays["covariances"].reshape(*means.shape, -1))
    alive = weights > 0
    return Components(weights[alive], means[alive], axes[alive], variances[alive])


def check_shapes(shapes: dict[str, tuple[int, ...]]) -> None:
    """Raises InputError for what is wrong or too large, before any of it has to be read."""
    if "means" not in shapes or ("factors" in shapes) == ("covariances" in shapes):
        raise InputError("a mixture needs `means`, and either `factors` or `covariances`")
    means = shapes["means"]
    if len(means) not in (1, 2) or 0 in means:
        raise InputError(f"means have the shape {means}; give a row for each Gaussian")
    count, dim = (*means, 1)[:2]
    if count > MAX_GAUSSIANS or dim > MAX_DIM:
        raise InputError(
            f"means of shape {count, dim} are over the limit of {MAX_GAUSSIANS:,} Gaussians in "
            f"{MAX_DIM} dimensions"
        )
    name = "factors" if "factors" in shapes else "covariances"
    shape = shapes[name]
    if dim == 1 and shape in ((count,), (count, 1)):  # in one dimension, a number will do
        return
    columns = dim if name == "covariances" else "rank"
    if len(shape) != 3 or shape[:2] != (count, dim) or columns not in ("rank", shape[2]):
        raise InputError(
            f"{name} have the shape {shape}; for means of shape {count, dim} it must be "
            f"({count}, {dim}, {columns})"
        )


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
