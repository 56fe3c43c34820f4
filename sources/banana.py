"""A bent Gaussian in the plane, common in work on learned compression."""

from typing import ClassVar

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array

from .common.high_rate import Entropy
from .common.synthetic import Synthetic
from .gaussian import log_normal, normal_entropy

VARIANCES = np.array([9, 0.25])
BEND = 0.1
ANGLE = np.radians(-240)
ROTATION = np.array([[np.cos(ANGLE), -np.sin(ANGLE)], [np.sin(ANGLE), np.cos(ANGLE)]])
SHIFT = np.array([-1.0, -1.0])


class Banana(Synthetic):
    dim: ClassVar[int] = 2
    has_density: ClassVar[bool] = True

    def entropy(self) -> Entropy:
        return normal_entropy(VARIANCES)  # bending keeps volumes

    def draw(self, rng: Generator, count: int) -> Array:
        z = rng.standard_normal((count, 2)) * np.sqrt(VARIANCES)
        z[:, 1] -= BEND * z[:, 0] ** 2
        return np.asarray(z @ ROTATION.T + SHIFT)

    def log_density(self, x: Array) -> Array:
        z = (x - SHIFT) @ ROTATION
        z[:, 1] += BEND * z[:, 0] ** 2
        return log_normal(z, VARIANCES)
