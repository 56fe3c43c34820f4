"""The encoder and the decoder of `rd-vae`, and their way to and from the data's own coordinates.

They start as the optimal channel of a Gaussian with the same variances v: y = g x + √g ε with
g = 1 − 1/v, where z is y scaled to unit variance.
"""

import torch
from torch import Tensor, nn

from ..common.frame import Frame
from .layers import Residual, perceptron
from .tuning import LEAST_GAIN, SHORT_LATENT

LOG_SCALE_CHANGE = 6.0  # a soft limit, so that a bad step can be undone


class Encoder(nn.Module):
    """From rows in the frame to the mean and the log-scale of z."""

    def __init__(self, frame: Frame, latent: int, width: int) -> None:
        super().__init__()
        deviations, gain = _water_filling(frame)
        spread = (1 / deviations).clamp(max=(1 - LEAST_GAIN) ** 0.5)
        log_spread = resized(spread.log()[None], latent, len(gain))
        self.dim = len(gain)
        self.latent = latent
        self.deviations = nn.Buffer(deviations)
        self.gain = nn.Buffer(gain)
        self.log_spread = nn.Buffer(log_spread)
        self.correction = Residual(self.dim, 2 * latent, perceptron(self.dim, width, 2 * latent))

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        standard = x / self.deviations
        shift, log_scale = self.correction(standard).split(self.latent, dim=1)
        linear = resized(self.gain * standard, self.latent, self.dim)
        change = LOG_SCALE_CHANGE * (log_scale / LOG_SCALE_CHANGE).tanh()
        return linear + self.log_spread.exp() * shift, self.log_spread + change


class Decoder(nn.Module):
    """From z to reproductions in the frame."""

    def __init__(self, frame: Frame, latent: int, width: int) -> None:
        super().__init__()
        deviations, gain = _water_filling(frame)
        self.dim = len(gain)
        self.latent = latent
        self.gain = nn.Buffer(gain * deviations)
        self.step = nn.Buffer(deviations.clamp(max=1))
        self.correction = Residual(latent, self.dim, perceptron(latent, width, self.dim))
        self.power = nn.Parameter(torch.zeros(1))

    def forward(self, z: Tensor) -> Tensor:
        # A perceptron is slow to learn what depends on the length of z, as rows of one length do.
        mean_square = (z * z).mean(1, keepdim=True) + SHORT_LATENT
        stretch = (mean_square.log() * self.power).exp()
        linear = self.gain * resized(stretch * z, self.dim, self.latent)
        return torch.addcmul(linear, self.step, self.correction(z))


class Change(nn.Module):
    """Between the data's coordinates and the frame. It shifts and scales in float64."""

    def __init__(self, frame: Frame, *, inward: bool) -> None:
        super().__init__()
        self.centre = nn.Buffer(torch.tensor(frame.centre))
        self.inward = inward
        self.unit = nn.Buffer(torch.tensor(frame.unit, dtype=torch.float64))
        self.axes = (
            None if frame.axes is None else nn.Buffer(torch.tensor(frame.axes.copy()).float())
        )

    def forward(self, x: Tensor) -> Tensor:
        if self.inward:
            x = ((x - self.centre) / self.unit).float()
            return x if self.axes is None else x @ self.axes
        return (x if self.axes is None else x @ self.axes.T).double() * self.unit + self.centre


def resized(rows: Tensor, width: int, own: int) -> Tensor:
    """Rows of their `own` width, cut short or filled up with zeros."""
    return rows[:, :width] if width <= own else nn.functional.pad(rows, (0, width - own))


def _water_filling(frame: Frame) -> tuple[Tensor, Tensor]:
    """√v and √g."""
    variances = torch.tensor(frame.variances.copy()).float().clamp(min=1e-30)
    return variances.sqrt(), (1 - 1 / variances).clamp(min=LEAST_GAIN).sqrt()
