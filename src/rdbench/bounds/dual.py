"""The dual bound on a finite measure: a sample, or a quadrature rule."""

import math
import time
from dataclasses import dataclass

import numpy as np

from ..interface import Array, Atoms
from ..numerics.distortions import Distortion
from ..numerics.peaks import Landscape
from ..numerics.potential import potential
from ..numerics.rows import TILE, distinct_rows, over_tiles
from ..numerics.weights import SQUARED_FLOOR, improve, kernel_of
from ..scoring.atoms import CheckedAtoms
from ..scoring.contract import ClosedForm

MAX_KERNEL_PAIRS = 4e7  # of rows and atoms, which are held in memory
# Each second of the budget adds this many pairs of a row and a start to a search.
PAIRS_PER_SECOND = 1e7
DIMENSIONS = 64  # in more dimensions, the cost of a pair grows in proportion
ROWS_PER_SECOND = 4000  # of the budget, in few dimensions
LEAST_BOUND_ROWS = 1000
# The share of the budget that improves the atoms. The rest repairs v and searches.
TIGHTENING = 0.6
SEPARATION = 0.1  # the least λρ between atoms that are added in one round
FIRST_ATOMS = 400  # more make the first rounds slow, and tightening adds what is missing
CLOSED = 1e-6  # a smaller log sup c is not worth lowering


@dataclass(frozen=True)
class Dual:
    """lower ≤ the measure's optimum ≤ objective, the objective of `atoms`."""

    lower: float
    objective: float
    atoms: CheckedAtoms
    deviation: float
    """The standard deviation of a row's term in `lower`."""
    exhaustive: bool


def affordable_rows(dim: int, seconds: float) -> int:
    """The last search must not be cut short, so wide rows are fewer."""
    return max(
        LEAST_BOUND_ROWS, int(round(ROWS_PER_SECOND * seconds / max(1, dim / DIMENSIONS), -3))
    )


def dual_bound(
    x: Array,
    mass: Array | None,
    lam: float,
    distortion: Distortion,
    start: ClosedForm | None,
    seconds: float,
) -> Dual:
    """F ≥ E log v(X) − log sup c, where c(y) = E v(X) exp(−λρ(X, y)).

    Atoms are added at the peaks of c while there is time. Then v is lowered where c is above 1.

    Args:
        x: the rows, m × d.
        mass: their m weights, or None for equal ones.
        lam: the slope λ.
        distortion: ρ.
        start: a solution to take the first atoms from.
        seconds: the budget.

    Returns:
        The bound, with the atoms that it came from.
    """
    began = time.monotonic()
    x, same = distinct_rows(x)
    mass = np.bincount(same, mass)
    x = x[mass > 1e-20]
    mass = mass[mass > 1e-20] / mass.sum()
    centre = np.zeros(x.shape[1]) if distortion.is_symbolic else mass @ x
    pairs = PAIRS_PER_SECOND * seconds / max(1, x.shape[1] / DIMENSIONS)
    starts = int(np.clip(pairs / len(x), 200, 20_000))
    measure = DualProblem(x - centre, mass, lam, distortion, starts, np.random.default_rng(0))
    atoms = measure.tighten(measure.first_atoms(start, centre), began + TIGHTENING * seconds)
    phi = measure.potential(atoms)
    log_v, known = measure.repair(phi, atoms.points, began + 0.85 * seconds)
    landscape = measure.landscape(log_v)
    sure = landscape.exhaustive()
    log_sup = sure
    if log_sup is None:
        heights = landscape.peaks(measure.choose(log_v, known), 60)[1]
        log_sup = heights[0]
    return Dual(
        lower=float(mass @ log_v - log_sup),
        objective=float(mass @ phi),
        atoms=CheckedAtoms(atoms.points + centre, atoms.weights),
        deviation=math.sqrt(mass @ (log_v - mass @ log_v) ** 2),
        exhaustive=sure is not None,
    )


