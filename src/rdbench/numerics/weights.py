"""The best weights for fixed atoms: a convex problem, solved by Newton's method (Wang 2007)."""

import numpy as np

from ..interface import Array
from .distortions import Distortion
from .potential import LOGIT_FLOOR

SQUARED_FLOOR = LOGIT_FLOOR / 4  # keeps the square of an exponential from underflowing
MOST_FOR_NEWTON = 1200  # atoms: Newton's step costs their cube, and Blahut–Arimoto's their number
RIDGE = 1e-11  # keeps the Hessian positive where two atoms coincide
MOST_LOSS = 0.9  # the share of its density that a row may lose in one step


def kernel_of(x: Array, points: Array, lam: float, distortion: Distortion) -> Array:
    """exp(−λρ), rows × atoms, up to a factor for each row."""
    logs = -lam * distortion.table(x, points)
    logs -= logs.max(axis=1, keepdims=True)
    return np.asarray(np.exp(np.maximum(logs, SQUARED_FLOOR, out=logs), out=logs))


def improve(kernel: Array, mass: Array, weights: Array) -> Array:
    """Better weights for atoms whose exp(−λρ) with each row is `kernel`, up to a row's factor."""
    if len(weights) <= MOST_FOR_NEWTON:
        return _newton(kernel, mass, weights)
    weights = np.maximum(weights, 0.1 * mass.min())
    for _ in range(30):  # Blahut–Arimoto
        weights *= (mass / (kernel @ weights + 1e-300)) @ kernel
    return np.asarray(weights)


def _newton(kernel: Array, mass: Array, weights: Array) -> Array:
    """One step on f(w) = Σ w − E log(K w), whose minimum over w ≥ 0 sums to 1.

    Args:
        kernel: K, rows × atoms.
        mass: each row's weight in E.
        weights: w, one for each atom. The step sets many to 0.
    """
    ratios = kernel / (kernel @ weights + 1e-100)[:, None]
    direction = _minimum_of_quadratic(ratios, mass, weights) - weights
    weights = weights + _step_length(ratios, mass, direction) * direction
    return np.asarray(weights / weights.sum())


def _minimum_of_quadratic(ratios: Array, mass: Array, weights: Array) -> Array:
    """The w ≥ 0 that is best for f's Taylor expansion, as a problem of least squares.

    With the ratios r = K/(K w), the gradient is 1 − E r and the Hessian is E r rᵀ = Uᵀ U. So the
    expansion is least where ‖U w′ − U w − U⁻ᵀ (E r − 1)‖ is. Scaling the Hessian to a diagonal of
    1 keeps it well conditioned.
    """
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls

    scaled = np.sqrt(mass)[:, None] * ratios
    scales = np.linalg.norm(scaled, axis=0) + 1e-30
    scaled /= scales
    scaled[scaled < 1e-30] = 0  # denormal products are slow
    hessian = scaled.T @ scaled + RIDGE * np.eye(len(weights))
    root = np.linalg.cholesky(hessian).T  # SciPy's would compete with NumPy's threads
    descent = solve_triangular(root, (mass @ ratios - 1) / scales, trans="T")
    best, _ = nnls(root, root @ (weights * scales) + descent, maxiter=100 * len(weights))
    return np.asarray(best / scales)


def _step_length(ratios: Array, mass: Array, direction: Array) -> float:
    """The best of 1, ½, ¼, … that empties no row: far tails cost f nothing, but make c large."""
    lengths = 0.5 ** np.arange(20)
    changes = np.outer(lengths, ratios @ direction)  # of each row's density, relative to it
    gains = np.log1p(np.maximum(changes, -MOST_LOSS)) @ mass - lengths * direction.sum()
    gains[changes.min(axis=1) < -MOST_LOSS] = -np.inf
    return float(lengths[np.argmax(gains >= gains.max() - 1e-15)])
