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

TILE = 1 << 17  # pairs at a time: such arrays stay in the cache
TILE_ATOMS = 512
QUADRATIC = 12  # dimensions, up to which a Gaussian is best taken as linear in x xᵀ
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
    centre = np.median(x[:: max(1, len(x) // 1000)], axis=0)
    rows = TILE // min(size, TILE_ATOMS) * (2 if x.shape[1] > 128 else 1)
    if isinstance(solution, Atoms):
        parts = _atoms(solution.points[alive], np.log(weights[alive]), lam, distortion, centre)
    else:
        gaussians = Gaussians(solution.means[alive], solution.factors[alive], weights[alive], lam)
        near = x.shape[1] <= QUADRATIC and lam * ((x - centre) ** 2).sum(1).max() < EXPANDED_LIMIT
        parts, rows = (gaussians.by_products(centre), rows) if near else (gaussians.by_axes, 1024)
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


def _lower(logits: Array) -> Array:
    """Make each column's largest 0, in place, and return what it was."""
    top: Array = logits.max(axis=0)
    logits -= top
    np.maximum(logits, FLOOR, out=logits)
    return top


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
            top = _lower(logits)
            shares = np.exp(logits)
            total, prior = summed[some].T @ shares
            cost = (prior - np.einsum("nm,nm->m", shares, logits)) / total - top
            yield top + np.log(total), np.maximum(cost, 0) / lam

    return parts


class Gaussians:
    """In the axes of a factor, with deviations s, the covariance A Aᵀ + I/λ is (1 + λs²)/λ."""

    def __init__(self, means: Array, factors: Array, weights: Array, lam: float) -> None:
        self.means, self.lam = means, lam
        self.axes, deviations, _ = np.linalg.svd(factors, full_matrices=False)
        with np.errstate(over="ignore"):
            shrink = 1 / (1 + lam * deviations**2)
            self.bias = np.log(weights) - np.log1p(lam * deviations**2).sum(axis=1) / 2
        self.spread = (1 - shrink).sum(axis=1) / lam
        self.powers = np.stack([np.ones_like(shrink), shrink, shrink**2], axis=1)

    def by_axes(self, x: Array) -> Iterator[Part]:
        columns, step = np.ascontiguousarray(x.T), max(1, TILE // x.size)
        for start in range(0, len(self.means), step):
            some = slice(start, start + step)
            offset = columns - self.means[some, :, None]
            along = self.axes[some].mT @ offset
            plain, once, twice = (self.powers[some] @ along**2).transpose(1, 0, 2)
            norms = np.einsum("kdm,kdm->km", offset, offset)
            if self.lam * norms.max() < EXPANDED_LIMIT:
                across = norms - plain
            else:
                across = ((offset - self.axes[some] @ along) ** 2).sum(axis=1)
            logs = self.bias[some, None] - self.lam / 2 * (across + once)
            yield _average(logs, (across + twice + self.spread[some, None]) / 2)

    def by_products(self, centre: Array) -> Callable[[Array], Iterator[Part]]:
        """Logit and distortion are quadratic forms in (x, 1), so each is one matrix product."""
        n, dim = self.means.shape
        i, j = np.triu_indices(dim + 1)
        offset = np.dstack([np.tile(np.eye(dim), (n, 1, 1)), centre - self.means])

        def coefficients(power: int) -> Array:
            metric = np.eye(dim) - self.axes * (1 - self.powers[:, None, power]) @ self.axes.mT
            halves: Array = (offset.mT @ metric @ offset)[:, i, j] * np.where(i == j, 0.5, 1)
            return halves

        logs, distortions = -self.lam * coefficients(1), coefficients(2)
        logs[:, -1] += self.bias
        distortions[:, -1] += self.spread / 2

        def parts(x: Array) -> Iterator[Part]:
            columns = np.vstack([(x - centre).T, np.ones(len(x))])
            products = columns[i] * columns[j]
            for start in range(0, n, TILE_ATOMS):
                logits = logs[start : start + TILE_ATOMS] @ products
                top = _lower(logits)
                shares = np.exp(logits, out=logits)
                total, summed = (
                    shares.sum(axis=0),
                    distortions[start : start + TILE_ATOMS].T @ shares,
                )
                yield top + np.log(total), np.einsum("fm,fm->m", summed, products) / total

        return parts
