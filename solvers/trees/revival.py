"""Atoms that the noise of the batches has left with no rows, put to use again."""

import numpy as np

from rdbench.interface import Array

from .model import Sums
from .tuning import DEAD_SHARE, NUDGE, REVIVING_STEP


def revived(sums: Sums, weight: float) -> Sums:
    """Each dead atom takes half of a heavy one's sums, and moves a little aside.

    EM never brings an atom back, and never splits one that covers two modes. Late in the fit, when
    a batch's `weight` is small, the halves would have no time to part, so nothing is changed.
    """
    xp = sums.moments.__array_namespace__()
    mass = sums.moments[:, :, -1:]
    states = mass.shape[1]

    def at(values: Array, places: Array) -> Array:
        found: Array = xp.take_along_axis(values, places, axis=1)
        return found

    rising = xp.argsort(mass, axis=1)
    partners = at(rising[:, ::-1], xp.argsort(rising, axis=1))  # the lightest has the heaviest
    is_dead = (states * mass < DEAD_SHARE) & (states * at(mass, partners) > 1)
    is_dead &= weight > REVIVING_STEP
    origins = xp.where(is_dead, partners, np.arange(states)[:, None])
    shares = xp.where(is_dead | at(is_dead, partners), 0.5, 1)
    moments = shares * at(sums.moments, origins)
    places = moments / (moments[:, :, -1:] + 1e-30)
    aside = xp.roll(places, 1, axis=1) - places  # towards some other atom
    aside /= xp.linalg.norm(aside, axis=2, keepdims=True) + 1e-30
    moments += is_dead * NUDGE * aside * moments[:, :, -1:]
    return Sums(moments, (shares * at(sums.pairs.mT, origins)).mT)
