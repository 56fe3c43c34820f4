"""RD-VAE (Yang and Mandt 2022, arXiv:2111.12166)."""

import math
from collections.abc import Iterator

import numpy as np
import torch
import zuko
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from rdbench.interface import Array, Channel, Problem

from .common.frame import Frame
from .networks.training import LOW_DIMENSION, default_width, minibatch, perceptron, prepare, train

FLOW_LAYERS = 3
CHUNK = 4096  # rows that the channel takes at a time


class Autoencoder(nn.Module):
    """Encoder q(z|x), decoder y(z) and flow prior p(z).

    It starts as the optimal channel of a Gaussian with the same variances v: y = g x + √g ε with
    g = 1 − 1/v, where z is y scaled to unit variance.
    """

    def __init__(self, frame: Frame, latent: int, width: int) -> None:
        super().__init__()
        variances = torch.tensor(frame.variances, dtype=torch.float32).clamp(min=1e-30)
        gain = (1 - 1 / variances).clamp(min=0.02)
        log_spread = torch.zeros(latent)
        log_spread[: frame.dim] = -variances[:latent].clamp(min=1 / 0.98).log() / 2
        self.deviations = nn.Buffer(variances.sqrt())
        self.step = nn.Buffer(variances.sqrt().clamp(max=1))
        self.spread = nn.Buffer(log_spread.exp())
        self.inward = nn.Buffer(torch.eye(frame.dim, latent) * gain.sqrt()[:, None])
        self.outward = nn.Buffer(self.inward.T * self.deviations)
        self.encoder = Residual(frame.dim, width, 2 * latent)
        self.decoder = Residual(latent, width, frame.dim)
        self.prior = zuko.flows.MAF(
            latent, transforms=FLOW_LAYERS, hidden_features=(width // 2,) * 2
        )
        for name, parameter in self.prior.named_parameters():
            if "hyper.4." in name or "phi" in name:  # the last layers: the flow starts as N(0, I)
                nn.init.zeros_(parameter)

    def forward(self, x: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        """A reproduction of each row, and its rate: log q(z|x) − log p(z).

        log q is taken at z and not in expectation, for near the optimum its noise cancels the rest.
        """
        x = x / self.deviations
        shift, log_scale = self.encoder(x).chunk(2, dim=1)
        scale = self.spread * log_scale.clamp(-10, 10).exp()
        z = x @ self.inward + self.spread * shift + scale * noise
        log_q = -(scale.log() + (noise**2 + math.log(2 * math.pi)) / 2).sum(1)
        return z @ self.outward + self.step * self.decoder(z), log_q - self.prior().log_prob(z)


class Residual(nn.Module):
    """A linear map and a perceptron side by side, both zero at the start."""

    def __init__(self, inputs: int, width: int, outputs: int) -> None:
        super().__init__()
        self.linear = nn.Parameter(torch.zeros(inputs, outputs))
        self.perceptron = perceptron(inputs, width, outputs)

    def forward(self, x: Tensor) -> Tensor:
        y: Tensor = x @ self.linear + self.perceptron(x)
        return y


def solve(
    problem: Problem,
    *,
    latent: PositiveInt | None = None,
    batch: PositiveInt | None = None,
    lr: PositiveFloat = 0.005,
    width: PositiveInt | None = None,
) -> Iterator[Channel]:
    """Adam on log q(z|x) − log p(z) + λρ(x, y(z)), which has no log n ceiling."""
    frame, x = prepare(problem)
    size, device = latent or frame.dim, x.device
    model = Autoencoder(frame, size, width or default_width(frame.dim)).to(x.device)

    def loss() -> Tensor:
        rows = minibatch(x, batch or (1024 if frame.dim <= LOW_DIMENSION else 512))
        y, rate = model(rows, torch.randn(len(rows), size, device=x.device))
        errors = (rows - y) ** 2 / 2 if problem.distortion == "squared" else (rows - y).abs()
        value: Tensor = (rate + errors.sum(1)).mean()
        return value

    @torch.no_grad()
    def apply(rows: Array, seed: int) -> tuple[Array, Tensor]:
        noise = np.random.default_rng(seed).standard_normal((len(rows), size), np.float32)
        chunks = (torch.from_numpy(a).to(device).split(CHUNK) for a in (frame.inward(rows), noise))
        y, rate = map(torch.cat, zip(*map(model, *chunks), strict=True))
        return np.asarray(frame.points(y)), rate

    for _ in train(problem, model.parameters(), loss, lr):
        yield Channel(apply)
