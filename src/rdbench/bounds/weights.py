"""The best weights for fixed atoms: a convex problem, solved by Newton's method (Wang 2007)."""

import numpy as np

from ..interface import Array

MOST_FOR_NEWTON = 1200  # atoms


def improve(kernel: Array, mass: Array, weights: Array) -> Array:
    """Better weights for atoms whose exp(−λρ) with each row is `kernel`, up to a row's factor."""
    if len(weights) <= MOST_FOR_NEWTON:
        return _newton(kernel, mass, weights)
    weights = np.maximum(weights, 0.1 * mass.min())
    for _ in range(30):  # Blahut–Arimoto
        weights *= (mass / (kernel @ weights + 1e-300)) @ kernel
    return np.asarray(weights)


def _newton(kernel: Array, mass: Array, weights: Array) -> Array:
    """One step on Σ w − E log(K w), whose minimum over w ≥ 0 sums to 1. It sets many to 0."""
    from scipy.linalg import cholesky, solve_triangular
    from scipy.optimize import nnls

    ratios = kernel / (kernel @ weights + 1e-100)[:, None]
    scaled = np.sqrt(mass)[:, None] * ratios
    scales = np.linalg.norm(scaled, axis=0) + 1e-30
    scaled /= scales
    scaled[scaled < 1e-30] = 0  # denormal products are slow
    root = cholesky(scaled.T @ scaled + 1e-11 * np.eye(len(weights)))
    gradient = solve_triangular(root, (mass @ ratios - 1) / scales, trans="T")
    target = (
        nnls(root, root @ (weights * scales) + gradient, maxiter=100 * len(weights))[0] / scales
    )
    # A full step may empty the far tails, which cost the objective nothing but make c large there.
    steps = 0.5 ** np.arange(20)
    changes = np.outer(steps, ratios @ (target - weights))
    gains = np.log1p(np.maximum(changes, -0.9)) @ mass - steps * (target - weights).sum()
    gains[changes.min(axis=1) < -0.9] = -np.inf
    weights = weights + steps[np.argmax(gains >= gains.max() - 1e-15)] * (target - weights)
    weights /= weights.sum()
    return np.asarray(weights)
