"""Orthonormal bases in which the coordinates may fall into weakly dependent blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rdbench.interface import Array, Problem

from ..common.pace import Pace, is_timed
from .tuning import ICA_ROWS, ICA_SHARE, ICA_STEPS, NEGLIGIBLE_FOR_TREES, REFINING_STEPS

BINS = 256  # of a coordinate's histogram
REACH = 8.0  # standard deviations, at which that histogram ends
PADDING = -1  # in the place of a coordinate's index


@dataclass(frozen=True, eq=False)
class Basis:
    """d × m `vectors`, orthonormal or 0. If they are plain coordinates, `columns` says which."""

    vectors: Array
    columns: Array | None = None

    @classmethod
    def of_columns(cls, dim: int) -> "Basis":
        return cls(np.eye(dim), np.arange(dim))

    def __len__(self) -> int:
        return int(self.vectors.shape[1])

    @property
    def is_real(self) -> Array:
        """For each vector, whether it is more than padding."""
        return np.asarray(self.vectors.any(axis=0))

    def select(self, chosen: Array) -> "Basis":
        columns = None if self.columns is None else self.columns[chosen]
        vectors = np.where(chosen == PADDING, 0, self.vectors[:, chosen])
        return Basis(vectors, columns)

    def coordinates(self, x: Array) -> Array:
        """The coordinates of rows × d, as m × rows."""
        if self.columns is None:
            return np.asarray(self.vectors.T.astype(x.dtype) @ x.T)
        z = x.T[self.columns]
        z[~self.is_real] = 0
        return np.asarray(z)


def independent_axes(
    problem: Problem, x: Array, principal: Basis, variances: Array
) -> tuple[Basis, Array] | None:
    """The principal axes that matter, turned to be as independent as they can be.

    This is FastICA on the whitened rows, with a contrast from each coordinate's own histogram, so
    that it sees skewed shapes and several modes too.

    Returns:
        The nearest orthonormal basis, in which the parts of a rotated product are apart; and the
        independent coordinates themselves, m × rows. None if the budget allows too few steps.
    """
    count = int((variances > NEGLIGIBLE_FOR_TREES).sum())
    deviations = np.sqrt(variances[:count])
    axes = principal.vectors[:, :count]
    white = Basis(axes / deviations).coordinates(x)
    pace = Pace(problem)
    for unmixing in pace.timed(_ica(white)):  # noqa: B007
        if pace.steps == 2 and is_timed(problem) and pace.step * ICA_STEPS > ICA_SHARE:
            return None
    z = unmixing.astype(x.dtype) @ white
    # ICA leaves Gaussian coordinates in any order, so they become principal axes again.
    plain = is_gaussian(z)
    turn = np.linalg.eigh(unmixing[plain] * variances[:count] @ unmixing[plain].T)[1].T
    unmixing[plain] = turn @ unmixing[plain]
    z[plain] = turn @ z[plain]
    # An error in a wide coordinate's direction would swamp a narrow one, so the wide ones lead.
    mixing = (unmixing * deviations).T
    return Basis(axes @ orthogonal(mixing * np.linalg.norm(mixing, axis=0))), z


def _ica(white: Array) -> Iterator[Array]:
    """w ← E[x g(w·x)] − E[g′(w·x)] w for each row w of the unmixing matrix, made orthogonal."""
    unmixing = np.eye(len(white))
    some = np.ascontiguousarray(white[:, :ICA_ROWS])
    for step, rows in enumerate([some] * ICA_STEPS + [white] * REFINING_STEPS):
        bins = _bins(unmixing.astype(rows.dtype) @ rows)
        scores, slopes, _ = _scores(bins, fine=step > ICA_STEPS / 2)
        moments = scores.astype(rows.dtype).take(bins) @ rows.T / rows.shape[1]
        unmixing = orthogonal(slopes[:, None] * unmixing - moments + 1e-6 * unmixing)
        yield unmixing


def is_gaussian(z: Array) -> Array:
    """For coordinates with mean 0 and variance 1, m × rows: whether each looks Gaussian."""
    return np.asarray(_scores(_bins(z), fine=True)[2] < 0.005 + 10 * len(z) / z.shape[1])


def _bins(z: Array) -> Array:
    """Each value's place in the histograms of all the coordinates, end to end."""
    places = np.clip((z + REACH) * (BINS / 2 / REACH), 0, BINS - 1).astype(np.intp)
    return places + BINS * np.arange(len(z))[:, None]


def _scores(bins: Array, *, fine: bool) -> tuple[Array, Array, Array]:
    """Fit each coordinate's score −(log p)′ = z + g by score matching (Hyvärinen 2005).

    A `fine` fit sees narrow modes too. It comes late, since the sum of two coordinates has such
    modes as well, and would hold the search there.

    Returns:
        g at the middle of each bin, m × BINS; E g′; and E g², which is 0 for a Gaussian.
    """
    z = (np.arange(BINS) + 0.5) * (2 * REACH / BINS) - REACH
    bump = np.exp(-(z**2) / 2)
    wide = np.exp(-(z**2) / 8)
    waves = [wide * wave(k * z) for k in (2, 3.5) for wave in (np.sin, np.cos) if fine]
    features = np.array([np.ones(BINS), z, np.tanh(z), bump, z * bump, *waves])
    slopes = np.gradient(features, z, axis=1)
    shares = np.bincount(bins.ravel(), minlength=BINS * len(bins)).reshape(-1, BINS) / bins.shape[1]
    gram = (shares[:, None] * features) @ features.T + 1e-3 * np.eye(len(features))
    weights = np.linalg.solve(gram, (shares @ (slopes - z * features).T)[..., None])[..., 0]
    g = weights @ features
    return g, (shares * (weights @ slopes)).sum(axis=1), (shares * g**2).sum(axis=1)


def orthogonal(matrix: Array) -> Array:
    """The nearest orthogonal matrix."""
    left, _, right = np.linalg.svd(matrix.astype(np.float64))
    return np.asarray(left @ right)
