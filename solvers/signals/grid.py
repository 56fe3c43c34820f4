"""The places of one level: the stages in which they are reproduced, and their neighbours."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor, nn

from rdbench.interface import Array

from .banks import cells, cropped
from .frame import lengths
from .tuning import Lattices


@dataclass(frozen=True)
class Pattern:
    """What all the levels have in common."""

    axes: int
    channels: int
    neighbours: int
    """At most so many places are seen, in a ball around a place."""
    lattices: Lattices

    @property
    def bands(self) -> int:
        """The details at a place."""
        return self.channels * ((1 << self.axes) - 1)

    @cached_property
    def window(self) -> Array:
        """The steps from a place to its neighbours, the nearest first."""
        most = math.ceil(self.neighbours ** (1 / self.axes))
        steps = np.array([*itertools.product(range(-most, most + 1), repeat=self.axes)])
        squares = (steps**2).sum(axis=1)
        order = np.argsort(squares, kind="stable")
        return np.asarray(steps[order[squares[order] < squares[order[self.neighbours]]]])

    @property
    def reach(self) -> int:
        return int(self.window.max())

    def stage(self, places: Array) -> Array:
        """Of places whose coordinates are on the last axis."""
        steps, stages = self.lattices
        lattices = (places @ steps).astype(int)
        return np.asarray(np.take(stages, lattices, mode="wrap"))


class Grid(nn.Module):
    """A plane has a row for each place and for a margin, for one signal after another."""

    offsets: Tensor

    def __init__(self, pattern: Pattern, finer: list[int]) -> None:
        """`finer` are the sides of the signal that this level splits."""
        super().__init__()
        self.pattern = pattern
        self.finer = finer
        self.sides = [math.ceil(n / 2) for n in finer]
        self.padded = [n + 2 * pattern.reach for n in self.sides]
        self.size = math.prod(self.padded)
        strides = np.cumprod([1, *self.padded[:0:-1]])[::-1]
        self.places = np.indices(self.sides).reshape(pattern.axes, -1).T
        self.rows = (self.places + pattern.reach) @ strides
        self.register_buffer("offsets", torch.tensor(pattern.window @ strides).int())
        stages = pattern.stage(self.places)
        self.stage_count = len(np.unique(stages))
        for i, stage in enumerate(np.unique(stages)):
            self.register_buffer(f"stage_{i}", torch.tensor(self.rows[stages == stage]).int())

    def stages(self, signals: int) -> list[Tensor]:
        """The rows of each stage's places, in a plane of so many signals."""
        stages = [self.get_buffer(f"stage_{i}") for i in range(self.stage_count)]
        if signals == 1:
            return stages
        starts = self.size * torch.arange(signals, device=self.offsets.device).int()[:, None]
        return [(starts + rows).reshape(-1) for rows in stages]

    def plane(self, x: Tensor) -> Tensor:
        """The margin repeats the edge."""
        for axis, n in enumerate(self.sides, 1):
            places = np.arange(-self.pattern.reach, n + self.pattern.reach).clip(0, n - 1)
            x = x.index_select(axis, torch.tensor(places, dtype=torch.int32, device=x.device))
        return x.reshape(-1, lengths(x)[-1])

    def signals(self, plane: Tensor) -> Tensor:
        x = plane.reshape(-1, *self.padded, lengths(plane)[-1])
        return cropped(x, self.sides, self.pattern.reach)

    def presence(self, signals: int) -> Tensor | None:
        """A plane with 0 for each detail that an odd side lacks. None if all sides are even."""
        if not any(n % 2 for n in self.finer):
            return None
        ones = self.offsets.new_ones(1, dtype=torch.float32).expand(
            signals, *self.finer, self.pattern.channels
        )
        return self.plane(cells(ones)[..., self.pattern.channels :])


def windows(plane: Tensor, rows: Tensor, offsets: Tensor) -> Tensor:
    """Places × neighbours × the plane's width."""
    found = plane.index_select(0, (rows[:, None] + offsets).reshape(-1))
    return found.reshape(-1, lengths(offsets)[-1], lengths(plane)[-1])
