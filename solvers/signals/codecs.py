"""The two networks that `wavelet` hands in. Each takes rows, a slope and the judge's `draw`."""

import torch
from torch import Tensor, nn

from .banks import Bank
from .channel import Draw
from .cosines import Cosines
from .frame import Frame, lengths
from .grid import Pattern
from .prior import MARKS, Prior
from .pyramid import Pyramid, level_count
from .stationary import GAUSSIAN, HEAVY_TAILS, Stationary


class GaussianCodec(nn.Module):
    def __init__(self, frame: Frame, lam: float, train: Tensor, validation: Tensor) -> None:
        """From signals at the slope `lam`."""
        super().__init__()
        self.frame = frame
        self.lam = nn.Buffer(frame.centre.new_tensor([lam]))
        streams = 1 if frame.are_joint else frame.channels
        self.spectrum = Stationary(train, validation, streams, GAUSSIAN)

    def forward(self, x: Tensor, lam: Tensor, draw: Draw) -> Tensor:
        gain = (lam / self.lam).float()
        return self.frame.outward(self.spectrum(self.frame.inward(x, lam), gain, draw), lam)


class Transform(nn.Module):
    """A wavelet; or for one axis, a spectrogram that is only taken apart into its cells."""

    def __init__(self, sides: list[int], frame: int | None) -> None:
        """`frame` is the length of a spectrogram's frames."""
        super().__init__()
        self.bank = Bank(is_lazy=frame is not None)
        self.cosines = Cosines(sides[0], frame) if frame else None
        self.sides = [self.cosines.frames, self.cosines.size] if self.cosines else sides

    def forward(self, x: Tensor) -> Tensor:
        if self.cosines is None:
            return x
        spectra: Tensor = self.cosines(x, 1)
        return spectra.reshape(-1, *self.sides, lengths(x)[-1])

    def inverse(self, x: Tensor) -> Tensor:
        if self.cosines is None:
            return x
        return self.cosines.inverse(x.reshape(lengths(x)[0], -1, lengths(x)[-1]), 1)

    def pyramid(self, prior: Prior, pattern: Pattern, levels: int | None = None) -> Pyramid:
        levels = levels or level_count(self.sides)
        return Pyramid(self.bank, prior, pattern, self.sides, levels, self.cosines is not None)


class WaveletCodec(nn.Module):
    def __init__(
        self,
        frame: Frame,
        lam: float,
        transform: Transform,
        pyramid: Pyramid,
        train: Tensor,
        validation: Tensor,
    ) -> None:
        """The coarsest band is fitted here, to signals at the slope `lam`. The prior is not."""
        super().__init__()
        self.frame = frame
        self.lam = nn.Buffer(frame.centre.new_tensor([lam]))
        self.transform = transform
        self.pyramid = pyramid
        coarse = (pyramid.analysed(transform(each))[1] for each in (train, validation))
        streams = 1 if frame.are_joint else frame.channels
        self.coarsest = Stationary(next(coarse), next(coarse), streams, HEAVY_TAILS)

    def forward(self, x: Tensor, lam: Tensor, draw: Draw) -> Tensor:
        levels, low = self.pyramid.analysed(self.transform(self.frame.inward(x, lam)))
        low = self.coarsest(low, (lam / self.lam).float(), draw)
        marks = torch.zeros(lengths(low)[0], MARKS, device=x.device)
        y = self.pyramid.reproduced(levels, low, marks, draw)
        return self.frame.outward(self.transform.inverse(y), lam)
