"""Small solutions with extreme numbers, and their true scores from mpmath.

The tests and tools/search_scores.py hold the judge against these.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import mpmath
import numpy as np
from numpy.random import Generator

from rdbench import Atoms, Mixture, Tree
from rdbench.interface import Array

DIGITS = 250  # enough for the sum of 1 and λ‖A‖², where each may be 1e30
DISTINCT_ROWS = 4
# On both sides of each size from which the judge takes a shortcut.
ATOM_COUNTS = (1, 2, 7, 511, 513, 1999, 2000, 2300)
ROW_COUNTS = (4, 132, 996, 1000)
DIMENSIONS = (1, 2, 3, 12, 13, 128, 129)


@dataclass(frozen=True)
class Case:
    """A solution, and rows that repeat the first DISTINCT_ROWS, so that mpmath has few to do."""

    solution: Atoms | Mixture | Tree
    x: Array
    lam: float


def magnitude(rng: Generator) -> float:
    """From 1e-30 to 1e30, and most often near the judge's thresholds, which are 1e3 and 1e7."""
    low, high = [(-30, 30), (-1, 1), (2, 4), (5, 7.5), (7, 18)][rng.integers(5)]
    return float(10 ** rng.uniform(low, high))


def random_atoms(rng: Generator) -> Case:
    x, lam = _task(rng, rng.choice(DIMENSIONS))
    distinct = _means(rng, x, lam, int(rng.integers(1, 7)))
    count = rng.choice(ATOM_COUNTS)
    places = np.minimum(rng.permutation(count), len(distinct) - 1)  # the last fills the rest
    places[0] = rng.integers(len(distinct))
    return Case(Atoms(distinct[places], _weights(rng, count)), x, lam)


def random_mixture(rng: Generator) -> Case:
    x, lam = _task(rng, rng.choice(DIMENSIONS))
    dim = x.shape[1]
    distinct = int(rng.integers(1, 4))
    means = _means(rng, x, lam, distinct)
    factors = _factors(rng, lam, distinct, dim, rng.choice([0, 1, 2, 5]))
    if rng.random() < 0.5:  # the mean is far away, and the Gaussian's axes lead back to the rows
        means = means + factors @ rng.normal(size=factors.shape[2])
    places = np.arange(rng.choice([distinct, 140, 600])) % distinct
    return Case(Mixture(means[places], factors[places], _weights(rng, len(places))), x, lam)


def random_tree(rng: Generator) -> Case:
    blocks = int(rng.integers(1, 4))
    states = int(rng.integers(1, 3))
    width = rng.choice([1, 2, 13])
    spare = rng.choice([0, 0, 2])
    x, lam = _task(rng, blocks * width + spare)
    dim = x.shape[1]
    is_turned = spare or rng.random() < 0.5
    basis = np.linalg.qr(rng.normal(size=(dim, dim)))[0] if is_turned else np.eye(dim)
    basis = basis[:, : blocks * width]
    centre = x[0] if rng.random() < 0.7 else np.zeros(dim)
    if rng.random() < 0.5:  # the centre is far away, and the means lead back to the rows
        centre = centre + basis @ rng.normal(size=blocks * width) * magnitude(rng) / math.sqrt(lam)
    means = ((_means(rng, x, lam, states) - centre) @ basis).reshape(states, blocks, width)
    factors = _factors(rng, lam, blocks * states, width, int(rng.integers(3)))
    transitions = np.array([_weights(rng, states) for _ in range(blocks * states)])
    tree = Tree(
        means=means.transpose(1, 0, 2),
        factors=factors.reshape(blocks, states, width, factors.shape[2]),
        parents=np.array([-1, *(rng.integers(block) for block in range(1, blocks))]),
        transitions=transitions.reshape(blocks, states, states),
        basis=basis if is_turned else None,
        centre=centre if centre.any() else None,
    )
    return Case(tree, x, lam)


MAKERS: dict[str, Callable[[Generator], Case]] = {
    "atoms": random_atoms,
    "mixture": random_mixture,
    "tree": random_tree,
}


def true_score(case: Case) -> tuple[float, float]:
    """The objective and the distortion, as sums over the Gaussians that ν is made of."""
    with mpmath.workdps(DIGITS):
        lam = mpmath.mpf(case.lam)
        components = _components(case.solution)
        total_weight = sum(weight for weight, _, _ in components)
        objective = distortion = mpmath.mpf(0)
        for row in _exact(case.x[:DISTINCT_ROWS]):
            density = weighted_cost = mpmath.mpf(0)
            for weight, mean, factor in components:
                integral, cost = _gaussian(row - mean, factor, lam)
                density += weight * integral
                weighted_cost += weight * integral * cost
            objective -= mpmath.log(density / total_weight) / DISTINCT_ROWS
            distortion += weighted_cost / density / DISTINCT_ROWS
        return float(objective), float(distortion)


