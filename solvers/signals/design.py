"""Which transform suits a signal, and which network suits its size and the budget."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d

from rdbench.interface import Problem

from ..networks.design import cores_of
from . import tuning
from .codecs import Transform
from .grid import Pattern
from .prior import Prior
from .pyramid import level_count
from .rows import Rows


@dataclass(frozen=True)
class Design:
    pattern: Pattern
    width: int
    depth: int
    batch: int
    lr: float
    pool_values: int

    @classmethod
    def of(
        cls, problem: Problem, rows: Rows, transform: Transform, width: int | None, lr: float | None
    ) -> "Design":
        """The size follows from the budget in seconds of one core, and from no timing."""
        effort = (problem.seconds or 0) * cores_of(problem.device) or tuning.STEP_EFFORT * (
            problem.steps or tuning.USUAL_STEPS
        )
        values = len(rows.fitting) * rows.every[0].size
        by_effort = 128 * (effort / 60) ** 0.25
        by_data = 128 * (values / 2e5) ** 0.25
        width = width or int(np.clip(round(min(by_effort, by_data) / 32) * 32, 64, 512))
        axes = len(transform.sides)
        channels = rows.pilot.shape[-1]
        is_long = effort >= tuning.LONG_EFFORT
        neighbours = tuning.NEIGHBOURS[axes][channels * 2**axes <= 8 or is_long]
        pattern = Pattern(axes, channels, neighbours, tuning.LATTICES[axes][is_long])
        batch = tuning.BATCH * (2 if is_long else 1)
        lr = lr or tuning.LEARNING_RATE * (128 / width) ** 0.5
        pool = int(tuning.POOL_VALUES * np.clip(effort / tuning.POOL_EFFORT, 1, tuning.MOST_POOLS))
        return cls(pattern, width, tuning.DEPTH, batch, lr, pool)

    def prior(self, transform: Transform) -> Prior:
        return Prior(self.pattern, self.width, self.depth, transform.cosines is not None)


@torch.no_grad()
def best_transform(rows: Rows) -> Transform:
    """The one under which a coder that knew each value's local variance would do best."""
    x = rows.pilot[:: math.ceil(rows.pilot.numel() / tuning.TRANSFORM_VALUES)]
    sides = rows.frame.sides
    frames = [n for n in tuning.FRAMES if len(sides) == 1 and 8 * n <= sides[0]]
    transforms = [Transform(sides, choice).to(x.device) for choice in (None, *frames)]
    if not frames:
        return transforms[0]
    return min(transforms, key=lambda transform: _cost(transform, x))


def _cost(transform: Transform, x: Tensor) -> float:
    x = transform(x)
    if transform.cosines:
        return _local_cost(x)
    channels = x.shape[-1]
    cost = 0.0
    for _ in range(level_count(transform.sides)):
        x, details = transform.bank.split(x).tensor_split([channels], -1)
        cost += _local_cost(details)
    return cost + _local_cost(x)


def _local_cost(x: Tensor) -> float:
    """The objective of Gaussians whose variances are the mean squares of a few neighbours."""
    power = x.square()
    reach = 4 if x.ndim == 3 else 1
    for axis in range(1, x.ndim - 1):
        along = power.movedim(axis, -1)
        means = avg_pool1d(along.flatten(0, -2), 2 * reach + 1, 1, reach, count_include_pad=False)
        power = means.view(along.shape).movedim(-1, axis)
    return float(torch.where(power > 1, 1 + power.log(), power).sum() / 2)
