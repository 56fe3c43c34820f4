"""A wavelet: a symmetric bank of two filters, which takes a signal of any length."""

import math
from functools import cache

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from rdbench.interface import Array

from .frame import lengths

BLOCK = 32  # outputs of one product with a banded matrix, which is far faster than a convolution

# The low-pass filter of Cohen, Daubechies and Feauveau's wavelet 9/7, and its dual, from the middle
# tap outwards. Longer and sharper filters did no better, not even on very smooth fields.
LOW = [0.852698679009, 0.377402855613, -0.110624404418, -0.023849465020, 0.037828455507]
DUAL = [0.788485616406, 0.418092273222, -0.040689417609, -0.064538882629, 0.0]


class Bank(nn.Module):
    analysis: Tensor
    synthesis: Tensor

    def __init__(self, *, is_lazy: bool) -> None:
        """A lazy bank does not filter, and only sorts the places into bands."""
        super().__init__()
        low, dual = (np.array([1.0] if is_lazy else taps[:0:-1] + taps) for taps in (LOW, DUAL))
        self.reach = len(low) // 2
        signs = (-1.0) ** np.arange(-self.reach, self.reach + 1)
        places = np.arange(-self.reach, BLOCK + self.reach)[:, None]
        analysis = np.where(np.arange(BLOCK) % 2, _banded(signs * dual), _banded(low))
        synthesis = np.where(places % 2, _banded(signs * low), _banded(dual))
        self.register_buffer("analysis", torch.tensor(analysis).float())
        self.register_buffer("synthesis", torch.tensor(synthesis).float())

    def split(self, x: Tensor) -> Tensor:
        """To half the sides, with the low band's channels first, and then each other band's."""
        return cells(self._filtered(x, self.analysis))

    def join(self, bands: Tensor, sides: list[int]) -> Tensor:
        count, *halves, width = lengths(bands)
        axes = len(halves)
        x = bands.reshape(count, *halves, *[2] * axes, width >> axes)
        order = [each for axis in range(1, axes + 1) for each in (axis, axis + axes)]
        x = x.permute(0, *order, 2 * axes + 1).reshape(count, *(2 * n for n in halves), -1)
        return self._filtered(cropped(x, sides), self.synthesis)

    def _filtered(self, x: Tensor, matrix: Tensor) -> Tensor:
        """Along each axis, with the signal mirrored at its ends. Low and high values alternate."""
        last = x.ndim - 1
        for axis in range(1, last) if self.reach else ():
            shape = lengths(x)
            places = _mirrored_places(shape[axis], self.reach).to(x.device)
            blocks = x.index_select(axis, places).movedim(axis, last).reshape(-1, len(matrix))
            others = shape[:axis] + shape[axis + 1 :]
            x = (blocks @ matrix).reshape(*others, -1)[..., : shape[axis]].movedim(last, axis)
        return x


def cells(x: Tensor) -> Tensor:
    """The values of each cell of 2 × 2 × … places, as channels. An odd side gets zeros."""
    count, *sides, channels = lengths(x)
    if any(n % 2 for n in sides):
        x = pad(x, [0, 0, *(each for n in reversed(sides) for each in (0, n % 2))])
    halves = [math.ceil(n / 2) for n in sides]
    x = x.reshape(count, *(each for n in halves for each in (n, 2)), channels)
    last = x.ndim - 1
    return x.permute(0, *range(1, last, 2), *range(2, last, 2), last).reshape(count, *halves, -1)


def cropped(x: Tensor, sides: list[int], start: int = 0) -> Tensor:
    for axis, n in enumerate(sides, 1):
        x = x if lengths(x)[axis] == n else x.narrow(axis, start, n)
    return x


@cache
def _mirrored_places(length: int, reach: int) -> Tensor:
    places = np.arange(0, length, BLOCK)[:, None] + np.arange(-reach, BLOCK + reach)
    period = max(2 * length - 2, 1)
    return torch.tensor(np.minimum(places % period, -places % period).ravel(), dtype=torch.int32)


def _banded(taps: Array) -> Array:
    return np.stack([np.pad(taps, (i, BLOCK - 1 - i)) for i in range(BLOCK)], axis=1)
