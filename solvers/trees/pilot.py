"""Quick fits with independent blocks and few states, which rank layouts and suggest the edges.

They run in numpy: each layout has its own shapes, and compiling for one costs more than its fit.
"""

from collections.abc import Iterator

import numpy as np

from rdbench.interface import Array

from .model import Model, Sums, feature_count
from .stepwise import batches_of, stepwise

STATES = 8
STEPS, DECAY = 12, 0.5
FEATURES = 1 << 22  # in a batch, which then takes a few hundredths of a second
LEAST_ROWS, MOST_ROWS = 512, 2048


def pilot(start: Model, x: Array) -> Model:
    """`start` after a few steps on the rows."""
    batches = batches_of(x, _batch_rows(start))
    *_, model = stepwise(start, batches, on_host, lambda steps: steps / STEPS, len(x), DECAY)
    return model


def _batch_rows(model: Model) -> int:
    features = model.layout.blocks * feature_count(model.layout.width, model.curved)
    return int(np.clip(FEATURES // features, LEAST_ROWS, MOST_ROWS))


def on_host(model: Model, z: Array) -> tuple[Array, Sums]:
    """The E-step for independent blocks."""
    phi, moments = np.zeros(z.shape[2]), []
    for features, responsibilities, own_phi in _blocks(model, z):
        phi += own_phi
        moments.append(responsibilities @ features.T)
    means = np.array(moments, np.float64) / z.shape[2]
    return phi, Sums(means, means[:, None, :, -1])


def _blocks(model: Model, z: Array) -> Iterator[tuple[Array, Array, Array]]:
    """For each block: its features, F × rows; its states' responsibilities, K × rows; and its φ."""
    for block, coefficients, weights in zip(z, model.coefficients(), model.weights, strict=True):
        features = np.vstack([block, np.ones_like(block[:1])])
        if model.curved:
            features = np.vstack([row * features[i:] for i, row in enumerate(features)])
        logits = coefficients @ features + np.log(weights[:, None], dtype=np.float32)
        top = logits.max(axis=0)
        terms = np.exp(np.maximum(logits - top, -40))
        total = terms.sum(axis=0)
        own = 0 if model.curved else (block**2).sum(axis=0) / 2
        yield features, terms / total, own - top - np.log(total)


def state_information(model: Model, x: Array) -> Array:
    """The mutual information of every two blocks' states, B × B, less what chance would give."""
    blocks, states = model.weights.shape
    responsibilities = np.vstack([own for _, own, _ in _blocks(model, model.layout.split(x))])
    joint = responsibilities @ responsibilities.T / len(x) + 1e-12
    marginals = responsibilities.mean(axis=1) + 1e-6
    terms = joint * np.log(joint / np.outer(marginals, marginals))
    by_chance = (states - 1) ** 2 / (2 * len(x))
    return np.asarray(terms.reshape(blocks, states, blocks, states).sum(axis=(1, 3)) - by_chance)


def spanning_tree(information: Array) -> tuple[Array, Array]:
    """The tree with the most information (Chow and Liu 1968), grown by Prim's algorithm.

    Returns:
        The blocks in the order in which they joined, and each one's parent by its place in it.
    """
    order, parents = [0], [-1]
    free = np.arange(len(information)) > 0
    best, nearest = information[0], np.zeros(len(information), int)
    while free.any():
        block = int(np.argmax(np.where(free, best, -np.inf)))
        parents.append(int(nearest[block]))
        nearest = np.where(information[block] > best, len(order), nearest)
        best = np.maximum(best, information[block])
        order.append(block)
        free[block] = False
    return np.array(order), np.array(parents)
