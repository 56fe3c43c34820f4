"""Equally weighted particles that move, die where there are too many, and divide where too few.

rdbench run --source two-point-8 --lam 4 --solver examples/birth_death.py:solve \\
    --set n=256 --set births=0 --set births=0.3 --seeds 3 --seconds 5
"""

import numpy as np

import rdbench


def solve(problem, *, n=200, batch=4000, births=0.3):
    """A particle with half of its fair share of the rows dies with the chance `births` / 2."""
    if problem.distortion != "squared":
        raise rdbench.Unsupported("its particles move to means, so it needs squared error")
    rng = np.random.default_rng(problem.seed)
    points = rng.choice(problem.train, n)
    if problem.start is not None:
        points = rdbench.draw(problem.start, n, problem.seed, lam=problem.lam)
    born = 0
    while True:
        x = rng.choice(problem.train, batch)
        shares, phi = responsibilities(x, points, problem.lam)
        loads = n * shares.mean(axis=0)
        left = 1 - problem.progress()
        points += (
            left * (n * shares.T @ x / batch - loads[:, None] * points) / (loads[:, None] + 0.1)
        )

        # Newborn particles need time to settle, so births end halfway through the budget.
        dead = rng.random(n) < births * max(2 * left - 1, 0) * (1 - loads)
        surplus = np.maximum(loads - 1, 1e-12)
        parents = rng.choice(points, dead.sum(), p=surplus / surplus.sum())
        points[dead] = rng.normal(parents, 0.3 / problem.lam**0.5)
        born += dead.sum()
        problem.log(loss=phi.mean(), born=born)
        yield rdbench.Atoms(points)


def responsibilities(x, points, lam):
    """How much each particle accounts for each row, and each row's potential."""
    logits = lam * (x @ points.T - (points**2).sum(axis=1) / 2)
    top = logits.max(axis=1, keepdims=True)
    terms = np.exp(logits - top)
    phi = lam * (x**2).sum(axis=1) / 2 - top[:, 0] - np.log(terms.mean(axis=1))
    return terms / terms.sum(axis=1, keepdims=True), phi
