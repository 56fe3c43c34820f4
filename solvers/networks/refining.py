"""An encoder that improves its own guess, by a few steps on the row's objective.

A network alone places z to within about one deviation of its posterior, which costs nats. A
stored network can only run forwards, so the gradients are written out here.
"""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..common.distortions import Distortion
from .convolutions import ChannelsLast, Cropped
from .layers import Residual
from .manifold_coders import Bounded, ManifoldDecoder
from .mixture_prior import MixturePrior
from .tuning import REFINING_DAMPING, REFINING_MOMENTUM, REFINING_RATE, REFINING_STEPS

PullBack = Callable[[Tensor], Tensor]
"""From the gradient in a layer's output to that in its input."""


class RefiningEncoder(nn.Module):
    """Descent on ρ(x, y(z)) − log p(z). The encoder's variances stand for the inverse Hessian."""

    def __init__(
        self,
        encoder: nn.Module,
        decoder: ManifoldDecoder,
        prior: MixturePrior,
        distortion: Distortion,
    ) -> None:
        super().__init__()
        self.encoder = encoder
        self.decoder = decoder
        self.prior_gradient = prior.gradient()
        self.is_squared = distortion.power == 2

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        z, log_scale = self.encoder(x)
        variances = (2 * log_scale).exp()
        move = 0 * z
        for _ in range(REFINING_STEPS):
            y, pull_back = with_pull_back(self.decoder.layers, z)
            pull = x - y if self.is_squared else (x - y).tanh()  # a sign, smoothed over 1/λ
            gradient = pull_back(pull) + self.prior_gradient(z)
            newton = variances * gradient
            gain = (newton * gradient).sum(1, keepdim=True)  # far from the optimum, it overshoots
            step = REFINING_RATE * newton / (1 + gain / REFINING_DAMPING).sqrt()
            move = REFINING_MOMENTUM * move + step
            z = z + move
        return z, log_scale


def with_pull_back(layer: nn.Module, x: Tensor) -> tuple[Tensor, PullBack]:
    if isinstance(layer, nn.Sequential):
        pull_backs = []
        for part in layer:
            x, pull_back = with_pull_back(part, x)
            pull_backs.append(pull_back)

        def through_all(gradient: Tensor) -> Tensor:
            for each in reversed(pull_backs):
                gradient = each(gradient)
            return gradient

        return x, through_all
    if isinstance(layer, Residual):
        y, inner = with_pull_back(layer.network, x)
        return torch.addmm(y, x, layer.linear), lambda g: inner(g) + g @ layer.linear.T
    y = layer(x)
    return y, lambda gradient: _pulled_back(layer, x, y, gradient)


def _pulled_back(layer: nn.Module, x: Tensor, y: Tensor, gradient: Tensor) -> Tensor:
    match layer:
        case nn.Linear():
            return gradient @ layer.weight
        case nn.SiLU():
            return gradient * (y + x.sigmoid() * (1 - y))
        case nn.ReLU():
            return gradient * y.sign()
        case Bounded():
            return gradient * layer.slope(x)
        case nn.Conv2d():
            return functional.conv_transpose2d(gradient, layer.weight, padding=1)
        case nn.ConvTranspose2d():
            return functional.conv2d(gradient, layer.weight, stride=2, padding=1)
        case nn.PixelShuffle():
            return functional.pixel_unshuffle(gradient, layer.upscale_factor)
        case ChannelsLast():
            return gradient.permute(0, 2, 3, 1).flatten(1)
        case Cropped():
            height, width = layer.image
            images = gradient.view(-1, 1, height, width)
            return functional.pad(images, (0, -width % 4, 0, -height % 4))
    raise NotImplementedError(f"the gradient of {type(layer).__name__}")
