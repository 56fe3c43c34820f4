"""A masked autoregressive flow (Papamakarios, Pavlakou and Murray 2017), as a prior."""

from functools import partial

import torch
from torch import Tensor, nn
from zuko.nn import MaskedMLP

from .layers import zeroed

LAYERS = 3
LOG_SCALE = 7.0  # the most by which a layer stretches, which keeps a bad step from overflowing


class Flow(nn.Module):
    """It starts as N(0, I). Successive layers take the coordinates in opposite orders.

    zuko's own MAF would build a chain of distribution objects in every step.
    """

    def __init__(self, dim: int, width: int) -> None:
        super().__init__()
        self.layers = nn.ModuleList(Conditioner(dim, width, i % 2 == 1) for i in range(LAYERS))

    def forward(self, z: Tensor) -> Tensor:
        """log p(z), without its 2π."""
        log_scales = torch.zeros_like(z)
        for layer in self.layers:
            shift, raw = layer(z).chunk(2, dim=1)
            log_scale = raw.clamp(-LOG_SCALE, LOG_SCALE)
            z, log_scales = torch.addcmul(shift, z, log_scale.exp()), log_scales + log_scale
        return torch.addcmul(log_scales, z, z, value=-0.5).sum(1)


class Conditioner(nn.Module):
    """For each coordinate, a shift and a log-scale that depend on the earlier coordinates alone."""

    def __init__(self, dim: int, width: int, reverse: bool) -> None:
        super().__init__()
        order = torch.arange(dim, 0, -1) if reverse else torch.arange(dim)
        depends = (order[:, None] > order).repeat(2, 1)
        self.constant = nn.Parameter(torch.zeros(2)) if dim == 1 else None
        if dim > 1:
            self.network = MaskedMLP(depends, (width, width), partial(nn.ReLU, True))
            zeroed(self.network[-1])

    def forward(self, z: Tensor) -> Tensor:
        found: Tensor = self.network(z) if self.constant is None else self.constant[None]
        return found
