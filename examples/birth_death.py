"""Particles that move, die where they are not needed, and are born where rows are served worst.

rdbench run --source circle --lam 100 --solver examples/birth_death.py:solve --solver em

Each step is one of EM on a batch. A particle's weight says how much it is needed, and a row's
potential φ says how badly it is served.
"""

import numpy as np

import rdbench
from rdbench import Atoms, Unsupported


def solve(problem, *, n=200, batch=2000, births=0.05):
    """`births` is the most particles that are replaced in a step, as a share of all."""
    if problem.distortion != "squared":
        raise Unsupported("its particles move to means, so it needs squared error")
    rng = np.random.default_rng(problem.seed)
    points = rng.choice(problem.train, n)
    if problem.start is not None:
        points = rdbench.draw(problem.start, n, problem.seed, lam=problem.lam)
    weights = np.full(n, 1 / n)
    while True:
        x = rng.choice(problem.train, batch)
        shares, phi = responsibilities(x, points, weights, problem.lam)
        left = 1 - problem.progress()
        rate = max(0.5 * left, 0.01)
        sums = (1 - rate) * weights[:, None] * points + rate * shares.T @ x / batch
        weights = (1 - rate) * weights + rate * shares.mean(axis=0)
        points = sums / weights[:, None]

        # Newborn particles need time to settle, so births end halfway through the budget.
        weakest = np.argsort(weights)[: int(births * n * (left > 0.5))]
        dead = weakest[weights[weakest] < 0.2 / n]
        points[dead] = rng.choice(x, len(dead), p=phi / phi.sum())
        weights[dead] = 0.5 / n
        weights = np.maximum(weights, 1e-12) / weights.sum()
        problem.log(loss=phi.mean(), born=len(dead))
        yield Atoms(points, weights)


def responsibilities(x, points, weights, lam):
    """How much each particle accounts for each row, and each row's potential."""
    logits = lam * (x @ points.T - (points**2).sum(axis=1) / 2) + np.log(weights)
    top = logits.max(axis=1, keepdims=True)
    terms = np.exp(logits - top)
    totals = terms.sum(axis=1, keepdims=True)
    phi = lam * (x**2).sum(axis=1) / 2 - (top + np.log(totals))[:, 0]
    return terms / totals, np.maximum(phi, 1e-12)
