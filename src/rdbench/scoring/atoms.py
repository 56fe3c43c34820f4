"""`Atoms`: ν = Σ_j w_j δ(y_j)."""

import math
from typing import Self

import numpy as np
from numpy.random import Generator

from ..interface import Array, Atoms
from ..numerics.distortions import Distortion
from ..numerics.potential import potential, weights_or_equal
from . import plain
from .checks import rows_of, weights_of
from .contract import ClosedForm, chosen, in_tiles

SATURATION_NATS = 2.0  # n atoms are too few once the rate is this close to log n
# For few atoms, the margin is this share of log n, so that a rate near 0 is never flagged.
SATURATION_SHARE = 0.75
ALPHABET_ROWS = 400  # rows, which show whether the source has only a few symbols
GAP_OF_ENOUGH_ATOMS = 0.01  # a gap so small that the atoms are plainly enough


class CheckedAtoms(Atoms, ClosedForm):
    kind = "atoms"
    file_holds = "`points`"
    distortions = None

    @classmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        points = rows_of(arrays, "points", dim)
        return cls(points, weights_of(arrays, len(points)))

    @classmethod
    def dim_of(cls, arrays: dict[str, Array]) -> int:
        return math.prod(arrays["points"].shape[1:])

    @property
    def components(self) -> int:
        return len(self.points)

    def fast_potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        return potential(x, self, lam, distortion)

    def plain_potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        return plain.of_atoms(x, self, lam, distortion)

    def draw(self, rng: Generator, count: int) -> Array:
        weights = weights_or_equal(self.weights, self.components)
        return np.asarray(self.points[rng.choice(self.components, count, p=weights)])

    def draw_given(self, x: Array, lam: float, distortion: Distortion, rng: Generator) -> Array:
        log_weights = np.log(weights_or_equal(self.weights, self.components))
        tables = (distortion.table(rows, self.points) for rows in in_tiles(x, self.components))
        picks = [chosen((log_weights - lam * costs).T, rng) for costs in tables]
        return np.asarray(self.points[np.concatenate(picks)])

    def flags(self, rate: float, gap: float | None, test: Array) -> list[str]:
        """With n atoms a converged rate cannot pass log n."""
        ceiling = math.log(self.components)
        near_ceiling = rate > ceiling - min(SATURATION_NATS, SATURATION_SHARE * ceiling) - 1e-9
        enough = self.components == 1 if gap is None else gap < GAP_OF_ENOUGH_ATOMS
        if not near_ceiling or enough:
            return []
        some = test[:ALPHABET_ROWS]
        has_every_symbol = len(np.unique(some, axis=0)) <= min(self.components, len(some) / 4)
        return [] if has_every_symbol else ["saturated"]
