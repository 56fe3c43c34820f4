"""φ and the distortion of each type of solution, straight from their definitions.

These are slow, and every score is audited against them. So they must share no shortcut with the
fast forms: they expand no square, move no origin, drop no axis and skip no term.
"""

import math
from collections.abc import Callable

import numpy as np

from ..interface import Array, Atoms, Mixture, Tree
from ..numerics.distortions import Distortion
from ..numerics.rows import over_tiles

VALUES = 1 << 21  # in the largest array of a tile of rows

Potential = tuple[Array, Array]  # φ, and the distortion


def of_atoms(x: Array, atoms: Atoms, lam: float, distortion: Distortion) -> Potential:
    """φ(x) = −log Σ_j w_j exp(−λρ(x, y_j))."""
    log_weights = _log_weights(atoms.weights, len(atoms.points))

    def of_rows(rows: Array) -> Potential:
        costs = distortion.table(rows, atoms.points).T
        return _choice(log_weights[:, None], lam * costs, costs)

    return _by_tiles(of_rows, x, len(atoms.points))


def of_mixture(x: Array, mixture: Mixture, lam: float) -> Potential:
    """φ(x) = −log Σ_j w_j exp(−φ_j(x)), where φ_j is the potential of Gaussian j alone."""
    log_weights = _log_weights(mixture.weights, len(mixture.means))
    gaussians = _gaussians(mixture.means, mixture.factors, lam)

    def of_rows(rows: Array) -> Potential:
        return _choice(log_weights[:, None], *gaussians(rows))

    return _by_tiles(of_rows, x, 2 * mixture.means.size)


def of_tree(x: Array, tree: Tree, lam: float) -> Potential:
    """From the leaves up, each block's state is a choice that depends on its parent's state."""
    blocks, states, width = tree.means.shape
    gaussians = [_gaussians(tree.means[i], tree.factors[i], lam) for i in range(blocks)]
    log_chances = np.log(tree.transitions)

    def of_rows(rows: Array) -> Potential:
        inside = rows if tree.centre is None else rows - tree.centre
        outside = np.zeros(len(rows))
        if tree.basis is not None:
            outside = ((inside - inside @ tree.basis @ tree.basis.T) ** 2).sum(axis=1) / 2
            inside = inside @ tree.basis
        # For each block and state: φ and the distortion of the block with all that is below it.
        subtrees = [
            np.array(gaussians[i](part)) for i, part in enumerate(np.hsplit(inside, blocks))
        ]
        for block in range(blocks - 1, 0, -1):
            phi, distortions = subtrees[block][:, :, None]
            given_parent = log_chances[block].T[:, :, None]  # own state × parent's state × rows
            subtrees[int(tree.parents[block])] += _choice(given_parent, phi, distortions)
        phi, distortions = _choice(log_chances[0, 0][:, None], *subtrees[0])
        return phi + lam * outside, distortions + outside

    return _by_tiles(of_rows, x, states * (states + 2 * width + 2 * blocks) + x.shape[1])


def _gaussians(means: Array, factors: Array, lam: float) -> Callable[[Array], Potential]:
    """A function from rows to the potential of each Gaussian N(m, A Aᵀ), as Gaussians × rows.

    With y = m + Az, the exponent ½‖z‖² + λρ(x, y) is ½‖Sz − b‖², where S stacks I on √λ A, and b
    stacks 0 on √λ (x − m). If S = QR, the integral over z gives φ = ½‖b − QQᵀb‖² + log |det R|.
    """
    count, _, rank = factors.shape
    root = math.sqrt(lam)
    identities = np.broadcast_to(np.eye(rank), (count, rank, rank))
    q, r = np.linalg.qr(np.concatenate([identities, root * factors], axis=1))
    log_det = np.log(abs(np.diagonal(r, axis1=1, axis2=2))).sum(axis=1)
    variance = (q[:, rank:] ** 2).sum(axis=(1, 2))  # of √λ y, given x

    def potentials(x: Array) -> Potential:
        offsets = root * (x.T - means[:, :, None])
        residuals = np.concatenate([np.zeros((count, rank, len(x))), offsets], axis=1)
        for _ in range(2):  # the second pass removes the rounding error of the first
            residuals -= q @ (q.mT @ residuals)
        error = (residuals[:, rank:] ** 2).sum(axis=1)
        phi = (residuals**2).sum(axis=1) / 2 + log_det[:, None]
        overflowed = np.isnan(phi)
        return np.where(overflowed, np.inf, phi), (error + variance[:, None]) / (2 * lam)

    return potentials


def _choice(log_chances: Array, phi: Array, distortions: Array) -> Potential:
    """The potential of a random choice among the alternatives on the first axis."""
    logs = log_chances - phi
    top = logs.max(axis=0)
    terms = np.where(logs > -np.inf, np.exp(logs - top), 0)
    total = terms.sum(axis=0)
    weighted = np.where(terms > 0, terms * distortions, 0).sum(axis=0)
    return -top - np.log(total), weighted / total


def _log_weights(weights: Array | None, count: int) -> Array:
    return np.full(count, -math.log(count)) if weights is None else np.log(weights)


def _by_tiles(of_rows: Callable[[Array], Potential], x: Array, values_per_row: int) -> Potential:
    phi, distortions = np.hstack(over_tiles(of_rows, x, max(1, VALUES // values_per_row)))
    return phi, distortions
