"""Where the atoms start. With one seed, every method starts from the same training samples."""

import numpy as np

from rdbench.interface import Array, Atoms, Mixture, Tree

from .data import Data

JITTER = 0.01  # this share of the frame's reach parts atoms that start together


def distinct_samples(data: Data, n: int) -> Array:
    """Up to n different training rows, so that a small alphabet is there whole."""
    count = n
    while True:
        rows = data.fitting[:count] + np.float32(0)  # −0 becomes 0
        whole_rows = rows.view(f"V{rows.itemsize * rows.shape[1]}")
        first = np.sort(np.unique(whole_rows, return_index=True)[1])
        if len(first) >= n or count >= len(data.fitting):
            return np.asarray(rows[first[:n]])
        count *= 8


def initial_points(data: Data, n: int) -> Array:
    """n jittered training samples, or centres of the warm start, in the frame."""
    rng = np.random.default_rng([data.problem.seed, 2])
    match data.problem.start:
        case Atoms(centres, weights) | Mixture(centres, _, weights):
            if weights is None:
                weights = np.ones(len(np.asarray(centres)))
            ends = np.cumsum(weights)
            chosen = np.searchsorted(ends / ends[-1], (np.arange(n) + 0.5) / n)
            points = data.frame.inward(np.asarray(centres), chosen)
        case Tree() as tree:
            points = data.frame.inward(_draw_means(tree, rng, n))
        case _:
            points = data.fitting.take(np.arange(n), axis=0, mode="wrap")
    points += JITTER * data.frame.reach * rng.standard_normal(points.shape, np.float32)
    return points


def equal_weights(n: int) -> Array:
    return np.full(n, 1 / n, np.float32)


def _draw_means(tree: Tree, rng: np.random.Generator, n: int) -> Array:
    means = np.asarray(tree.means)
    ends = np.cumsum(np.asarray(tree.transitions), axis=2)
    states = np.zeros((len(means), n), int)  # the root's parent, −1, is still in state 0
    for block, parent in enumerate(np.asarray(tree.parents, int)):
        states[block] = (rng.random((n, 1)) > ends[block, states[parent], :-1]).sum(axis=1)
    y = means[np.arange(len(means)), states.T].reshape(n, -1)
    y = y if tree.basis is None else y @ np.asarray(tree.basis).T
    return np.asarray(y if tree.centre is None else y + np.asarray(tree.centre))
