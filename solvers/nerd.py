"""NERD (Lei, Hassani and Saeedi Bidokhti 2022, arXiv:2204.01612)."""

import math
from collections.abc import Iterator

import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from rdbench.interface import Atoms, Problem

from .common.frame import Frame
from .networks.training import default_width, minibatch, perceptron, prepare, train

MAX_LATENT = 32


class Generator(nn.Module):
    """Gaussian noise to atoms. It starts as the optimum for a Gaussian of the same variances."""

    def __init__(self, frame: Frame, width: int) -> None:
        super().__init__()
        self.latent = min(frame.dim, MAX_LATENT)
        variances = torch.tensor(frame.variances, dtype=torch.float32)
        kept = (1 - 1 / variances.clamp(min=1e-30)).clamp(min=0.1).sqrt()
        self.linear = nn.Parameter(torch.eye(self.latent, frame.dim) * kept)
        self.correction = perceptron(self.latent, width, frame.dim)
        self.deviations = nn.Buffer(variances.clamp(min=0).sqrt())

    def forward(self, z: Tensor) -> Tensor:
        y: Tensor = (z @ self.linear + self.correction(z)) * self.deviations
        return y


def solve(
    problem: Problem,
    *,
    n: PositiveInt = 1000,
    batch: PositiveInt = 512,
    lr: PositiveFloat = 0.005,
    width: PositiveInt | None = None,
) -> Iterator[Atoms]:
    """Adam on the objective of n fresh atoms from a generator. The solution is such a draw."""
    frame, x = prepare(problem)
    generator = Generator(frame, width or default_width(frame.dim)).to(x.device)
    drawn = x[:0]

    def loss() -> Tensor:
        nonlocal drawn
        drawn = generator(noise(n, generator.latent, x.device))
        return objective(minibatch(x, batch), drawn, problem.distortion)

    for _ in train(problem, generator.parameters(), loss, lr):
        yield frame.atoms(drawn.detach())


def noise(n: int, dim: int, device: torch.device) -> Tensor:
    return torch.randn(n, dim, device=device)


def objective(x: Tensor, y: Tensor, distortion: str) -> Tensor:
    """L of equally weighted atoms, up to a term that does not depend on them."""
    if distortion == "squared":
        logits = torch.addmm(-(y * y).sum(1) / 2, x, y.T)
    else:
        logits = -(x[:, None] - y).abs().sum(2)
    return math.log(len(y)) - logits.logsumexp(1).mean()
