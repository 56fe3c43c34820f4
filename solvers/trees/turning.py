"""Learning a basis by the model's own likelihood.

With z = Uᵀx and the score ψ = −∇ log q(z), turning coordinates i and j by a small angle changes the
objective at the rate E[ψ_i z_j − ψ_j z_i]. Between independent blocks, the variance of that term
is the curvature, which gives a Newton step for every pair at once.
"""

from dataclasses import replace

import numpy as np

from rdbench.interface import Array

from .bases import Basis, orthogonal
from .model import Model, Sums, maximise
from .pilot import posteriors
from .tuning import ADDED_CURVATURE, DAMPING, LARGEST_ANGLE


def turned(model: Model, x: Array) -> Model:
    """One step of EM on the rows, for a model of independent blocks; and one step on its basis."""
    layout = model.layout
    z = model.layout.split(x)
    precisions = (model.axes / model.variances[:, :, None]) @ model.axes.mT
    pulls = np.concatenate([precisions, -precisions @ model.means[..., None]], axis=3)
    scores = np.empty_like(z)
    moments = []
    for i, (features, shares, _) in enumerate(posteriors(model, z)):
        moments.append(shares @ features.T / len(x))
        own = pulls[i].astype(z.dtype) @ np.vstack([z[i], np.ones_like(z[i, :1])])
        scores[i] = np.einsum("km,kbm->bm", shares, own)
    means = np.array(moments, np.float64)
    model = maximise(model, Sums(means, means[:, None, :, -1]), len(x))

    real = layout.basis.is_real
    blocks = np.repeat(np.arange(layout.blocks), layout.width)
    z, scores = (each.reshape(-1, len(x))[real] for each in (z, scores))
    products = scores @ z.T / len(x)
    spreads = np.outer((scores**2).mean(axis=1), (z**2).mean(axis=1))
    curvatures = spreads + spreads.T - 2 * np.outer(products.diagonal(), products.diagonal())
    angles = DAMPING * (products - products.T) / (abs(curvatures) + ADDED_CURVATURE)
    angles = angles.clip(-LARGEST_ANGLE, LARGEST_ANGLE)
    angles[blocks[real, None] == blocks[real]] = 0  # turning within a block changes nothing
    vectors = layout.basis.vectors.copy()
    vectors[:, real] = vectors[:, real] @ orthogonal(np.eye(len(z)) + angles)
    return replace(model, layout=replace(layout, basis=Basis(vectors)))
