"""Which axes of a row are a signal's, and its channels on their principal axes."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from rdbench.interface import CHANNELS, Array, Unsupported

from . import tuning

UNRELATED = 0.25  # of the strongest correlation: along an axis with less, slices are channels


def lengths(x: Tensor) -> list[int]:
    """Its shape in plain numbers, which an export keeps as constants."""
    return [int(n) for n in x.shape]


class Frame(nn.Module):
    centre: Tensor
    colours: Tensor

    def __init__(self, rows: Array, shape: tuple[int, ...]) -> None:
        """From some training rows."""
        super().__init__()
        x = rows.reshape(-1, *shape)
        axes = _signal_axes(x)
        self.order = [0, *axes, *(axis for axis in range(1, x.ndim) if axis not in axes)]
        self.turned = [x.shape[axis] for axis in self.order[1:]]
        self.sides = self.turned[: len(axes)]
        x = x.transpose(self.order).reshape(len(x), *self.sides, -1)
        self.channels = x.shape[-1]
        if self.channels > tuning.MOST_CHANNELS:
            raise Unsupported(f"rows of the shape {shape} have too many channels; set `tile`")
        self.are_joint = self.channels <= tuning.JOINT_CHANNELS
        steps = np.diff(x, axis=-2).reshape(-1, self.channels)
        steps /= abs(steps).max() or 1
        colours = np.linalg.eigh(steps.T @ steps)[1][:, ::-1]
        self.register_buffer("centre", torch.tensor(x.reshape(-1, self.channels).mean(axis=0)))
        self.register_buffer("colours", torch.tensor(colours.copy()).float())

    def inward(self, x: Tensor, lam: Tensor) -> Tensor:
        """From rows in their own shape and units, in float64."""
        x = x.permute(self.order).reshape(-1, *self.sides, self.channels)
        u = ((x - self.centre) * lam.sqrt()).float() @ self.colours
        return u if self.are_joint else u.movedim(u.ndim - 1, 1).reshape(-1, *self.sides, 1)

    def outward(self, u: Tensor, lam: Tensor) -> Tensor:
        if not self.are_joint:
            u = u.reshape(-1, self.channels, *self.sides).movedim(1, u.ndim - 1)
        x = (u @ self.colours.T).double() / lam.sqrt() + self.centre
        return x.reshape(-1, *self.turned).permute(np.argsort(self.order).tolist())


def _signal_axes(x: Array) -> list[int]:
    """Up to three long axes, along which neighbours are alike."""
    long = [axis for axis in range(1, x.ndim) if x.shape[axis] > CHANNELS]
    long = long or [axis for axis in range(1, x.ndim) if x.shape[axis] >= tuning.LEAST_SIDE]
    if not long:
        raise Unsupported(f"it needs signals, and a row has the shape {x.shape[1:]}")
    x = x - x.mean(axis=(0, *long), keepdims=True)
    x /= abs(x).max() or 1

    def likeness(axis: int) -> float:
        along = np.moveaxis(x, axis, 0)
        return abs(float((along[1:] * along[:-1]).mean()))

    found = {axis: likeness(axis) for axis in long}
    ranked = sorted(long, key=lambda axis: -found[axis])[:3]
    related = [axis for axis in ranked if found[axis] >= UNRELATED * found[ranked[0]]]
    others = x[0].size // math.prod(x.shape[axis] for axis in related)
    return sorted(related if others <= tuning.MOST_CHANNELS else ranked)
