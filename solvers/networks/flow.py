"""A masked autoregressive flow (Papamakarios, Pavlakou and Murray 2017), as a prior."""

from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from zuko.nn import MaskedMLP

from .layers import zeroed
from .tuning import FLOW_LAYERS, MOST_FLOW_STAGES, MOST_MIXED

MOST_LAYER_LOG_SCALE = 3.0  # keeps a bad step from overflowing


class Flow(nn.Module):
    """It starts as N(0, I). Successive layers take the coordinates in opposite orders.

    Unless it is as `published`, each layer has a learned matrix before it, and SiLU instead of
    ReLU. zuko's own MAF would build distribution objects in every step.
    """

    def __init__(self, dim: int, width: int, published: bool) -> None:
        super().__init__()
        stages = torch.arange(dim) * (dim if published else min(dim, MOST_FLOW_STAGES)) // dim
        self.layers = nn.ModuleList(
            Conditioner(stages.flip(0) if i % 2 else stages, width, published)
            for i in range(FLOW_LAYERS)
        )
        self.dim = dim
        self.mixed = 0 if published else min(dim, MOST_MIXED)
        self.changes = nn.ParameterList(torch.zeros(self.mixed, self.mixed) for _ in self.layers)

    def matrices(self) -> Tensor:
        changes = torch.stack(list(self.changes))
        return torch.eye(self.mixed, device=changes.device) + changes

    def forward(self, u: Tensor) -> Tensor:
        """log p(z), without its 2π."""
        matrices = self.matrices()
        log_scales = torch.zeros_like(u)
        for matrix, layer in zip(matrices, self.layers, strict=True):
            if self.mixed == self.dim:
                u = u @ matrix
            elif self.mixed:
                u = torch.hstack([u[:, : self.mixed] @ matrix, u[:, self.mixed :]])
            shift, log_scale = layer(u)
            u = torch.addcmul(shift, u, log_scale.exp())
            log_scales = log_scales + log_scale
        log_det: Tensor = torch.linalg.slogdet(matrices)[1].sum()
        return torch.addcmul(log_scales, u, u, value=-0.5).sum(1) + log_det

    def parts(self) -> list[Any]:
        """As an `Autoencoder` takes them."""
        rest = torch.eye(self.dim - self.mixed, device=self.changes[0].device)
        found = list[Any]()
        for matrix, layer in zip(self.matrices().detach(), self.layers, strict=True):
            if self.mixed:
                found.append(torch.block_diag(matrix, rest))
            found.append((layer, layer.stages))
        return found


class Conditioner(nn.Module):
    """For each coordinate, a shift and a log-scale that depend on lower stages alone."""

    def __init__(self, stages: Tensor, width: int, published: bool) -> None:
        super().__init__()
        self.stages = stages.numpy()
        depends = (stages[:, None] > stages).repeat(2, 1)
        self.constant = None if depends.any() else nn.Parameter(torch.zeros(2))
        if depends.any():
            self.network = MaskedMLP(
                depends, (width, width), partial(nn.ReLU if published else nn.SiLU, True)
            )
            zeroed(self.network[-1])

    def forward(self, u: Tensor) -> tuple[Tensor, Tensor]:
        found = self.network(u) if self.constant is None else self.constant + 0 * u
        shift, log_scale = found.split(len(self.stages), dim=1)
        return shift, log_scale.clamp(-MOST_LAYER_LOG_SCALE, MOST_LAYER_LOG_SCALE)
