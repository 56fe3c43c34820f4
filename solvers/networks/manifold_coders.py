"""An encoder and a decoder for rows near a manifold.

They have few latent coordinates, start at random, and work in the data's own columns, where the
decoder's output can be bounded.
"""

import math

import numpy as np
import torch
from scipy.special import ndtri
from torch import Tensor, nn

from rdbench.interface import Array

from .convolutions import Image, from_image, to_image
from .layers import Residual
from .manifold import Survey
from .tuning import (
    AT_A_BOUND,
    BOUND_MARGIN,
    BOUND_STEP,
    FIRST_LOG_SCALE,
    FIRST_SHARE,
    INPUT_VARIANCE,
    MOST_INPUTS,
)

MOST_ENCODER_LOG_SCALE = 8.0  # a soft limit, so that a bad step can be undone


class ManifoldEncoder(nn.Module):
    """From rows in the frame to the mean and the log-scale of z."""

    def __init__(self, survey: Survey, latent: int, width: int, image: Image | None) -> None:
        super().__init__()
        if image is None:
            features = _leading_axes(survey, width)
        else:
            features = from_image(image, width, math.sqrt(survey.spectrum.variances.mean()) or 1.0)
        self.layers = nn.Sequential(*features, nn.SiLU(), nn.Linear(width, 2 * latent))
        self.latent = latent

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        mean, change = self.layers(x).split(self.latent, dim=1)
        return mean, FIRST_LOG_SCALE + MOST_ENCODER_LOG_SCALE * (
            change / MOST_ENCODER_LOG_SCALE
        ).tanh()


class ManifoldDecoder(nn.Module):
    """From z to reproductions in the frame."""

    def __init__(
        self, rows: Array, survey: Survey, latent: int, width: int, image: Image | None
    ) -> None:
        super().__init__()
        hidden = [nn.Linear(latent, width), nn.SiLU()]
        dim = rows.shape[1]
        if image is None:
            last = [nn.Linear(width, width), nn.SiLU(), nn.Linear(width, dim, bias=False)]
        else:
            last = to_image(image, width)
        # Without the linear map beside it, the network may settle on one output for every z.
        logits = Residual(latent, dim, nn.Sequential(*hidden, *last))
        self.layers = nn.Sequential(logits, Bounded(rows, survey.noise))

    def forward(self, z: Tensor) -> Tensor:
        reproductions: Tensor = self.layers(z)
        return reproductions


class Bounded(nn.Module):
    """A sigmoid between two bounds for each column. They start at its least and largest values.

    No optimal reproduction lies beyond those. White `noise` widens that range, so its share is
    taken off. The bounds are trained too, because that is only an estimate.
    """

    def __init__(self, rows: Array, noise: float) -> None:
        super().__init__()
        mean = rows.mean(axis=0)
        reach = float(noise * -ndtri(min(1 / (AT_A_BOUND * len(rows)), 0.5)))
        low = np.minimum(rows.min(axis=0) + reach, mean - BOUND_MARGIN * noise)
        span = np.maximum(rows.max(axis=0) - reach, mean + BOUND_MARGIN * noise) - low
        shares = (mean - low) / np.where(span > 0, span, np.float32(1))
        self.low = nn.Buffer(torch.tensor(low))
        self.span = nn.Buffer(torch.tensor(span))
        self.bias = nn.Parameter(torch.tensor(shares).logit(FIRST_SHARE))
        self.raise_low = nn.Parameter(torch.zeros(len(low)))
        self.raise_high = nn.Parameter(torch.zeros(len(low)))

    def forward(self, logits: Tensor) -> Tensor:
        low, span = self._bounds()
        return torch.addcmul(low, span, (logits + self.bias).sigmoid())

    def slope(self, logits: Tensor) -> Tensor:
        shares = (logits + self.bias).sigmoid()
        return self._bounds()[1] * shares * (1 - shares)

    def _bounds(self) -> tuple[Tensor, Tensor]:
        """The lower one, and the distance to the upper one."""
        low = self.low + BOUND_STEP * self.span * self.raise_low
        high = self.low + self.span + BOUND_STEP * self.span * self.raise_high
        return low, high - low


class Projection(nn.Module):
    """A linear map that is not trained."""

    def __init__(self, matrix: Array) -> None:
        super().__init__()
        self.matrix = nn.Buffer(torch.tensor(matrix, dtype=torch.float32))

    def forward(self, x: Tensor) -> Tensor:
        return x @ self.matrix


def _leading_axes(survey: Survey, width: int) -> list[nn.Module]:
    """The axes keep their relative sizes. Whitening would let the faint ones drown the rest."""
    variances = survey.spectrum.variances
    count = int(np.clip((variances > INPUT_VARIANCE).sum(), 1, max(1, MOST_INPUTS * width)))
    deviation = math.sqrt(variances[:count].mean()) or 1.0
    projection = Projection(survey.spectrum.axes[:, :count] / deviation)
    return [projection, nn.Linear(count, width), nn.SiLU(), nn.Linear(width, width)]
