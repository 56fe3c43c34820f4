"""Quick fits with independent blocks and few states, which rank layouts and suggest the edges.

They run in numpy: each layout has its own shapes, and compiling for one costs more than its fit.
"""

from collections.abc import Iterator

import numpy as np

from rdbench.interface import Array

from .model import Model, Sums
from .stepwise import stepwise
from .tuning import PILOT_BATCH, PILOT_DECAY, TREE_PILOT_STEPS, WIDE_PILOT_BATCH


def pilot(start: Model, x: Array) -> Model:
    """`start` after a few steps on the rows."""
    batch = WIDE_PILOT_BATCH if start.layout.is_wide else PILOT_BATCH
    *_, model = stepwise(
        start, x, batch, on_host, lambda steps: steps / TREE_PILOT_STEPS, PILOT_DECAY
    )
    return model


def on_host(model: Model, z: Array) -> tuple[Array, Sums]:
    """The E-step for independent blocks."""
    phi = np.zeros(z.shape[2])
    moments = []
    for features, responsibilities, own_phi in posteriors(model, z):
        phi += own_phi
        moments.append(responsibilities @ features.T)
    means = np.array(moments, np.float64) / z.shape[2]
    return phi, Sums(means, means[:, None, :, -1])


def posteriors(model: Model, z: Array) -> Iterator[tuple[Array, Array, Array]]:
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
    responsibilities = np.vstack([own for _, own, _ in posteriors(model, model.layout.split(x))])
    joint = responsibilities @ responsibilities.T / len(x) + 1e-12
    marginals = responsibilities.mean(axis=1) + 1e-6
    terms = joint * np.log(joint / np.outer(marginals, marginals))
    by_chance = (states - 1) ** 2 / (2 * len(x))
    return np.asarray(terms.reshape(blocks, states, blocks, states).sum(axis=(1, 3)) - by_chance)


def spanning_tree(information: Array) -> tuple[Array, Array]:
    """The tree with the most information (Chow and Liu 1968).

    Returns:
        The blocks from the root down, and each one's parent by its place in it.
    """
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    edges = minimum_spanning_tree(information.max() + 1 - information)
    order, parents = breadth_first_order(edges, 0, directed=False)
    return order, np.r_[-1, np.argsort(order)[parents[order[1:]]]]
