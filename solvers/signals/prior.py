"""The one network that serves all levels and all slopes."""

import torch
from torch import Tensor, nn
from torch.nn.functional import linear, silu

from . import tuning
from .frame import lengths
from .grid import Pattern

LEVEL_MARKS = 5
MARKS = LEVEL_MARKS + 6  # the level; the frequency; and how a training crop was turned

Mixtures = tuple[Tensor, Tensor, Tensor]
"""Logits, means and variances, with the components on the first axis."""


class Prior(nn.Module):
    """From the draws around a place, a mixture for each of its details in turn.

    Once they are all drawn, it gives a correction of the place instead: the filter.
    """

    earlier_bands: Tensor
    nearness: Tensor

    def __init__(self, pattern: Pattern, width: int, depth: int, is_spectrum: bool) -> None:
        """The low band of a spectrum is only some of its places, and no local mean."""
        super().__init__()
        self.is_spectrum = is_spectrum
        self.channels = channels = pattern.channels
        self.bands = bands = pattern.bands
        self.near = min(len(pattern.window), 9)
        self.head = head = max(32, width // bands // 16 * 16)
        count = len(pattern.window)
        inputs = count * (channels + bands + 1) + self.near * bands + 2 * channels + bands + MARKS
        self.first = nn.Linear(inputs, width)
        self.blocks = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.shared = nn.Linear(width, bands * head)
        self.earlier = nn.Parameter(torch.randn(bands * head, 2 * bands) / (6 * bands) ** 0.5)
        self.last = nn.Parameter(0.02 * torch.randn(bands, 3 * tuning.COMPONENTS, head))
        log_scales = torch.linspace(-2, 0.5, tuning.COMPONENTS)
        self.bias = nn.Parameter(
            torch.cat([0 * log_scales, 0 * log_scales, log_scales]).repeat(bands)
        )
        self.filter = nn.Parameter(torch.zeros(channels + bands, width))
        order = torch.arange(bands)
        self.register_buffer(
            "earlier_bands", (order.repeat(2) < order.repeat_interleave(head)[:, None]).float()
        )
        self.register_buffer(
            "nearness", 1 / (1 + torch.tensor(pattern.window).square().sum(1).float())
        )

    def trunk(self, low: Tensor, known: Tensor, marks: Tensor) -> tuple[Tensor, Tensor]:
        """The features of each place, and the size that each of its details is measured by.

        Args:
            low: windows of the low band, places × neighbours × channels.
            known: those of the details so far, with a last column that is 1 where they are drawn.
            marks: places × `MARKS`.
        """
        low = low.transpose(1, 2)
        known = known.transpose(1, 2).contiguous()
        details, is_drawn = known[:, :-1], known[:, -1:]
        level = low[..., 0]
        low = low if self.is_spectrum else low - low[..., :1]
        low_power = self._nearby(low.square()) / self.nearness.sum()
        weight = self._nearby(is_drawn)
        squares = details.square()
        # Where few details are drawn yet, the low band stands in for them.
        guess = low_power.repeat(1, self.bands // self.channels) / (1 if self.is_spectrum else 64)
        size = ((self._nearby(squares) + guess / 8) / (weight + 1 / 8) + 1).sqrt()
        low_size = (low_power + 1).sqrt()
        parts = [
            low / low_size[..., None],
            details / size[..., None],
            is_drawn,
            (squares[..., : self.near] + 1).log() / 3,
        ]
        inputs = torch.cat(
            [
                *(part.flatten(1) for part in parts),
                level / (level.abs() + 16),
                low_size.log() - 1,
                size.log(),
                marks,
            ],
            1,
        )
        with torch.autocast("cpu", enabled=self.training and inputs.is_cpu and HAS_BFLOAT16):
            hidden = silu(self.first(inputs))
            for block in self.blocks:
                hidden = hidden + silu(block(hidden))
        return hidden, size

    def _nearby(self, windows: Tensor) -> Tensor:
        """A weighted sum. onnxruntime 1.32 miscomputes a transposed product with a bare vector."""
        return (windows @ self.nearness[:, None])[..., 0]

    def features(self, hidden: Tensor) -> Tensor:
        with torch.autocast("cpu", enabled=hidden.dtype == torch.bfloat16):
            return linear(hidden, self.shared.weight, self.shared.bias).float()

    def mixtures(self, features: Tensor, size: Tensor, y: Tensor) -> Mixtures:
        """For all the details, given the draws y: each components × bands × places."""
        seen = linear(_seen(y, size), self.earlier * self.earlier_bands)
        hidden = silu(features + seen).unflatten(1, (self.bands, self.head)).permute(1, 2, 0)
        outputs = torch.baddbmm(self.bias.view(self.bands, -1, 1), self.last, hidden)
        return _mixture(outputs.transpose(0, 1), size.T)

    def heads(self) -> list[tuple[Tensor, Tensor, Tensor]]:
        """The weights of each detail's head, for `mixture`."""
        earlier = (self.earlier * self.earlier_bands).split(self.head)
        biases = self.bias.reshape(self.bands, -1, 1).unbind()
        return list(zip(earlier, self.last.unbind(), biases, strict=True))

    def correction(self, hidden: Tensor) -> Tensor:
        return linear(hidden.float(), self.filter)


HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()  # elsewhere it is slower than float32


def mixture(
    head: tuple[Tensor, Tensor, Tensor], features: Tensor, size: Tensor, sizes: Tensor, y: Tensor
) -> Mixtures:
    """For one detail, with its own features and size. `y` has zeros from that detail on."""
    earlier, last, bias = head
    hidden = silu(features + linear(_seen(y, sizes), earlier))
    return _mixture(torch.addmm(bias, last, hidden.T), size)


def _seen(y: Tensor, size: Tensor) -> Tensor:
    return torch.cat([y / size, (y.square() + 1).log() / 3], 1)


def _mixture(outputs: Tensor, size: Tensor) -> Mixtures:
    logits, means, log_scales = outputs.split(lengths(outputs)[0] // 3)
    return logits, means * size, (log_scales.clamp(-9, 6).exp() * size).square()
