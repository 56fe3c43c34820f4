"""Orthonormal cosine transforms, on which a stationary signal is nearly uncorrelated."""

import math

import numpy as np
import torch
from scipy.fft import dct
from torch import Tensor, nn

from .frame import lengths

LONGEST = 512  # of one transform. A longer axis is cut into frames that overlap.


class Cosines(nn.Module):
    """Along one axis, to frames × frequencies. With several frames, it is the MDCT."""

    basis: Tensor
    places: Tensor
    partners: Tensor
    own: Tensor
    other: Tensor

    def __init__(self, length: int, most: int = LONGEST) -> None:
        super().__init__()
        self.length = length
        self.frames = math.ceil(length / most)
        self.size = math.ceil(length / self.frames)
        basis = dct(np.eye(self.size), 2 if self.frames == 1 else 4, norm="ortho")
        # Each value turns with its mirror image across the nearest border between two frames.
        places = np.arange(self.frames * self.size)
        borders = np.floor((places + 0.5) / self.size + 0.5).astype(int) * self.size
        offsets = (places + 0.5 - borders) / self.size
        turns = (borders > 0) & (borders < len(places)) & (abs(offsets) < 0.5 - 1e-9)
        angles = turns * np.pi / 2 * np.sin(np.pi / 2 * (0.5 - abs(offsets))) ** 2
        buffers = {
            "basis": torch.tensor(basis).float(),
            "places": torch.tensor(np.minimum(places, 2 * length - 1 - places)).int(),
            "partners": torch.tensor(np.where(turns, 2 * borders - 1 - places, places)).int(),
            "own": torch.tensor(np.cos(angles)).float(),
            "other": torch.tensor(np.sin(angles) * np.sign(offsets)).float(),
        }
        for name, buffer in buffers.items():
            self.register_buffer(name, buffer)

    def forward(self, x: Tensor, axis: int) -> Tensor:
        last = x.ndim - 1
        x = x.movedim(axis, last)
        if self.frames > 1:
            x = x.index_select(last, self.places)
            x = x * self.own + x.index_select(last, self.partners) * self.other
        return (x.reshape(-1, self.size) @ self.basis).reshape(lengths(x)).movedim(last, axis)

    def inverse(self, x: Tensor, axis: int) -> Tensor:
        last = x.ndim - 1
        x = x.movedim(axis, last)
        x = (x.reshape(-1, self.size) @ self.basis.T).reshape(lengths(x))
        if self.frames > 1:
            x = (x * self.own - x.index_select(last, self.partners) * self.other)[
                ..., : self.length
            ]
        return x.movedim(last, axis)
