"""`Mixture`: ν = Σ_j w_j N(m_j, A_j A_jᵀ)."""

import math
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
    is_near,
    merge,
    middle,
    sum_parts,
    tile_rows,
    weights_or_equal,
)
from ..numerics.subspace import narrow_span, split, worth_a_look
from . import plain
from .checks import rows_of, shaped, weights_of
from .contract import ClosedForm, chosen, in_tiles, within_reach
from .gaussians import GaussianPotentials, factors_at_slope, is_dense, largest_radius, narrowed


class CheckedMixture(Mixture, ClosedForm):
    kind = "mixture"
    file_holds = "`means` and `factors`"

    @classmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        means = rows_of(arrays, "means", dim)
        weights = weights_of(arrays, len(means))
        factors = shaped(arrays, "factors", len(means), dim, "r")
        return cls(means, narrowed(factors), weights)

    @classmethod
    def dim_of(cls, arrays: dict[str, Array]) -> int:
        return math.prod(arrays["means"].shape[1:])

    @property
    def components(self) -> int:
        return len(self.means)

    def check_reach(self, x: Array, lam: float) -> None:
        within_reach("the radius of a Gaussian", largest_radius(self._alive().factors), lam)

    def plain_potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        return plain.of_mixture(x, self._alive(), lam)

    def fast_potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        axes = self._span(x, lam)
        if axes is not None:
            origin = self.means[0]
            flat = replace(self, means=(self.means - origin) @ axes, factors=axes.T @ self.factors)
            along, across = split(x, origin, axes)
            phi, distortions = flat.fast_potential(along, lam, distortion)
            return phi + lam * across, distortions + across
        weights = weights_or_equal(self.weights, self.components)
        alive = np.flatnonzero(weights)
        centre = middle(x)
        dim, rank = self.factors.shape[1:]
        step = min(TILE_ATOMS if is_dense(dim, rank) else TILE_ATOMS // (rank + 1) + 1, len(alive))
        groups = [
            (
                GaussianPotentials(self.means[some], self.factors[some], lam).tabulate(centre),
                weights[some],
            )
            for some in np.split(alive, range(step, len(alive), step))
        ]

        def parts(tile: Array) -> Iterator[Part]:
            for tables, group_weights in groups:
                logs, distortions = tables(tile)
                yield merge(logs + np.log(group_weights)[:, None], distortions)

        logs, distortions = sum_parts(parts, x, tile_rows(max(step * (1 + rank // 4), 128), dim))
        return -logs, distortions

    def draw(self, rng: Generator, count: int) -> Array:
        picks = rng.choice(
            self.components, count, p=weights_or_equal(self.weights, self.components)
        )
        latent = rng.standard_normal((count, self.factors.shape[2]))
        y: Array = self.means[picks]
        for component in np.unique(picks):
            rows = np.flatnonzero(picks == component)
            y[rows] += latent[rows] @ self.factors[component].T
        return y

    def draw_given(self, x: Array, lam: float, distortion: Distortion, rng: Generator) -> Array:
        alive = self._alive()
        gaussians = GaussianPotentials(alive.means, alive.factors, lam)
        tables = gaussians.tabulate(middle(x))
        log_weights = np.log(weights_or_equal(alive.weights, alive.components))[:, None]
        tiles = in_tiles(x, alive.components * (alive.factors.shape[2] + 1))
        picks = [chosen(log_weights + tables(rows)[0], rng) for rows in tiles]
        return gaussians.draw_given(x, np.concatenate(picks), rng)

    def without_spread(self) -> Self:
        return replace(self, factors=self.factors[..., :0])

    def at_slope(self, fitted: float, lam: float) -> Self:
        return replace(self, factors=factors_at_slope(self.factors, fitted, lam))

    def _alive(self) -> Self:
        """Without the Gaussians whose weight is 0, which are no part of ν."""
        if self.weights is None or self.weights.all():
            return self
        alive = self.weights > 0
        return type(self)(self.means[alive], self.factors[alive], self.weights[alive])

    def _span(self, x: Array, lam: float) -> Array | None:
        """The axes of a narrow subspace that holds ν, if it is safe to work there."""
        if not worth_a_look(x):
            return None
        origin = self.means[0]
        dim = x.shape[1]
        vectors = np.vstack([self.means - origin, self.factors.mT.reshape(-1, dim)])
        if not is_near(vectors, np.zeros(dim), lam).all() or not is_near(x, origin, lam).all():
            return None
        return narrow_span(vectors)
