"""NERD (Lei, Hassani and Saeedi Bidokhti 2022, arXiv:2204.01612)."""

import math
from collections.abc import Iterator

import numpy as np
import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from rdbench.interface import Array, Atoms, Problem

from .common.frame import Frame
from .common.validation import best_so_far
from .networks.layers import Design, Network
from .networks.training import minibatch, prepare, train

MAX_LATENT = 32
LEAST_ATOMS = 1000  # in a step, unless the user says otherwise
ATOMS_PER_SECOND = 100  # in a step, for each second of the budget: that leaves some 2,000 steps
PAIRS = 1 << 21  # of rows and atoms at a time, in a check


class Generator(nn.Module):
    """Gaussian noise to atoms. It starts as the optimum for a Gaussian of the same variances."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        dim, variances = design.frame.dim, torch.tensor(design.frame.variances).float()
        self.latent = min(dim, MAX_LATENT)
        kept = (1 - 1 / variances.clamp(min=1e-30)).clamp(min=0.02).sqrt()
        self.linear = nn.Parameter(torch.eye(self.latent, dim) * kept)
        self.correction = design.decoder(self.latent)
        self.deviations = nn.Buffer(variances.clamp(min=0).sqrt())

    def forward(self, z: Tensor) -> Tensor:
        return torch.addmm(self.correction(z), z, self.linear) * self.deviations


def solve(
    problem: Problem,
    *,
    n: PositiveInt | None = None,
    draws: PositiveInt | None = 40_000,
    batch: PositiveInt = 512,
    lr: PositiveFloat = 0.005,
    width: PositiveInt | None = None,
    network: Network = "dense",
    keep_back: bool = True,
) -> Iterator[Atoms]:
    """Adam on the objective of n fresh atoms from a generator. The solution is `draws` of them."""
    frame, x, kept = prepare(problem, keep_back)
    generator = Generator(Design.of(problem, frame, width, network)).to(x.device)
    n = n or atoms_for(problem, frame)
    fixed_noise = torch.randn(draws or n, generator.latent, device=x.device)

    def loss() -> Tensor:
        atoms = generator(torch.randn(n, generator.latent, device=x.device))
        return surrogate(minibatch(x, batch), atoms, problem.distortion)

    @torch.no_grad()
    def check(_: None) -> tuple[Atoms, Array]:
        atoms = torch.cat([generator(noise) for noise in fixed_noise.split(2048)])
        chunks = kept.split(1 + PAIRS // len(atoms)) if len(kept) else ()
        phi = [potentials(rows, atoms, problem.distortion).cpu().numpy() for rows in chunks]
        return frame.atoms(atoms), np.concatenate([[], *phi])

    return best_so_far(problem, train(problem, generator.parameters(), loss, lr), check)


def atoms_for(problem: Problem, frame: Frame) -> int:
    """Enough for the rate of a Gaussian with these variances, as far as the budget allows."""
    rate = np.log(np.maximum(frame.variances, 1)).sum() / 2
    affordable = ATOMS_PER_SECOND * (problem.seconds or 0)
    return int(max(LEAST_ATOMS, round(min(math.exp(min(rate, 20) + 1), affordable), -2)))


def with_ones(x: Tensor) -> Tensor:
    return nn.functional.pad(x, (0, 1), value=1)


def logits(x: Tensor, y: Tensor, distortion: str) -> Tensor:
    """−ρ(x, y), rows × atoms, up to a term that does not depend on the atoms."""
    if distortion == "squared":  # x·y − ‖y‖²/2, as one product
        return with_ones(x) @ torch.hstack([y, -(y * y).sum(1, keepdim=True) / 2]).T
    return -torch.cdist(x, y, p=1)


def potentials(x: Tensor, y: Tensor, distortion: str) -> Tensor:
    """φ of each row, up to the same term."""
    found = logits(x, y, distortion)
    top = found.amax(1, keepdim=True)
    return -top[:, 0] - found.sub_(top).clamp_(min=-60).exp_().mean(1).log()


def surrogate(x: Tensor, y: Tensor, distortion: str) -> Tensor:
    """A function of the atoms y with the gradient of L, which is E k_j(X) ∂ρ(X, y_j)/∂y_j."""
    with torch.no_grad():
        k = logits(x, y, distortion).softmax(1)
    if distortion != "squared":
        return (k * torch.cdist(x, y, p=1)).sum() / len(x)
    sums = with_ones(x).T @ k  # Σ k x, and Σ k
    gradient = (sums[-1] * y.detach().T - sums[:-1]).T / len(x)
    return (gradient * y).sum()
