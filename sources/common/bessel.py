"""Bessel functions of high order, where those of libraries underflow."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

from rdbench.interface import Array

# The polynomials u_k(p)/p^k of Debye's expansion, in powers of p² (DLMF 10.41.10).
DEBYE = (
    np.array([1]),
    np.array([3, -5]) / 24,
    np.array([81, -462, 385]) / 1152,
    np.array([30375, -369603, 765765, -425425]) / 414720,
    np.array([4465125, -94121676, 349922430, -446185740, 185910725]) / 39813120,
)
SERIES_LIMIT = 200  # past it the next term of the expansion is under 1e-12


def log_scaled_0f1(b: float, z: Array) -> Array:
    """log ₀F₁(; b; z²/4) − z: by its series for small z, and by Debye's expansion for large.

    Args:
        b: half the dimension, for a sphere.
        z: arguments of at least 0, in any shape.

    Returns:
        The values, in the shape of z.
    """
    order = abs(b - 1)
    result = np.empty_like(z)
    small = np.hypot(order, z) < SERIES_LIMIT
    if small.any():
        quarter = z[small] ** 2 / 4
        total = np.ones(small.sum())
        for k in range(30 + int(z[small].max()), 0, -1):
            total = 1 + total * quarter / (k * (b + k - 1))
        result[small] = np.log(total) - z[small]
    z = z[~small]
    s = np.hypot(order, z)
    series = sum(polyval((order / s) ** 2, u) * s**-k for k, u in enumerate(DEBYE))
    # In one dimension the order is −½, whose Bessel function agrees with that of ½ this far out.
    power = -order * np.log((order + s) / 2) + (np.log(z / 2) if b < 1 else 0)
    tail = order**2 / (s + z) - np.log(2 * np.pi * s) / 2 + np.log(series)
    result[~small] = math.lgamma(b) + power + tail
    return result


FRACTION_DEPTH = 200  # each level at least halves the error


def perron_tail(dim: int, z: float) -> float:
    """T in I_{d/2}(z) / I_{d/2−1}(z) = z/(d + z − T), by Perron's continued fraction.

    The ratio's distance from 1 follows from T without any cancellation.
    """
    tail = 0.0
    for k in range(FRACTION_DEPTH, 0, -1):
        tail = (dim + 2 * k - 1) * z / (dim + k + 2 * z - tail)
    return tail
