"""NERD (Lei, Hassani and Saeedi Bidokhti 2022, arXiv:2204.01612)."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from rdbench.interface import Array, Atoms, Problem

from .common.distortions import POWERS, SQUARED, Distortion
from .common.frame import Frame
from .common.pace import Pace, is_timed
from .common.validation import best_so_far
from .networks.coders import Change
from .networks.layers import Design
from .networks.training import minibatch, on_device, train

MAX_LATENT = 32
LEAST_ATOMS, MOST_ATOMS = 1000, 40_000  # in a step, unless the user says otherwise
STEPS = 1000  # that the budget should pay for
RESIZING = (10, 20, 30)  # the steps whose time sets the number of atoms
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
    network: Literal["dense", "conv"] = "dense",
    keep_back: bool = True,
) -> Iterator[Atoms]:
    """Adam on the objective of n fresh atoms from a generator. The solution is `draws` of them.

    Args:
        problem: the training rows, the slope and the budget.
        n: the atoms in a step. By default enough for the rate of a Gaussian, and at least 1,000.
        draws: the atoms in the solution, or None for n.
        batch: rows in a step.
        lr: the peak of a cosine schedule.
        width: of the hidden layers. By default 100 up to 4 dimensions, and 256 above.
        network: `"conv"` needs images.
        keep_back: whether to stop early by validation rows.

    Returns:
        Atoms, draws × d, after each step.
    """
    data, x, validation = on_device(problem, keep_back, *POWERS)
    generator = Generator(Design.of(problem, data.frame, width, network)).to(x.device)
    count = n or LEAST_ATOMS
    fixed_noise = torch.randn(draws or n or MOST_ATOMS, generator.latent, device=x.device)

    def loss() -> Tensor:
        atoms = generator(torch.randn(count, generator.latent, device=x.device))
        return surrogate(minibatch(x, batch), atoms, data.distortion)

    def steps() -> Iterator[None]:
        """Unless n is given, the atoms grow as far as the rate needs and the device allows."""
        nonlocal count
        pace = Pace(problem)
        wanted = np.clip(math.exp(min(data.frame.gaussian_rate + 1, 20)), LEAST_ATOMS, MOST_ATOMS)
        for _ in pace.timed(train(problem, generator.parameters(), loss, lr)):
            if not n and pace.steps in RESIZING and is_timed(problem):
                count = int(np.clip(count * pace.steps_left / STEPS, LEAST_ATOMS, wanted))
            yield

    @torch.no_grad()
    def check(_: None) -> tuple[Atoms, Array]:
        atoms = torch.cat([generator(noise) for noise in fixed_noise[: draws or count].split(2048)])
        chunks = validation.split(1 + PAIRS // len(atoms)) if len(validation) else ()
        phi = [potentials(rows, atoms, data.distortion).cpu().numpy() for rows in chunks]
        return solution(atoms, data.frame), np.concatenate([[], *phi])

    return best_so_far(problem, steps(), check)


def solution(atoms: Tensor, frame: Frame) -> Atoms:
    """In the data's own coordinates. On a GPU they stay there, where the clock's copy is quick."""
    if atoms.device.type == "cpu":
        return frame.atoms(atoms)
    return Atoms(Change(frame, inward=False).to(atoms.device)(atoms))


def with_ones(x: Tensor) -> Tensor:
    return nn.functional.pad(x, (0, 1), value=1)


def costs(x: Tensor, y: Tensor, distortion: Distortion) -> Tensor:
    assert distortion.power
    return torch.cdist(x, y, p=distortion.power) ** distortion.power / distortion.power


def logits(x: Tensor, y: Tensor, distortion: Distortion) -> Tensor:
    """−ρ(x, y), rows × atoms, up to a term that does not depend on the atoms."""
    if distortion is SQUARED:  # x·y − ‖y‖²/2, as one product
        return with_ones(x) @ torch.hstack([y, -(y * y).sum(1, keepdim=True) / 2]).T
    return -costs(x, y, distortion)


def potentials(x: Tensor, y: Tensor, distortion: Distortion) -> Tensor:
    """φ of each row, up to the same term."""
    found = logits(x, y, distortion)
    top = found.amax(1, keepdim=True)
    return -top[:, 0] - found.sub_(top).clamp_(min=-60).exp_().mean(1).log()


def surrogate(x: Tensor, y: Tensor, distortion: Distortion) -> Tensor:
    """A function of the atoms y with the gradient of L, which is E k_j(X) ∂ρ(X, y_j)/∂y_j."""
    with torch.no_grad():
        k = logits(x, y, distortion).softmax(1)
    if distortion is not SQUARED:
        return (k * costs(x, y, distortion)).sum() / len(x)
    sums = with_ones(x).T @ k  # Σ k x, and Σ k
    gradient = (sums[-1] * y.detach().T - sums[:-1]).T / len(x)
    return (gradient * y).sum()
