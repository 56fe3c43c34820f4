"""RD-VAE (Yang and Mandt 2022, arXiv:2111.12166)."""

import copy
import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from rdbench.interface import Array, Autoencoder, Problem

from .common.distortions import POWERS, Distortion
from .common.frame import Frame
from .common.validation import best_so_far
from .networks.coders import Change, Decoder, Encoder
from .networks.flow import Flow
from .networks.layers import Design
from .networks.training import minibatch, on_device, train

DRAWS = 4  # of z for a row: in a check, and at low rate in training too
LOW_RATE = 10.0  # nats
WIDTH, BATCH = 128, 512
LR, LR_TIMES_ROOT = 0.015, 0.05  # at most; and times √d, for wider rows diverge sooner


class Model(nn.Module):
    """Encoder q(z|x), decoder y(z) and flow prior p(z), in a frame."""

    def __init__(
        self, design: Design, latent: int, published: bool, distortion: Distortion
    ) -> None:
        super().__init__()
        self.latent, self.distortion = latent, distortion
        self.encoder, self.decoder = Encoder(design, latent), Decoder(design, latent)
        self.prior = Flow(latent, max(design.width // 2, 1), published)

    def forward(self, x: Tensor, noise: Tensor) -> Tensor:
        """Each row's bound −log mean w, with log w = log p(z) − log q(z|x) − ρ(x, y(z)).

        The noise is draws × rows × latent. The encoder's gradient is taken only through z, and
        weighted twice (Tucker, Lawson, Gu and Maddison 2019), so it has no noise at the optimum.
        """
        mean, log_scale = self.encoder(x)
        z = torch.addcmul(mean, scale := log_scale.exp(), noise)
        with torch.no_grad():
            log_q, slope = -(log_scale + noise**2 / 2).sum(2), -noise / scale
        log_q, flat = log_q + (slope * (z - z.detach())).sum(2), z.flatten(0, 1)
        costs = self.distortion.cost(x - self.decoder(flat).view(-1, *x.shape)).sum(2)
        log_w: Tensor = self.prior(flat).view_as(log_q) - log_q - costs
        if z.requires_grad and len(noise) > 1:
            shares = log_w.detach().softmax(0)[:, :, None]
            z.register_hook(lambda gradient: shares * gradient)
        return math.log(len(noise)) - log_w.logsumexp(0)

    def solution(self, frame: Frame) -> Autoencoder:
        own = copy.deepcopy(self)
        encoder = nn.Sequential(Change(frame, inward=True), own.encoder)
        decoder = nn.Sequential(own.decoder, Change(frame, inward=False))
        return Autoencoder(encoder, decoder, own.prior.parts())


def solve(
    problem: Problem,
    *,
    latent: PositiveInt | None = None,
    batch: PositiveInt | None = None,
    lr: PositiveFloat | None = None,
    width: PositiveInt | None = None,
    network: Literal["dense", "conv"] = "dense",
    architecture: Literal["extended", "published"] = "extended",
    latent_draws: PositiveInt | None = None,
    keep_back: bool = True,
) -> Iterator[Autoencoder]:
    """Descend on log q(z|x) − log p(z) + λρ(x, y(z)), which has no log n ceiling.

    Args:
        problem: the training rows, the slope and the budget.
        latent: the coordinates of z. By default, as many as the axes in use.
        batch: rows in a step. By default, 512 divided by `latent_draws`.
        lr: the peak of a cosine schedule. By default it falls with the dimension.
        width: of the hidden layers. By default 128, or `nerd`'s for the published architecture.
        network: `"conv"` needs images.
        architecture: the paper's flow and optimiser, or ours. See docs/solvers.md.
        latent_draws: of z for each row. By default 4 below about 10 nats, and 1 above.
        keep_back: whether to stop early by validation rows.

    Returns:
        An autoencoder after each step.
    """
    data, x, validation = on_device(problem, keep_back, *POWERS)
    frame, published = data.frame, architecture == "published"
    design = Design.of(problem, frame, width or (None if published else WIDTH), network)
    model = Model(design, latent or frame.dim, published, data.distortion).to(x.device)
    draws = latent_draws or (DRAWS if frame.gaussian_rate < LOW_RATE and not published else 1)
    lr = lr or min(LR, LR_TIMES_ROOT / frame.dim**0.5) / (1 + published)

    def loss() -> Tensor:
        rows = minibatch(x, batch or math.ceil(BATCH / draws))
        bounds: Tensor = model(rows, torch.randn(draws, len(rows), model.latent, device=x.device))
        return bounds.mean()

    @torch.no_grad()
    def check(_: None) -> tuple[Autoencoder, Array]:
        rng, phi = np.random.default_rng(0), []  # the same noise in every check
        for rows in validation.split(BATCH) if len(validation) else ():
            noise = rng.standard_normal((DRAWS, len(rows), model.latent), np.float32)
            phi.append(model(rows, torch.from_numpy(noise).to(x.device)).cpu().numpy())
        return model.solution(data.frame), np.concatenate([[], *phi])

    soap = not published and frame.dim <= WIDTH  # wider matrices cost it more than it gains
    return best_so_far(problem, train(problem, model.parameters(), loss, lr, soap=soap), check)
