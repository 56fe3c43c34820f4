"""The optimum of a finite source at one slope, with a certificate.

With K = exp(−λC), the objective L(w) = −Σ p log(K w) is convex in the weights w. With
c = (p / K w) K, every w gives L(w) − log max c ≤ F ≤ L(w).

`weights.improve` suits atoms that come and go a few at a time. Here any number of letters may be
in use, be alike or be about to enter, and an interior-point method takes some 20 steps regardless.
"""

import numpy as np

from ..interface import Array, Truth

TOLERANCE = 1e-11
STEPS = 300
LEAST_LOG = -345.0  # of the kernel: smaller entries count as 0, so that no product is denormal
FAINT = 1e-5  # times 1/λ: a cost that hardly counts
PROHIBITIVE = 70.0  # times 1/λ: a cost that is hardly ever paid


def finite_optimum(probabilities: Array, costs: Array, lam: float) -> tuple[Truth, Array]:
    """The optimum, and the weight of each reproduction letter.

    Args:
        probabilities: of the a symbols.
        costs: a × b. Each symbol that occurs has a finite one.
        lam: the slope λ.
    """
    p = probabilities[probabilities > 0]
    costs = costs[probabilities > 0]
    letter = _single_letter(p, costs, lam)
    if letter is not None:
        distortion = float(p @ costs[:, letter])
        weights = (np.arange(costs.shape[1]) == letter).astype(np.float64)
        return Truth("exact", lam * distortion, 0.0, distortion, 0.0), weights
    least = costs.min(axis=1)
    logs = -lam * (costs - least[:, None])
    kernel = np.exp(np.where(logs > LEAST_LOG, logs, -np.inf))
    weights, width = _interior_point(p, kernel)
    density = kernel @ weights
    excess = p @ (kernel * np.where(kernel > 0, costs - least[:, None], 0) @ weights / density)
    rate = max(float(-p @ np.log(density) - lam * excess), 0.0)
    distortion = float(p @ least + excess)
    return Truth("exact", rate + lam * distortion, rate, distortion, width), weights


def is_resolved(probabilities: Array, costs: Array, lam: float, truth: Truth) -> bool:
    """Whether the distortion is certain too, and not only the objective.

    If λ times every cost that is paid is tiny, then all weights have nearly the same objective.
    """
    p = probabilities[probabilities > 0]
    costs = costs[probabilities > 0]
    excess = costs - costs.min(axis=1, keepdims=True)
    paid = float(excess[lam * excess < PROHIBITIVE].max())
    is_rounding = paid <= 1e-9 * min(excess[np.isfinite(excess)].max(), 1)
    if lam * paid > FAINT or is_rounding or _single_letter(p, costs, lam) is not None:
        return True
    # Some letters tie. The optimum's distortion is then within λ · paid² of theirs.
    return bool(abs(truth.distortion - (p @ costs).min()) <= (lam * paid + 1e-12) * paid)


def _single_letter(p: Array, costs: Array, lam: float) -> int | None:
    """The letter that is optimal alone, if one is. This test keeps its digits at any slope."""
    letter = int((p @ costs).argmin())
    if np.isinf(costs[:, letter]).any():
        return None
    with np.errstate(over="ignore"):
        c_less_one = p @ np.expm1(lam * (costs[:, [letter]] - costs))
    return letter if c_less_one.max() <= 0 else None


def _interior_point(p: Array, kernel: Array) -> tuple[Array, float]:
    """Minimise Σ w − Σ p log(K w) over w ≥ 0, by Newton steps on 1 − c = s and w s = μ → 0.

    Returns the weights, and log max c.
    """
    from scipy.linalg import cho_solve

    letters = kernel.shape[1]
    weights = np.full(letters, 1 / letters)
    slack = np.ones(letters)
    centring = 0.3
    for _ in range(STEPS):
        density = kernel @ weights
        c = (p / density) @ kernel
        width = float(np.log(c.max() * weights.sum()))
        if width < TOLERANCE:
            break
        target = max(centring * (weights @ slack), TOLERANCE / 10) / letters
        # The step is relative to the weights, which keeps the system well scaled.
        scaled = kernel * weights * (np.sqrt(p) / density)[:, None]
        scaled[scaled < 1e-100] = 0
        system = scaled.T @ scaled
        system[np.diag_indices(letters)] += weights * slack + 1e-14 * system.diagonal()
        # SciPy's Cholesky has threads of its own, which would compete with NumPy's.
        upper = np.linalg.cholesky(system).T
        change = cho_solve((upper, False), target - weights * (1 - c), check_finite=False)
        slack_change = target / (weights * slack) - 1 - change
        length = min(1.0, 0.99 / max(-change.min(), -slack_change.min(), 1e-9))
        weights = weights * (1 + length * change)
        slack = slack * (1 + length * slack_change)
        centring = max(0.05, (1 - length) ** 2)
    return weights / weights.sum(), max(width, 0.0)
