"""The potential φ(x) = −log Σ_j w_j exp(−λρ(x, y_j)) of atoms, and the sums that it is made of."""

from collections.abc import Callable, Iterator

import numpy as np

from ..interface import Array, Atoms
from .distortions import SQUARED, Distortion
from .pruning import pruned_potential
from .rows import TILE, over_tiles
from .subspace import WIDE, narrow_span, split, worth_a_look

TILE_ATOMS = 512  # with TILE, the shape at which the matrix product of a tile runs fastest
MOST_ROWS = 8192  # in a tile, so that there are tiles enough for every core
MANY_ATOMS, MANY_ROWS = 2000, 1000  # from which it pays to look for pairs that can be skipped
FLOOR = -700.0  # exp is slow where it underflows

INFINITE = 1e100  # stands for an infinite λρ, which a row's other atoms may make up for
# Where λ‖x‖² passes this, ‖x‖² − 2x·y + ‖y‖² has lost too many digits, so we subtract directly.
EXPANDED_LIMIT = 1e6

# For each row, over some of the components: log Σ_j w_j exp(−λρ_j), and their mean distortion.
Part = tuple[Array, Array]
Parts = Callable[[Array], Iterator[Part]]


def potential(
    x: Array, atoms: Atoms, lam: float, distortion: Distortion = SQUARED
) -> tuple[Array, Array]:
    """φ(x), and the distortion Σ_j k_j(x) ρ(x, y_j) with k_j(x) = w_j exp(φ(x) − λρ(x, y_j)).

    Args:
        x: rows × d.
        atoms: n × d points in float64, whose weights need not sum to 1.
        lam: the slope λ.
        distortion: ρ.

    Returns:
        φ and the distortion, each with one value for each row.
    """
    points, size = atoms.points, len(atoms.points)
    is_large = distortion.is_quadratic and size >= MANY_ATOMS and len(x) >= MANY_ROWS
    may_be_flat = is_large or (distortion.is_quadratic and worth_a_look(x))
    if may_be_flat and (axes := narrow_span(points - points[0])) is not None:
        along, across = split(x, points[0], axes)
        phi, distortions = potential(along, Atoms((points - points[0]) @ axes, atoms.weights), lam)
        return phi + lam * across, distortions + across
    weights = weights_or_equal(atoms.weights, size)
    points, log_weights, centre = points[weights > 0], np.log(weights[weights > 0]), middle(x)
    if is_large and x.shape[1] <= WIDE:
        with np.errstate(over="ignore"):
            rows, y = (lam**0.5 * (each - centre) for each in (x, points))
            is_precise = max((each**2).sum(axis=1).max() for each in (rows, y)) < EXPANDED_LIMIT
        if is_precise:
            phi, distortions = pruned_potential(rows, y, log_weights)
            return phi, distortions / lam
    parts = _atom_parts(points, log_weights, lam, distortion, centre)
    phi, distortions = sum_parts(parts, x, tile_rows(size, x.shape[1]))
    return np.where(phi < INFINITE / 2, phi, np.inf), distortions


def weights_or_equal(weights: Array | None, size: int) -> Array:
    return np.full(size, 1 / size) if weights is None else weights


def middle(x: Array) -> Array:
    """A point among the rows. Squared distances are expanded around it, to keep their digits."""
    return np.asarray(np.median(x[:: max(1, len(x) // 1000)], axis=0))


def tile_rows(components: int, dim: int) -> int:
    """Wide rows spend their time in the matrix product, which likes more of them at once."""
    return min(TILE // min(components, TILE_ATOMS) * (2 if dim > WIDE else 1), MOST_ROWS)


def sum_parts(parts: Parts, x: Array, rows: int) -> tuple[Array, Array]:
    """φ and the distortion of every row, from the `parts` of each tile of so many `rows`."""

    def one(tile: Array) -> Part:
        logs, distortions = map(np.array, zip(*parts(tile), strict=True))
        return merge(logs, distortions)

    logs, distortions = map(np.concatenate, zip(*over_tiles(one, x, rows), strict=True))
    return -logs, distortions


def merge(logs: Array, distortions: Array) -> Part:
    """One part from several, which are given as parts × rows."""
    top = logs.max(axis=0)
    terms = np.exp(np.maximum(logs - top, FLOOR))
    total = terms.sum(axis=0)
    return top + np.log(total), np.einsum("jm,jm->m", terms, distortions) / total


def _atom_parts(
    points: Array, log_weights: Array, lam: float, distortion: Distortion, centre: Array
) -> Parts:
    """Under squared error, the logits log w_j − λρ(x, y_j) of a tile are one matrix product:

    (λy, log w − λ‖y‖²/2, 1) · (x, 1, −λ‖x‖²/2)
    """
    y = points - centre
    with np.errstate(over="ignore"):
        bias = log_weights - lam / 2 * np.einsum("nd,nd->n", y, y)
        atom_side = np.c_[lam * y, bias, np.ones(len(y))]
    one_and_log_weight = np.c_[np.ones(len(y)), log_weights]

    def parts(x: Array) -> Iterator[Part]:
        centred = x - centre
        norms = lam * np.einsum("md,md->m", centred, centred)
        expand = distortion.is_quadratic and norms.max() < EXPANDED_LIMIT
        row_side = np.c_[centred, np.ones(len(x)), -norms / 2]
        for start in range(0, len(points), TILE_ATOMS):
            some = slice(start, start + TILE_ATOMS)
            if expand:
                logits = atom_side[some] @ row_side.T
            else:
                costs = np.minimum(lam * distortion.table(x, points[some]).T, INFINITE)
                logits = log_weights[some, None] - costs
            logits -= (top := logits.max(axis=0))
            terms = np.exp(np.maximum(logits, FLOOR, out=logits))
            # λρ is log w minus the logit, so its mean needs no second table of distances.
            total, sum_log_weights = one_and_log_weight[some].T @ terms
            sum_logits = np.einsum("nm,nm->m", terms, logits)
            cost = (sum_log_weights - sum_logits) / total - top
            yield top + np.log(total), np.maximum(cost, 0) / lam

    return parts
