"""The potential φ(x) = −log ∫ exp(−λρ(x, y)) ν(dy) of a solution, in float64.

This is the judge's arithmetic. No solver may import it.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from .interface import Array, Atoms, Distortion, Mixture
from .machine import cores

TILE = 1 << 16  # pairs at a time: two such arrays fit a core's cache
TILE_ATOMS = 512
FLOOR = -700.0  # exp is slow where it underflows

# Where λ‖x‖² passes this, ‖x‖² − 2x·y + ‖y‖² has lost too many digits, so we subtract directly.
EXPANDED_LIMIT = 1e6

T = TypeVar("T")
Part = tuple[Array, Array]  # for each row: −φ of some components, and their mean distortion


THREADS: ContextVar[int | None] = ContextVar("threads", default=None)
"""The judge's share of the cores, while other runs are timed on the rest."""


@cache
def blas() -> ThreadpoolController:
    return ThreadpoolController()


def over_tiles(function: Callable[[Array], T], x: Array, rows: int) -> list[T]:
    """`function` of each tile of rows, in parallel."""

    def one(start: int) -> T:
        with np.errstate(all="ignore"):  # the caller checks that the result is finite
            return function(np.asarray(x[start : start + rows], dtype=np.float64))

    if len(x) <= rows:
        return [one(0)]
    threads = THREADS.get() or len(cores())
    with blas().limit(limits=1, user_api="blas"), ThreadPoolExecutor(threads) as pool:
        return list(pool.map(one, range(0, len(x), rows)))


def costs(x: Array, y: Array, distortion: Distortion) -> Array:
    """ρ between each row of x and each of y, by direct subtraction."""
    from scipy.spatial.distance import cdist

    metric, scale = {
        "squared": ("sqeuclidean", 0.5),
        "absolute": ("cityblock", 1.0),
        "hamming": ("hamming", x.shape[1]),
    }[distortion]
    return np.asarray(scale * cdist(x, y, metric))