@dataclass(frozen=True, eq=False)
class DualProblem:
    x: Array
    mass: Array
    lam: float
    distortion: Distortion
    starts: int
    """How many rows a full search climbs from."""
    rng: np.random.Generator

    @property
    def most_atoms(self) -> int:
        return int(min(MAX_KERNEL_PAIRS / len(self.x), self.starts))

    def potential(self, atoms: Atoms) -> Array:
        return potential(self.x, atoms, self.lam, self.distortion)[0]

    def landscape(self, log_v: Array) -> Landscape:
        return Landscape(self.x, np.log(self.mass) + log_v, self.lam, self.distortion)

    def choose(self, log_v: Array, known: Array, share: float = 1) -> Array:
        """Starts: `known` points, the rows that weigh most in c, and others at random."""
        count = int(self.starts * share / 2)
        order = np.argsort(-np.log(self.mass) - log_v)
        rows = np.r_[order[:count], self.rng.permutation(order[count:])[:count]]
        return np.vstack([known, self.x[rows]])

    def first_atoms(self, start: ClosedForm | None, centre: Array) -> Atoms:
        """Draws of the start, or else of the rows, with room left for as many more."""
        count = max(1, min(self.most_atoms // 2, FIRST_ATOMS))
        if start is None:
            points = self.rng.choice(self.x, count, p=self.mass)
        else:
            points = start.draw(self.rng, count) - centre
        points, counts = np.unique(points, axis=0, return_counts=True)
        return Atoms(points, counts / count)

    def tighten(self, atoms: Atoms, deadline: float) -> Atoms:
        """Each round moves the atoms as EM would, adds peaks of c, and solves for the weights."""
        while True:
            began = time.monotonic()
            log_c, moved = self.landscape(self.potential(atoms)).climb(atoms.points)
            weights = np.maximum(atoms.weights * np.exp(log_c), 1e-300)
            atoms = Atoms(moved, weights / weights.sum())
            phi = self.potential(atoms)
            peaks, heights = self.landscape(phi).peaks(self.choose(phi, atoms.points, 0.1), 12)
            if heights[0] < CLOSED:
                return atoms
            peaks = peaks[heights > 0]
            heights = heights[heights > 0]
            new = self._apart(peaks)[: max(0, self.most_atoms - len(atoms.points))]
            # Newton's method only doubles a weight, so an atom that is badly needed gets a start.
            seeds = np.where(heights[new] > 1, self.mass.min(), 0)
            points = np.vstack([atoms.points, peaks[new]])
            weights = np.r_[atoms.weights, seeds]
            kernel = kernel_of(self.x, points, self.lam, self.distortion)
            weights = improve(kernel, self.mass, weights / weights.sum())
            alive = weights > 1e-4 * self.mass.min()
            atoms = Atoms(points[alive], weights[alive] / weights[alive].sum())
            if 2 * time.monotonic() - began > deadline:
                return atoms

    def repair(self, phi: Array, known: Array, deadline: float) -> tuple[Array, Array]:
        """Lower v = exp(φ) only around the peaks above 1, which costs far less than log sup c.

        Returns log v, and the peaks that the next search should start from.
        """
        log_v = np.minimum(phi, -np.log(self.mass))  # one row alone must not take c past 1
        share = 0.5
        for _ in range(30):
            began = time.monotonic()
            known, heights = self.landscape(log_v).peaks(self.choose(log_v, known, share), 15)
            if heights[0] < CLOSED:
                break
            count = min(int((heights > 0).sum()), self.starts)
            log_v = log_v - self._relief(log_v, known[:count], heights[:count])
            known = known[: self.starts // 4]
            share = 0.1
            if 2 * time.monotonic() - began > deadline:
                break
        return log_v, known

    def _relief(self, log_v: Array, peaks: Array, heights: Array) -> Array:
        """How far φ would fall at each row, if a peak got the atom that brings its c to 1.

        Let r_i = v_i exp(−λρ(x_i, y)), so that c = E r at the peak y. An atom there of weight ε
        divides v_i by 1 + ε r_i. To first order that makes 1/c grow by ε E r²/c², so c reaches 1
        at ε = (c − 1) c / E r². Each row takes the largest fall that any peak asks of it.

        Args:
            log_v: one value for each row.
            peaks: peaks × d.
            heights: log c at each peak.
        """

        def largest_ratio(tile: Array) -> Array:
            y = tile[:, :-1]
            c = np.exp(tile[:, -1])
            log_r = log_v - self.lam * self.distortion.table(y, self.x)
            r = np.exp(np.maximum(log_r, SQUARED_FLOOR))
            epsilon = (c - 1) * c / (r**2 @ self.mass)
            return np.asarray((epsilon[:, None] * r).max(axis=0))

        tiles = over_tiles(largest_ratio, np.c_[peaks, heights], max(16, TILE // len(self.x)))
        return np.asarray(np.log1p(np.max(tiles, axis=0)))

    def _apart(self, peaks: Array) -> list[int]:
        """The peaks that are not next to a higher one."""
        near = self.lam * self.distortion.table(peaks[:3000], peaks[:3000]) < SEPARATION
        kept: list[int] = []
        for i, row in enumerate(near):
            if not row[kept].any():
                kept.append(i)
        return kept
