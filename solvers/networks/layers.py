"""Networks that start as the zero function, and so as corrections to a linear solution."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from rdbench.interface import Problem, Unsupported

from ..common.frame import Frame

Network = Literal["dense", "conv"]

LOW_DIMENSION = 4
CHANNELS_PER_WIDTH = 1 / 16  # at a quarter of the image's side; half as many at half of it


@dataclass(frozen=True)
class Design:
    """Makes the networks to and from a frame's coordinates, each scaled to a unit deviation."""

    frame: Frame
    width: int
    image: tuple[int, ...] | None
    """Its height and width, if the networks are convolutional."""

    @classmethod
    def of(cls, problem: Problem, frame: Frame, width: int | None, network: Network) -> "Design":
        if network == "conv" and len(problem.shape) != 2:
            raise Unsupported(
                f"a convolution needs images, and a row has the shape {problem.shape}"
            )
        width = width or (100 if frame.dim <= LOW_DIMENSION else 256)
        return cls(frame, width, problem.shape if network == "conv" else None)

    def decoder(self, inputs: int) -> nn.Module:
        if self.image is None:
            return perceptron(inputs, self.width, self.frame.dim)
        channels, coarse = self._coarse(self.image)
        return nn.Sequential(
            *(nn.Linear(inputs, self.width), nn.ReLU(True)),
            *(nn.Linear(self.width, channels * math.prod(coarse)), nn.ReLU(True)),
            ChannelsLast(*coarse, channels),
            *(nn.ConvTranspose2d(channels, channels // 2, 4, 2, 1), nn.ReLU(True)),
            *(zeroed(nn.Conv2d(channels // 2, 4, 3, padding=1)), nn.PixelShuffle(2), nn.Flatten()),
            Fixed(self._to_pixels(self.image).T),
        )

    def encoder(self, outputs: int) -> nn.Module:
        if self.image is None:
            return perceptron(self.frame.dim, self.width, outputs)
        channels, coarse = self._coarse(self.image)
        relative = np.sqrt(self.frame.variances / self.frame.variances.mean())
        return nn.Sequential(
            Fixed(relative[:, None] * self._to_pixels(self.image)),
            ChannelsLast(4 * coarse[0], 4 * coarse[1], 1),
            *(nn.Conv2d(1, channels // 2, 4, 2, 1), nn.ReLU(True)),
            *(nn.Conv2d(channels // 2, channels, 4, 2, 1), nn.ReLU(True), nn.Flatten()),
            *(nn.Linear(channels * math.prod(coarse), self.width), nn.ReLU(True)),
            zeroed(nn.Linear(self.width, outputs)),
        )

    def _coarse(self, image: tuple[int, ...]) -> tuple[int, list[int]]:
        return max(2, int(CHANNELS_PER_WIDTH * self.width)), [math.ceil(side / 4) for side in image]

    def _to_pixels(self, image: tuple[int, ...]) -> np.ndarray:
        """Each axis of the frame as an image, whose sides are padded to multiples of 4."""
        axes = np.eye(self.frame.dim) if self.frame.axes is None else self.frame.axes.T
        padded = np.pad(axes.reshape(-1, *image), [(0, 0), *((0, -side % 4) for side in image)])
        return padded.reshape(len(axes), -1)


def perceptron(inputs: int, width: int, outputs: int) -> nn.Sequential:
    """Two hidden layers."""
    hidden = (nn.Linear(inputs, width), nn.ReLU(True), nn.Linear(width, width), nn.ReLU(True))
    return nn.Sequential(*hidden, zeroed(nn.Linear(width, outputs)))


def zeroed(layer: nn.Module) -> nn.Module:
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


class Residual(nn.Module):
    """A linear map and a network side by side."""

    def __init__(self, inputs: int, outputs: int, network: nn.Module) -> None:
        super().__init__()
        self.linear, self.network = nn.Parameter(torch.zeros(inputs, outputs)), network

    def forward(self, x: Tensor) -> Tensor:
        return torch.addmm(self.network(x), x, self.linear)


class Fixed(nn.Module):
    """A linear map that is not trained."""

    def __init__(self, matrix: np.ndarray) -> None:
        super().__init__()
        self.matrix = nn.Buffer(torch.tensor(matrix, dtype=torch.float32))

    def forward(self, x: Tensor) -> Tensor:
        return x @ self.matrix


class ChannelsLast(nn.Module):
    """Rows as images, laid out in memory as convolutions run fastest."""

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self.shape = shape

    def forward(self, x: Tensor) -> Tensor:
        return x.view(-1, *self.shape).permute(0, 3, 1, 2)
