"""Blending fitted mixtures into one, by their likelihood on rows that none was fitted to."""

from dataclasses import dataclass

import numpy as np

from rdbench.interface import Array, Mixture, settled

from ..common.frame import Frame
from .tuning import (
    LEAST_MEMBER_WEIGHT,
    MAX_COMPONENTS,
    MAX_FACTOR_VALUES,
    USEFUL_VARIANCE,
)


@dataclass(frozen=True, eq=False)
class Member:
    """A fit on the host, as in `Gaussians`, with its potential on each validation row."""

    weights: Array
    means: Array
    axes: Array
    variances: Array
    phi: Array

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def objective(self) -> float:
        return float(self.phi.mean())

    @property
    def useful_axes(self) -> float:
        return float(self.weights @ (self.variances > USEFUL_VARIANCE).sum(axis=1))

    def factors(self, rank: int) -> Array:
        own = self.axes * np.sqrt(np.maximum(self.variances - 1, 0))[:, None]
        return np.pad(own, [(0, 0), (0, 0), (0, rank - own.shape[2])])


class Stack:
    def __init__(self, frame: Frame, first: Member) -> None:
        self.frame = frame
        self.fits = 0
        self.members: list[Member] = []
        self.add(first)

    @property
    def best(self) -> Member:
        return min(self.members, key=lambda member: member.objective)

    def add(self, member: Member) -> None:
        """Members are dropped, least useful first, until the solution is of a size to be stored."""
        self.fits += 1
        if np.isfinite(member.phi).all() or not self.members:
            self.members.append(member)
        while True:
            blend = _blend(self.members)
            rank = max(member.axes.shape[2] for member in self.members)
            size = sum(member.size for member in self.members)
            factor_values = size * rank * len(self.frame.centre)
            small = size <= MAX_COMPONENTS and factor_values <= MAX_FACTOR_VALUES
            if len(blend) == 1 or (small and blend.min() >= LEAST_MEMBER_WEIGHT):
                break
            del self.members[blend.argmin()]
        means = np.concatenate([member.means for member in self.members])
        factors = np.concatenate([member.factors(rank) for member in self.members])
        shares = zip(blend, self.members, strict=True)
        weights = np.concatenate([share * member.weights for share, member in shares])
        mixture = Mixture(self.frame.points(means), self.frame.factors(factors), weights)
        self.solution = settled(mixture)


def _blend(members: list[Member]) -> Array:
    """EM for the weights of the members, from equal ones."""
    if len(members) == 1:
        return np.ones(1)
    phi = np.array([member.phi for member in members])
    densities = np.exp(phi.min(axis=0) - phi)
    blend = np.full(len(members), 1 / len(members))
    for _ in range(300):
        blend = blend * (densities @ (1 / (blend @ densities))) / phi.shape[1]
    return blend
