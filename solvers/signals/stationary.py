"""The best stationary Gaussian: reverse water-filling on a signal's spectrum."""

import itertools

import numpy as np
import torch
from torch import Tensor, nn

from .channel import Draw, log_terms
from .cosines import Cosines
from .frame import lengths

# Frequencies share a variance in bands, of which there are about so many to an octave.
RESOLUTIONS = (1, 2, 4, 8, 16, 64)
GAUSSIAN = ((1.0,),)
HEAVY_TAILS = ((1.0,), (0.5, 1.5), (0.12, 0.7, 2.5), (0.04, 0.5, 4.0))  # variances' ratios


class Stationary(nn.Module):
    """All the cosines' coefficients are reproduced in one stage."""

    variances: Tensor
    ratios: Tensor

    def __init__(
        self, train: Tensor, validation: Tensor, streams: int, tails: tuple[tuple[float, ...], ...]
    ) -> None:
        """Each row gives so many `streams` in a row. Validation chooses the bands and the tails."""
        super().__init__()
        self.cosines = nn.ModuleList(Cosines(n) for n in lengths(train)[1:-1]).to(train.device)
        self.streams = streams
        power = self._spectrum(train).square().mean(0)
        checked = self._spectrum(validation)

        def loss(choice: tuple[Tensor, tuple[float, ...]]) -> float:
            self._set(*choice)
            return -float(log_terms(checked, *self._mixture(checked, 1.0)).logsumexp(0).mean())

        spectra = [self._smoothed(power, resolution) for resolution in RESOLUTIONS]
        self._set(*min(itertools.product(spectra, tails), key=loss))

    def forward(self, x: Tensor, gain: Tensor, draw: Draw) -> Tensor:
        """`gain` is the slope, as a multiple of the one at which it was fitted."""
        u = self._spectrum(x)
        y = draw(u, *self._mixture(u, gain)).reshape(-1, *lengths(u)[2:])
        for axis, cosines in enumerate(self._transforms, 1):
            y = cosines.inverse(y, axis)
        return y

    @property
    def _transforms(self) -> list[Cosines]:
        return [each for each in self.cosines if isinstance(each, Cosines)]

    def _spectrum(self, x: Tensor) -> Tensor:
        for axis, cosines in enumerate(self._transforms, 1):
            x = cosines(x, axis)
        return x.reshape(-1, self.streams, *lengths(x)[1:])

    def _set(self, variances: Tensor, ratios: tuple[float, ...]) -> None:
        self.register_buffer("variances", variances)
        self.register_buffer(
            "ratios", variances.new_tensor(ratios).view(-1, 1, *[1] * variances.ndim)
        )

    def _mixture(self, u: Tensor, gain: Tensor | float) -> tuple[Tensor, Tensor, Tensor]:
        variances = (gain * self.variances * self.ratios - 1).relu().expand(-1, *lengths(u))
        return 0 * variances, 0 * variances, variances

    def _smoothed(self, power: Tensor, resolution: int) -> Tensor:
        for axis, cosines in enumerate(self._transforms, 1):
            frequencies = np.tile(np.arange(cosines.size), cosines.frames)
            octaves = (resolution * np.log2(frequencies + 1)).astype(int)
            _, labels, counts = np.unique(octaves, return_inverse=True, return_counts=True)
            bands = torch.tensor(labels, device=power.device)
            power = power.movedim(axis, -1)
            sums = power.new_zeros(*power.shape[:-1], len(counts)).index_add(-1, bands, power)
            power = (sums / power.new_tensor(counts))[..., bands].movedim(-1, axis)
        return power.contiguous()
