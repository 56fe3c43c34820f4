"""The function c(y) = Σ_i a_i exp(−λρ(x_i, y)), and the search for its supremum."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..interface import Array, Atoms
from .distortions import Distortion
from .potential import EXPANDED_LIMIT, LOGIT_FLOOR, potential
from .rows import TILE, distinct_rows, over_tiles

MERGE = 0.05  # climbers this close, in units of the kernel's width, have found the same peak
SURVIVORS = 200


@dataclass(frozen=True, eq=False)
class Landscape:
    """c, from rows x that are centred already, and the logarithms of their coefficients."""

    x: Array
    log_a: Array
    lam: float
    distortion: Distortion

    def log_c(self, y: Array) -> Array:
        top = self.log_a.max()
        atoms = Atoms(self.x, np.exp(self.log_a - top))
        return np.asarray(top - potential(y, atoms, self.lam, self.distortion)[0])

    def climb(self, y: Array) -> tuple[Array, Array]:
        """log c at each y, and where mean shift takes it next, which is never lower."""
        tiles = over_tiles(self._climb, y, max(16, TILE // len(self.x)))
        return np.concatenate([t[0] for t in tiles]), np.concatenate([t[1] for t in tiles])

    def peaks(self, starts: Array, steps: int) -> tuple[Array, Array]:
        """Local maxima and log c there, highest first. Laggards are dropped on the way."""
        y = starts
        before = np.full(len(starts), -np.inf)
        done_y = []
        done_values = []
        for step in range(1, steps + 1):
            values, onward = self.climb(y)
            gains = values - before
            go_on = gains > 1e-6
            if step > 1 and go_on.sum() > SURVIVORS:
                hopes = np.where(go_on, values + 10 * gains, -np.inf)
                go_on[np.argsort(-hopes)[max(SURVIVORS, int(0.6 * go_on.sum())) :]] = False
            go_on &= step < steps
            done_y.append(y[~go_on])
            done_values.append(values[~go_on])
            if not go_on.any():
                break
            distinct = self._distinct(onward[go_on])
            y = onward[go_on][distinct]
            before = values[go_on][distinct]
        y = np.concatenate(done_y)
        values = np.concatenate(done_values)
        order = np.argsort(-values)
        order = order[self._distinct(y[order])]
        return y[order], values[order]

    def exhaustive(self, tolerance: float = 1e-6) -> float | None:
        """A sure upper bound on log sup c, where the rows are scalars."""
        if self.x.shape[1] > 1:
            return None
        if not self.distortion.is_quadratic:  # c is convex, or least, between neighbouring rows
            if len(self.x) > 20_000:
                return None
            return float(self.log_c(self.x).max())
        # c is a mixture of Gaussians, so (log c)″ ≥ −λ: within δ of its peak it falls by at most
        # λδ²/2. Bisect the cells that may hold the peak.
        low, high = self.x.min(), self.x.max()
        count = 16 + math.ceil((high - low) * self.lam**0.5)
        if count > 20_000:
            return None
        half = (high - low) / count / 2
        best = -math.inf
        cells = low + half * (1 + 2 * np.arange(count))
        while True:
            values = self.log_c(cells[:, None])
            best = max(best, values.max())
            slack = self.lam * half**2 / 2
            cells = cells[values + slack > best]
            if slack < tolerance or not len(cells):
                return float(best + slack if len(cells) else best)
            half /= 2
            cells = np.r_[cells - half, cells + half]

    def _distinct(self, y: Array) -> Array:
        """The first of the points in each small cell."""
        if not self.distortion.is_symbolic:
            y = np.round(y / self.distortion.width(self.lam) / MERGE)
        return np.sort(np.unique(distinct_rows(y)[1], return_index=True)[1])

    @cached_property
    def _expanded(self) -> Array | None:
        norms = self.lam * (self.x**2).sum(axis=1)
        if not self.distortion.is_quadratic or norms.max() > EXPANDED_LIMIT:
            return None
        return np.vstack([self.lam * self.x.T, self.log_a - norms / 2])

    def _climb(self, y: Array) -> tuple[Array, Array]:
        if self._expanded is None:
            logits = self.log_a - self.lam * self.distortion.table(y, self.x)
            half_norms = 0
        else:
            logits = np.c_[y, np.ones(len(y))] @ self._expanded
            half_norms = self.lam / 2 * (y * y).sum(1)
        top = logits.max(axis=1)
        logits -= top[:, None]
        terms = np.exp(np.maximum(logits, LOGIT_FLOOR, out=logits), out=logits)
        return top + np.log(terms.sum(axis=1)) - half_norms, self.distortion.centres(terms, self.x)
