"""`Mixture`: ν = Σ_j w_j N(m_j, A_j A_jᵀ)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.random import Generator

from ..interface import Array, Mixture
from ..numerics.distortions import Distortion
from ..numerics.potential import (
    TILE_ATOMS,
    Part,
    Parts,
    merge,
    middle,
    subtract_top,
    sum_parts,
    tile_rows,
    weights_or_equal,
)
from ..numerics.subspace import narrow_span, split, worth_a_look
from .checks import Distribution, rows_of, shaped, weights_of
from .gaussians import Gaussians, factors_at_slope, products

PROJECTED_ROWS = 1024  # at a time: each Gaussian holds a copy of them


class CheckedMixture(Mixture, Distribution):
    kind = "mixture"
    file_holds = "`means` and `factors`"

    @classmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        means = rows_of(arrays, "means", dim)
        weights = weights_of(arrays, len(means))
        return cls(means, shaped(arrays, "factors", len(means), dim, "r"), weights)

    @property
    def size(self) -> int:
        return len(self.means)

    def potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        if worth_a_look(x) and (axes := self._span()) is not None:
            origin = self.means[0]
            flat = replace(self, means=(self.means - origin) @ axes, factors=axes.T @ self.factors)
            along, across = split(x, origin, axes)
            phi, distortions = flat.potential(along, lam, distortion)
            return phi + lam * across, distortions + across
        weights = weights_or_equal(self.weights, self.size)
        alive, centre = weights > 0, middle(x)
        gaussians = Gaussians(self.means[alive], self.factors[alive], lam)
        if gaussians.suits_products(x, centre):
            parts = _by_products(gaussians, np.log(weights[alive]), centre)
            return sum_parts(parts, x, tile_rows(self.size, x.shape[1]))
        return sum_parts(_by_axes(gaussians, np.log(weights[alive])), x, PROJECTED_ROWS)

    def draw(self, rng: Generator, count: int) -> Array:
        chosen = rng.choice(self.size, count, p=weights_or_equal(self.weights, self.size))
        latent = rng.standard_normal((count, self.factors.shape[2]))
        y: Array = self.means[chosen]
        for component in np.unique(chosen):
            rows = np.flatnonzero(chosen == component)
            y[rows] += latent[rows] @ self.factors[component].T
        return y

    def at_slope(self, fitted: float, lam: float) -> Self:
        return replace(self, factors=factors_at_slope(self.factors, fitted, lam))

    def _span(self) -> Array | None:
        directions = self.factors.mT.reshape(-1, self.means.shape[1])
        return narrow_span(np.vstack([self.means - self.means[0], directions]))


def _by_axes(gaussians: Gaussians, log_weights: Array) -> Parts:
    def parts(x: Array) -> Iterator[Part]:
        for some, logs, distortions in gaussians.by_axes(x):
            yield merge(logs + log_weights[some, None], distortions)

    return parts


def _by_products(gaussians: Gaussians, log_weights: Array, centre: Array) -> Parts:
    logs, distortions = gaussians.as_polynomials(centre)
    logs[:, -1] += log_weights

    def parts(x: Array) -> Iterator[Part]:
        features = products(x - centre)
        for start in range(0, len(logs), TILE_ATOMS):
            some = slice(start, start + TILE_ATOMS)
            logits = logs[some] @ features
            top = subtract_top(logits)
            terms = np.exp(logits, out=logits)
            total = terms.sum(axis=0)
            summed = np.einsum("fm,fm->m", distortions[some].T @ terms, features)
            yield top + np.log(total), summed / total

    return parts