def _task(rng: Generator, dim: int) -> tuple[Array, float]:
    """Rows in any units, which may lie far from the origin and from each other."""
    lam = float(10 ** rng.uniform(-30, 30)) if rng.random() < 0.5 else 1.0
    spread = magnitude(rng) if rng.random() < 0.4 else 1.0
    rows = spread * rng.normal(size=(DISTINCT_ROWS, dim))
    if rng.random() < 0.2:
        rows[-1] *= magnitude(rng)
    if rng.random() < 0.3:
        rows += magnitude(rng)
    return np.tile(rows / math.sqrt(lam), (rng.choice(ROW_COUNTS) // DISTINCT_ROWS, 1)), lam


def _means(rng: Generator, x: Array, lam: float, count: int) -> Array:
    """Points by the rows, of which some have diverged."""
    offsets = rng.normal(size=(count, x.shape[1])) / math.sqrt(lam)
    for offset in offsets:
        if rng.random() < 0.35:
            offset *= magnitude(rng)
        if rng.random() < 0.2:
            offset[1:] = 0
    return np.asarray(x[rng.integers(DISTINCT_ROWS, size=count)] + offsets)


def _factors(rng: Generator, lam: float, count: int, dim: int, rank: int) -> Array:
    factors = rng.normal(size=(count, dim, rank)) / math.sqrt(lam)
    for factor in factors:
        if rng.random() < 0.5:
            factor[:, rng.random(rank) < 0.6] *= magnitude(rng)
        if rank > 1 and rng.random() < 0.3:  # two axes that nearly cancel
            factor[:, 1] -= factor[:, 0]
    return np.asarray(factors)


def _weights(rng: Generator, count: int) -> Array:
    weights = 10 ** rng.uniform(-rng.choice([1, 30, 300]), 0, count)
    weights[1:][rng.random(count - 1) < 0.1] = 0
    return np.asarray(weights / weights.sum())


def _exact(array: Array) -> Array:
    return np.asarray(np.frompyfunc(mpmath.mpf, 1, 1)(np.asarray(array, float)), object)


def _components(solution: Atoms | Mixture | Tree) -> list[tuple[Any, Array, Array]]:
    """The weight, the mean and the factor of each Gaussian. Copies are put together."""
    if isinstance(solution, Tree):
        return _tree_components(solution)
    if isinstance(solution, Atoms):
        solution = Mixture(solution.points, np.zeros((*solution.points.shape, 0)), solution.weights)
    copies: dict[bytes, list[int]] = {}
    for j, (mean, factor) in enumerate(zip(solution.means, solution.factors, strict=True)):
        copies.setdefault(mean.tobytes() + factor.tobytes(), []).append(j)
    return [
        (
            mpmath.fsum(solution.weights[same].tolist()),
            _exact(solution.means[same[0]]),
            _exact(solution.factors[same[0]]),
        )
        for same in copies.values()
    ]


def _tree_components(tree: Tree) -> list[tuple[Any, Array, Array]]:
    blocks, states, width = tree.means.shape
    basis = _exact(np.eye(blocks * width) if tree.basis is None else tree.basis)
    centre = 0 if tree.centre is None else _exact(tree.centre)
    components = []
    for choice in product(range(states), repeat=blocks):
        weight = mpmath.mpf(1)
        mean = centre
        columns = []
        for block, state in enumerate(choice):
            given = choice[tree.parents[block]] if block else 0
            weight *= float(tree.transitions[block, given, state])
            axes = basis[:, block * width : (block + 1) * width]
            mean = mean + axes @ _exact(tree.means[block, state])
            columns.append(axes @ _exact(tree.factors[block, state]))
        components.append((weight, np.asarray(mean), np.hstack(columns)))
    return components


def _gaussian(offset: Array, factor: Array, lam: Any) -> tuple[Any, Any]:
    """∫ exp(−λρ) over N(m, A Aᵀ) for the `offset` x − m, and the mean ρ, by Woodbury's identity."""
    rank = factor.shape[1]
    if not rank:
        cost = offset @ offset / 2
        return mpmath.exp(-lam * cost), cost
    precision = mpmath.eye(rank) + lam * mpmath.matrix((factor.T @ factor).tolist())
    covariance = np.array((precision**-1).tolist(), object)
    z = covariance @ (factor.T @ offset) * lam
    error = offset - factor @ z
    integral = mpmath.exp(-(z @ z + lam * (error @ error)) / 2) / mpmath.sqrt(mpmath.det(precision))
    return integral, (error @ error + np.trace(covariance @ factor.T @ factor)) / 2
