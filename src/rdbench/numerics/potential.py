"""The potential φ(x) = −log Σ_j w_j exp(−λρ(x, y_j)) of atoms, and the sums that it is made of."""

from collections.abc import Callable, Iterator

import numpy as np

from ..interface import Array, Atoms
from .distortions import SQUARED, Distortion
from .pruning import pruned_potential
from .rows import TILE, over_tiles
from .subspace import WIDE, narrow_span, split, worth_a_look

TILE_ATOMS = 512  # with TILE, the shape at which the matrix product of a tile runs fastest
MOST_ROWS_IN_TILE = 8192  # in a tile, so that there are tiles enough for every core
# From so many atoms and rows, it pays to look for pairs that can be skipped.
MANY_ATOMS = 2000
MANY_ROWS = 1000
LOGIT_FLOOR = -700.0  # exp is slow where it underflows

INFINITE_COST = 1e100  # stands for an infinite λρ, which a row's other atoms may make up for
# Every shortcut is for points whose λ‖x − centre‖² is below this. Beyond it, turning the axes or
# expanding ‖x − y‖² loses too many digits, so we subtract directly.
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
    weights = weights_or_equal(atoms.weights, len(atoms.points))
    points = atoms.points
    log_weights = np.log(weights[weights > 0])
    if len(log_weights) < len(points):
        points = points[weights > 0]
    if distortion.is_quadratic:
        logs, distortions = _squared(x, points, log_weights, lam)
    else:
        logs, distortions = _subtracted(x, points, log_weights, lam, distortion)
    return np.where(-logs < INFINITE_COST / 2, -logs, np.inf), distortions


def is_near(points: Array, centre: Array, lam: float) -> Array:
    """For each point, whether shortcuts that work around `centre` keep enough of its digits."""

    def squared_distances(tile: Array) -> Array:
        offsets = tile - centre
        return np.asarray(lam * np.einsum("md,md->m", offsets, offsets))

    rows = max(1, 8 * TILE // points.shape[1])
    return np.concatenate(over_tiles(squared_distances, points, rows)) < EXPANDED_LIMIT


def weights_or_equal(weights: Array | None, size: int) -> Array:
    return np.full(size, 1 / size) if weights is None else weights


def middle(x: Array) -> Array:
    """A point among the rows. Squared distances are expanded around it, to keep their digits."""
    return np.asarray(np.median(x[:: max(1, len(x) // 1000)], axis=0))


def tile_rows(components: int, dim: int) -> int:
    """Wide rows spend their time in the matrix product, which likes more of them at once."""
    return min(TILE // min(components, TILE_ATOMS) * (2 if dim > WIDE else 1), MOST_ROWS_IN_TILE)


def sum_parts(parts: Parts, x: Array, rows: int) -> Part:
    """The sum of the `parts` of every row, which are taken on tiles of so many `rows`."""

    def one(tile: Array) -> Part:
        logs, distortions = map(np.array, zip(*parts(tile), strict=True))
        return merge(logs, distortions)

    logs, distortions = map(np.concatenate, zip(*over_tiles(one, x, rows), strict=True))
    return logs, distortions


def merge(logs: Array, distortions: Array) -> Part:
    """One part from several, which are given as parts × rows."""
    top = logs.max(axis=0)
    terms = np.exp(np.maximum(logs - top, LOGIT_FLOOR))
    total = terms.sum(axis=0)
    return top + np.log(total), np.einsum("jm,jm->m", terms, distortions) / total


def _squared(x: Array, points: Array, log_weights: Array, lam: float) -> Part:
    """Near rows and near atoms take the shortcuts. Every other pair is subtracted."""
    centre = middle(x)
    near_rows = is_near(x, centre, lam)
    near_atoms = is_near(points, centre, lam)
    if near_rows.all() and near_atoms.all():
        return _shortcuts(x, points, log_weights, lam, centre)
    if not near_rows.any() or not near_atoms.any():
        return _subtracted(x, points, log_weights, lam, SQUARED)
    found = np.empty((2, len(x)))
    rows = x[near_rows]
    far_atoms = ~near_atoms
    parts = [_shortcuts(rows, points[near_atoms], log_weights[near_atoms], lam, centre)]
    if far_atoms.any():
        parts.append(_subtracted(rows, points[far_atoms], log_weights[far_atoms], lam, SQUARED))
    found[:, near_rows] = merge(*np.stack(parts, axis=1))
    if not near_rows.all():
        found[:, ~near_rows] = _subtracted(x[~near_rows], points, log_weights, lam, SQUARED)
    return found[0], found[1]


def _shortcuts(x: Array, points: Array, log_weights: Array, lam: float, centre: Array) -> Part:
    """Work in the atoms' span if it is narrow, and skip far pairs if there are many."""
    is_large = len(points) >= MANY_ATOMS and len(x) >= MANY_ROWS
    origin = points[0]
    axes = narrow_span(points - origin) if is_large or worth_a_look(x) else None
    if axes is not None:
        along, across = split(x, origin, axes)
        flat = (points - origin) @ axes
        flat_centre = (centre - origin) @ axes
        logs, distortions = _shortcuts(along, flat, log_weights, lam, flat_centre)
        return logs - lam * across, distortions + across
    if is_large and x.shape[1] <= WIDE:
        rows = lam**0.5 * (x - centre)
        y = lam**0.5 * (points - centre)
        phi, distortions = pruned_potential(rows, y, log_weights)
        return -phi, distortions / lam
    return _expanded(x, points, log_weights, lam, centre)


def _expanded(x: Array, points: Array, log_weights: Array, lam: float, centre: Array) -> Part:
    """The logits log w_j − λρ(x, y_j) of a tile are one matrix product:

    (λy, log w − λ‖y‖²/2, 1) · (x, 1, −λ‖x‖²/2)
    """
    y = points - centre
    bias = log_weights - lam / 2 * np.einsum("nd,nd->n", y, y)
    atom_side = np.c_[lam * y, bias, np.ones(len(y))]
    one_and_log_weight = np.c_[np.ones(len(y)), log_weights]

    def parts(tile: Array) -> Iterator[Part]:
        centred = tile - centre
        norms = lam * np.einsum("md,md->m", centred, centred)
        row_side = np.c_[centred, np.ones(len(tile)), -norms / 2]
        for start in range(0, len(points), TILE_ATOMS):
            some = slice(start, start + TILE_ATOMS)
            logits = atom_side[some] @ row_side.T
            top = logits.max(axis=0)
            logits -= top
            terms = np.exp(np.maximum(logits, LOGIT_FLOOR, out=logits))
            # λρ is log w minus the logit, so its mean needs no second table of distances.
            total, sum_log_weights = one_and_log_weight[some].T @ terms
            sum_logits = np.einsum("nm,nm->m", terms, logits)
            cost = (sum_log_weights - sum_logits) / total - top
            yield top + np.log(total), np.maximum(cost, 0) / lam

    return sum_parts(parts, x, tile_rows(len(points), x.shape[1]))


def _subtracted(
    x: Array, points: Array, log_weights: Array, lam: float, distortion: Distortion
) -> Part:
    def parts(tile: Array) -> Iterator[Part]:
        for start in range(0, len(points), TILE_ATOMS):
            some = slice(start, start + TILE_ATOMS)
            costs = np.minimum(distortion.table(tile, points[some]).T, INFINITE_COST / lam)
            yield merge(log_weights[some, None] - lam * costs, costs)

    return sum_parts(parts, x, tile_rows(len(points), x.shape[1]))
