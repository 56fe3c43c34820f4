"""A lab's solver: EM on a few atoms, in plain numpy."""

import numpy as np
from scipy.special import softmax

from rdbench import Atoms


def solve(problem, *, n=20):
    x = problem.train
    points = np.random.default_rng(problem.seed).choice(x, n, replace=False)
    weights = np.full(n, 1 / n)
    while True:
        shares = softmax(np.log(weights) - problem.lam * problem.cost(x, points), axis=1)
        masses = shares.sum(axis=0) + 1e-12
        points = shares.T @ x / masses[:, None]
        weights = masses / masses.sum()
        yield Atoms(points, weights)
