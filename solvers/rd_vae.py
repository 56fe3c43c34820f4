"""RD-VAE (Yang and Mandt 2022, arXiv:2111.12166)."""

import copy
from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from rdbench.interface import Array, Channel, Problem

from .common.distortions import POWERS, Distortion
from .common.frame import Frame
from .common.validation import best_so_far
from .networks.flow import Flow
from .networks.layers import LOW_DIMENSION, Design, Network, Residual
from .networks.training import minibatch, on_device, train

CHUNK = 2048  # rows that the channel takes at a time
PAIRS = 2  # of opposite draws of the noise, over which a row's objective is averaged
LR = 0.005  # up to LOW_DIMENSION; above it, half as much does better


class Autoencoder(nn.Module):
    """Encoder q(z|x), decoder y(z) and flow prior p(z).

    It starts as the optimal channel of a Gaussian with the same variances v: y = g x + √g ε with
    g = 1 − 1/v, where z is y scaled to unit variance.
    """

    def __init__(self, design: Design, latent: int, distortion: Distortion) -> None:
        super().__init__()
        dim, variances = design.frame.dim, torch.tensor(design.frame.variances).float()
        variances = variances.clamp(min=1e-30)
        gain = (1 - 1 / variances).clamp(min=0.02)
        log_spread = torch.zeros(latent)
        log_spread[:dim] = -variances[:latent].clamp(min=1 / 0.98).log() / 2
        self.latent, self.distortion = latent, distortion
        self.deviations = nn.Buffer(variances.sqrt())
        self.step = nn.Buffer(variances.sqrt().clamp(max=1))
        self.spread = nn.Buffer(log_spread.exp())
        self.gain = nn.Buffer(gain.sqrt())
        self.encoder = Residual(dim, 2 * latent, design.encoder(2 * latent))
        self.decoder = Residual(latent, dim, design.decoder(latent))
        self.prior = Flow(latent, design.width // 2)

    def forward(self, x: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        """For noise of draws × rows × latent: each reproduction, and log q(z|x) − log p(z) + ρ.

        log q is taken at z, and its gradient only through z (Roeder, Wu and Duvenaud 2017). Near
        the optimum, the noise of the value and of the gradient then cancels that of the rest.
        """
        standard = x / self.deviations
        shift, log_scale = self.encoder(standard).chunk(2, dim=1)
        scale = self.spread * log_scale.clamp(-10, 10).exp()
        z = resized(self.gain * standard, self.latent) + self.spread * shift + scale * noise
        with torch.no_grad():
            log_q, slope = -(scale.log() + noise**2 / 2).sum(2), -noise / scale
        log_q = log_q + (slope * (z - z.detach())).sum(2)
        z = z.flatten(0, 1)
        linear = self.gain * self.deviations * resized(z, x.shape[1])
        y = torch.addcmul(linear, self.step, self.decoder(z)).view(-1, *x.shape)
        return y, log_q - self.prior(z).view_as(log_q) + self.cost(x, y)

    def cost(self, x: Tensor, y: Tensor) -> Tensor:
        costs: Tensor = self.distortion.cost(x - y).sum(-1)
        return costs

    @torch.no_grad()
    def averaged(self, x: Tensor, seed: int) -> tuple[Tensor, Tensor]:
        """One reproduction of each row, and the row's mean objective over several draws."""
        rng, parts = np.random.default_rng(seed), []
        for rows in x.split(CHUNK):
            drawn = rng.standard_normal((PAIRS, len(rows), self.latent), np.float32)
            y, objectives = self(rows, torch.from_numpy(np.r_[drawn, -drawn]).to(x.device))
            parts.append((y[0], objectives.mean(0)))
        y, objectives = map(torch.cat, zip(*parts, strict=True))
        return y, objectives


def resized(rows: Tensor, width: int) -> Tensor:
    """Cut short, or filled up with zeros."""
    return rows if rows.shape[1] == width else nn.functional.pad(rows, (0, width - rows.shape[1]))


def solve(
    problem: Problem,
    *,
    latent: PositiveInt | None = None,
    batch: PositiveInt | None = None,
    lr: PositiveFloat | None = None,
    width: PositiveInt | None = None,
    network: Network = "dense",
    keep_back: bool = True,
) -> Iterator[Channel]:
    """Adam on log q(z|x) − log p(z) + λρ(x, y(z)), which has no log n ceiling."""
    data, x, kept = on_device(problem, keep_back, *POWERS)
    frame = data.frame
    design = Design.of(problem, frame, width, network)
    model = Autoencoder(design, latent or frame.dim, data.distortion).to(x.device)

    def loss() -> Tensor:
        rows = minibatch(x, batch or (1024 if frame.dim <= LOW_DIMENSION else 512))
        noise = torch.randn(1, len(rows), model.latent, device=x.device)
        objectives: Tensor = model(rows, noise)[1]
        return objectives.mean()

    def check(_: None) -> tuple[Channel, Array]:
        phi = model.averaged(kept, 0)[1].cpu().numpy() if len(kept) else np.zeros(0)
        return Channel(partial(apply, copy.deepcopy(model), frame)), phi

    lr = lr or (LR if frame.dim <= LOW_DIMENSION else LR / 2)
    return best_so_far(problem, train(problem, model.parameters(), loss, lr), check)


def apply(model: Autoencoder, frame: Frame, rows: Array, seed: int) -> tuple[Array, Tensor]:
    """A row's rate is its mean objective less the distortion of the reproduction that is given.

    That has the true rate's expectation, and takes most of the noise out of the objective.
    """
    x = torch.from_numpy(frame.inward(rows)).to(model.deviations.device)
    y, objectives = model.averaged(x, seed)
    return np.asarray(frame.points(y)), objectives - model.cost(x, y)
