"""A tree's parameters, and the M-step that gives them from sums over rows.

The model is q = ν ∗ N(0, I), so each state's covariance is I plus that of ν. The M-step and the
coefficients are computed by `xp`, the library of their arrays: numpy on the host, or JAX on a GPU.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array, Tree, settled

from ..common.covariance import Spectrum
from ..common.frame import Frame
from .layout import Layout
from .tuning import PRIOR_ROWS, SMOOTHING

# A state's variance is at least this share of its squared mean, or single precision loses its
# logits.
RESOLUTION = 1e-5


class Sums(NamedTuple):
    """Means over rows, under the posterior of the states."""

    moments: Array
    """The mean of each state's responsibility times the features, B × K × F."""
    pairs: Array
    """The share of each pair of a parent's and a block's state, B × K × K. Unlinked: B × 1 × K."""


@dataclass(frozen=True, eq=False)
class Model:
    layout: Layout
    means: Array
    """B × K × b."""
    axes: Array
    """B × K × b × r. The rank r is b, or 0 if the states are atoms."""
    variances: Array
    """B × K × r, each at least 1."""
    weights: Array
    """B × K: the distribution of each block's state."""
    parents: Array
    transitions: Array | None = None
    """B × K × K, unless the blocks are independent."""

    @property
    def states(self) -> int:
        return int(self.means.shape[1])

    @property
    def curved(self) -> bool:
        return bool(self.axes.size)

    @property
    def chances(self) -> Array:
        """The chances of each block's states given its parent's, or in one row if unlinked."""
        return self.weights[:, None] if self.transitions is None else self.transitions

    @property
    def mean_rank(self) -> float:
        return float((self.weights * (self.variances > 1.2).sum(axis=2)).sum(axis=1).mean())

    def coefficients(self) -> Array:
        """Each state's log-density, without its 2π, as a linear function of the features.

        For atoms it lacks −‖z‖²/2 too, which is the same for all of a block's states.
        """
        xp = self.means.__array_namespace__()
        if not self.curved:
            constant = -(self.means**2).sum(axis=2, keepdims=True) / 2
            linear: Array = xp.concatenate([self.means, constant], axis=2)
            return linear.astype(np.float32)
        onto_axes = xp.concatenate([self.axes, -self.means[:, :, None] @ self.axes], axis=2)
        form = -(onto_axes / self.variances[:, :, None]) @ onto_axes.mT / 2
        i, j = np.triu_indices(form.shape[2])
        products = form[:, :, i, j] * np.where(i == j, 1, 2)
        constant = products[:, :, -1:] - xp.log(self.variances).sum(axis=2, keepdims=True) / 2
        quadratic: Array = xp.concatenate([products[:, :, :-1], constant], axis=2)
        return quadratic.astype(np.float32)

    def solution(self, frame: Frame) -> Tree:
        """ν, in the data's own coordinates."""
        rank = int((self.variances > 1).sum(axis=2).max())
        factors = self.axes[..., :rank] * np.sqrt(self.variances[:, :, None, :rank] - 1)
        transitions = np.broadcast_to(self.chances, (*self.weights.shape, self.states))
        means = frame.unit * self.means
        basis = self.layout.basis.vectors
        tree = Tree(means, frame.unit * factors, self.parents, transitions, basis, frame.centre)
        return settled(tree)


def feature_count(width: int, curved: bool) -> int:
    """The features of a block z are the entries of (z, 1), or if `curved` their products."""
    return (width + 1) * (width + 2) // 2 if curved else width + 1