def potential(
    x: Array, solution: Atoms | Mixture, lam: float, distortion: Distortion = "squared"
) -> tuple[Array, Array]:
    """For each row of x: φ, and the expected distortion under the channel that attains it."""
    size = len(solution.points if isinstance(solution, Atoms) else solution.means)
    wide = distortion == "squared" and 128 < x.shape[1] < len(x)
    if wide and (flat := _flatten(solution)):
        return _in_subspace(x, *flat, lam)
    weights = np.full(size, 1 / size) if solution.weights is None else solution.weights
    alive = weights > 0
    if isinstance(solution, Atoms):
        centre = np.median(x[:: max(1, len(x) // 1000)], axis=0)
        parts = _atoms(solution.points[alive], np.log(weights[alive]), lam, distortion, centre)
        rows = TILE // min(size, TILE_ATOMS) * (4 if x.shape[1] > 128 else 1)
    else:
        parts = _gaussians(solution.means[alive], solution.factors[alive], weights[alive], lam)
        rows = 1024
    tiles = over_tiles(lambda tile: _merge(parts(tile)), x, min(rows, 8192))
    return -np.concatenate([t[0] for t in tiles]), np.concatenate([t[1] for t in tiles])


def _flatten(solution: Atoms | Mixture) -> tuple[Atoms | Mixture, Array, Array] | None:
    """The solution within a small subspace that holds it all, with that space's origin and axes."""
    centres = solution.points if isinstance(solution, Atoms) else solution.means
    origin, dim = centres[0], centres.shape[1]
    vectors = centres - origin
    if isinstance(solution, Mixture):
        vectors = np.r_[vectors, solution.factors.mT.reshape(-1, dim)]
    if len(vectors) < dim or not 0 < (scale := abs(vectors).max()) < 1e100:
        return None
    powers, axes = np.linalg.eigh(vectors.T @ vectors)
    axes = axes[:, powers > 1e-13 * powers[-1]]
    if axes.shape[1] > dim / 2 or abs(vectors - vectors @ axes @ axes.T).max() > 1e-11 * scale:
        return None
    if isinstance(solution, Atoms):
        return Atoms(vectors @ axes, solution.weights), origin, axes
    flat = Mixture((centres - origin) @ axes, axes.T @ solution.factors, solution.weights)
    return flat, origin, axes


def _in_subspace(
    x: Array, flat: Atoms | Mixture, origin: Array, axes: Array, lam: float
) -> tuple[Array, Array]:
    """What lies across the subspace adds the same distortion to every reproduction."""

    def split(tile: Array) -> tuple[Array, Array]:
        along = (tile - origin) @ axes
        return along, ((tile - origin - along @ axes.T) ** 2).sum(axis=1) / 2

    along, across = map(np.concatenate, zip(*over_tiles(split, x, 1024), strict=True))
    phi, distortions = potential(along, flat, lam)
    return phi + lam * across, distortions + across


def _merge(parts: Iterable[Part]) -> Part:
    logs, distortions = map(np.array, zip(*parts, strict=True))
    return _average(logs, distortions)


def _average(logs: Array, distortions: Array) -> Part:
    top = logs.max(axis=0)
    shares = np.exp(np.maximum(logs - top, FLOOR))
    total = shares.sum(axis=0)
    return top + np.log(total), np.einsum("jm,jm->m", shares, distortions) / total


def _atoms(
    points: Array, log_weights: Array, lam: float, distortion: Distortion, centre: Array
) -> Callable[[Array], Iterator[Part]]:
    y = points - centre
    with np.errstate(over="ignore"):
        right = np.c_[lam * y, log_weights - lam / 2 * np.einsum("nd,nd->n", y, y), np.ones(len(y))]
    summed = np.c_[np.ones(len(y)), log_weights]

    def parts(x: Array) -> Iterator[Part]:
        centred = x - centre
        norms = lam * np.einsum("md,md->m", centred, centred)
        expand = distortion == "squared" and norms.max() < EXPANDED_LIMIT
        left = np.c_[centred, np.ones(len(x)), -norms / 2]
        for start in range(0, len(points), TILE_ATOMS):
            some = slice(start, start + TILE_ATOMS)
            if expand:
                logits = right[some] @ left.T
            else:
                logits = log_weights[some, None] - lam * costs(points[some], x, distortion)
            top = logits.max(axis=0)
            logits -= top
            np.maximum(logits, FLOOR, out=logits)
            shares = np.exp(logits)
            total, prior = summed[some].T @ shares
            cost = (prior - np.einsum("nm,nm->m", shares, logits)) / total - top
            yield top + np.log(total), np.maximum(cost, 0) / lam

    return parts


def _gaussians(
    means: Array, factors: Array, weights: Array, lam: float
) -> Callable[[Array], Iterator[Part]]:
    """In the axes of a factor, with deviations s, the covariance A Aᵀ + I/λ is (1 + λs²)/λ."""
    axes, deviations, _ = np.linalg.svd(factors, full_matrices=False)
    with np.errstate(over="ignore"):
        shrink = 1 / (1 + lam * deviations**2)
        bias = np.log(weights) - np.log1p(lam * deviations**2).sum(axis=1) / 2
    spread = (1 - shrink).sum(axis=1) / lam
    powers = np.stack([np.ones_like(shrink), shrink, shrink**2], axis=1)

    def parts(x: Array) -> Iterator[Part]:
        columns, step = np.ascontiguousarray(x.T), max(1, 2 * TILE // x.size)
        for start in range(0, len(means), step):
            some = slice(start, start + step)
            offset = columns - means[some, :, None]
            along = axes[some].mT @ offset
            plain, once, twice = (powers[some] @ along**2).transpose(1, 0, 2)
            norms = np.einsum("kdm,kdm->km", offset, offset)
            if lam * norms.max() < EXPANDED_LIMIT:
                across = norms - plain
            else:
                across = ((offset - axes[some] @ along) ** 2).sum(axis=1)
            logs = bias[some, None] - lam / 2 * (across + once)
            yield _average(logs, (across + twice + spread[some, None]) / 2)

    return parts
