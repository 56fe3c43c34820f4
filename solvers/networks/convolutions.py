"""Convolutional layers between an image, as a row, and a hidden layer."""

import math

from torch import Tensor, nn

# Where the image is a quarter as wide. Where it is half as wide, there are half as many.
CHANNELS_PER_WIDTH = 1 / 8

Image = tuple[int, ...]
"""Its height and its width."""


def from_image(image: Image, width: int, deviation: float) -> list[nn.Module]:
    """Two strided convolutions and a dense layer, for pixels of about this deviation."""
    channels, coarse = _coarse(width, image)
    return [
        Padded(image, 1 / deviation),
        nn.Conv2d(1, channels // 2, 4, stride=2, padding=1),
        nn.ReLU(True),
        nn.Conv2d(channels // 2, channels, 4, stride=2, padding=1),
        nn.ReLU(True),
        nn.Flatten(),
        nn.Linear(channels * math.prod(coarse), width),
    ]


def to_image(image: Image, width: int) -> list[nn.Module]:
    """A dense layer, and two convolutions that each double the sides."""
    channels, coarse = _coarse(width, image)
    return [
        nn.Linear(width, channels * math.prod(coarse)),
        nn.ReLU(True),
        ChannelsLast(*coarse, channels),
        nn.ConvTranspose2d(channels, channels // 2, 4, stride=2, padding=1),
        nn.ReLU(True),
        nn.Conv2d(channels // 2, 4, 3, padding=1),
        nn.PixelShuffle(2),
        Cropped(image),
    ]


def _coarse(width: int, image: Image) -> tuple[int, list[int]]:
    """The channels and the sides of the smallest image."""
    return max(2, int(CHANNELS_PER_WIDTH * width)), [math.ceil(side / 4) for side in image]


class ChannelsLast(nn.Module):
    """Rows as images, laid out in memory as convolutions run fastest."""

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self.shape = shape

    def forward(self, x: Tensor) -> Tensor:
        return x.view(-1, *self.shape).permute(0, 3, 1, 2)


class Padded(nn.Module):
    """Rows as images with one channel, times a factor, with sides that are multiples of 4."""

    def __init__(self, image: Image, factor: float) -> None:
        super().__init__()
        self.image = image
        self.factor = factor

    def forward(self, x: Tensor) -> Tensor:
        height, width = self.image
        images = self.factor * x.view(-1, height, width, 1).permute(0, 3, 1, 2)
        return nn.functional.pad(images, (0, -width % 4, 0, -height % 4))


class Cropped(nn.Module):
    """Padded images as rows again."""

    def __init__(self, image: Image) -> None:
        super().__init__()
        self.image = image

    def forward(self, images: Tensor) -> Tensor:
        height, width = self.image
        return images[:, 0, :height, :width].flatten(1)
