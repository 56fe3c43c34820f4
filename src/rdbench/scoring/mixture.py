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
    merge,
    middle,
    sum_parts,
    tile_rows,
    weights_or_equal,
)
from ..numerics.subspace import narrow_span, split, worth_a_look
from .checks import Distribution, rows_of, shaped, weights_of
from .gaussians import Gaussians, factors_at_slope, is_dense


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
        alive, centre, (dim, rank) = np.flatnonzero(weights), middle(x), self.factors.shape[1:]
        step = min(TILE_ATOMS if is_dense(dim, rank) else TILE_ATOMS // (rank + 1) + 1, len(alive))
        groups = [
            (Gaussians(self.means[some], self.factors[some], lam).tabulate(centre), weights[some])
            for some in np.split(alive, range(step, len(alive), step))
        ]

        def parts(tile: Array) -> Iterator[Part]:
            for tables, own_weights in groups:
                logs, distortions = tables(tile)
                yield merge(logs + np.log(own_weights)[:, None], distortions)

        return sum_parts(parts, x, tile_rows(max(step * (1 + rank // 4), 128), dim))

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