def maximise(model: Model, sums: Sums, rows: float) -> Model:
    """The M-step, from sums that are as precise as those of so many rows."""
    xp = sums.moments.__array_namespace__()
    mass = sums.moments[:, :, -1]
    counts = mass * rows
    weights = (counts + 0.1) / (counts + 0.1).sum(axis=1, keepdims=True)
    transitions = None if model.transitions is None else _transitions(sums.pairs * rows, weights)
    moments = sums.moments / (mass[:, :, None] + 1e-30)
    if model.curved:
        width = model.layout.width
        i, j = np.triu_indices(width + 1)
        place = np.zeros((width + 1, width + 1), int)
        place[i, j] = place[j, i] = np.arange(len(i))
        means = moments[:, :, place[-1, :-1]]
        squares = moments[:, :, place[:-1, :-1]]
        scatter = squares - means[..., None] * means[:, :, None]
        axes, variances = _covariances(scatter, counts)
        variances = xp.maximum(variances, RESOLUTION * (means**2).sum(axis=2, keepdims=True))
    else:
        means = moments[:, :, :-1]
        axes = model.axes
        variances = model.variances
    return Model(model.layout, means, axes, variances, weights, model.parents, transitions)


def _covariances(scatter: Array, counts: Array) -> tuple[Array, Array]:
    """Axes, and variances of at least 1, largest first. So each state chooses its own rank.

    With γ = b/n, unit noise gives eigenvalues ℓ up to (1 + √γ)². Those become 1. A larger
    one comes from a variance θ with ℓ = θ + γθ/(θ − 1), along an axis whose squared cosine with
    the true one is c; the data's variance along it is 1 + (θ − 1) c.
    """
    xp = scatter.__array_namespace__()
    width = scatter.shape[2]
    trust = (counts / (counts + PRIOR_ROWS * width))[:, :, None, None]
    values, axes = xp.linalg.eigh(scatter * (trust + (1 - trust) * xp.eye(width)))
    values = values[:, :, ::-1]
    axes = axes[..., ::-1]
    gamma = (width / (counts + width))[:, :, None]
    root = xp.sqrt(gamma)
    above_noise = xp.maximum(values - (1 + root) ** 2, 0)
    excess = root + (above_noise + xp.sqrt(above_noise * (above_noise + 4 * root))) / 2  # θ − 1
    cosine = (1 - gamma / excess**2) / (1 + gamma / excess)
    return axes, 1 + excess * xp.where(cosine > 1e-3, cosine, 0)


def _transitions(counts: Array, weights: Array) -> Array:
    xp = counts.__array_namespace__()
    smoothed = counts + SMOOTHING * weights[:, None]
    chances = smoothed / smoothed.sum(axis=2, keepdims=True)
    of_root = xp.broadcast_to(weights[0], chances[:1].shape)
    transitions: Array = xp.concatenate([of_root, chances[1:]])
    return transitions


def gaussian_blocks(layout: Layout, x: Array) -> Model:
    """Independent blocks, each with one state that has the mean and the covariance of the rows."""
    spectra = (Spectrum.of(block.T) for block in layout.split(x).astype(np.float64))
    means, variances, axes = map(np.array, zip(*spectra, strict=True))
    variances = np.maximum(variances, 1)
    chain = np.arange(layout.blocks) - 1
    ones = np.ones((layout.blocks, 1))
    return Model(layout, means[:, None], axes[:, None], variances[:, None], ones, chain)


def divided(model: Model, states: int, rng: Generator, *, curved: bool = True) -> Model:
    """Independent blocks with more states. Each old one is divided among some of the new ones.

    Their number goes with the root of its weight, so that rare states are refined too, and with
    its spread, for a state that is a point has nothing to divide.
    """
    spread = np.log(model.variances).sum(axis=2) + 1
    wanted = np.cumsum(np.sqrt(model.weights * spread), axis=1)
    marks = (np.arange(states) + 0.5) / states
    origins = np.array([np.searchsorted(own / own[-1], marks) for own in wanted])
    chosen = np.arange(len(origins))[:, None], origins
    siblings = (origins[:, :, None] == origins[:, None]).sum(axis=2)
    weights = model.weights[chosen] / siblings
    axes = model.axes[chosen]
    excess = model.variances[chosen] - 1
    offsets = np.sqrt(excess / 2 + 0.05) * rng.standard_normal(excess.shape)
    means = model.means[chosen] + (axes @ offsets[..., None])[..., 0]
    rank = None if curved else 0
    weights /= weights.sum(axis=1, keepdims=True)
    variances = 1 + excess[:, :, :rank] / 2
    return Model(model.layout, means, axes[..., :rank], variances, weights, model.parents)
