"""One-sided SOAP (Vyas and others 2024, arXiv:2409.11321): Adam in the gradients' eigenbasis."""

from collections.abc import Iterable

import torch
from torch import Tensor

BETAS, EPSILON = (0.9, 0.99), 1e-10
REFRESH = 40  # steps between two eigendecompositions


class Soap:
    """For matrices. With the gradient G, the basis is that of the running sum of Gᵀ G."""

    def __init__(self, matrices: Iterable[Tensor]) -> None:
        by_shape: dict[torch.Size, list[Tensor]] = {}
        for matrix in matrices:
            by_shape.setdefault(matrix.shape, []).append(matrix)
        self.groups, self.steps = [Group(same) for same in by_shape.values()], 0

    @torch.no_grad()
    def step(self, lr: float) -> None:
        self.steps += 1
        for group in self.groups:
            for matrix, move in zip(group.matrices, group.direction(self.steps), strict=True):
                matrix.sub_(move, alpha=lr)


class Group:
    """Matrices of one shape, which are stacked, so that a step takes few calls."""

    def __init__(self, matrices: list[Tensor]) -> None:
        self.matrices, self.mean = matrices, torch.zeros_like(torch.stack(matrices).detach())
        self.square, self.scatter = self.mean.clone(), self.mean.mT @ self.mean
        self.basis = self.scatter.clone()

    def direction(self, step: int) -> Tensor:
        gradient = torch.stack([matrix.grad for matrix in self.matrices])  # type: ignore[misc]
        self.scatter.baddbmm_(gradient.mT, gradient, beta=BETAS[1])
        if step % REFRESH == 0 or step in (1, 2, 4, 8, 16):
            earlier, self.basis = self.basis, _eigenbasis(self.scatter)
            self.mean = self.mean @ earlier.mT @ self.basis
        gradient = gradient @ self.basis
        self.mean.lerp_(gradient, 1 - BETAS[0])
        self.square.lerp_(gradient * gradient, 1 - BETAS[1])
        first, second = (1 - beta**step for beta in BETAS)
        ratios = self.mean / self.square.sqrt().add_(EPSILON)
        # A new basis can turn the mean into a direction that has had next to no gradient.
        return ratios.mul_(second**0.5 / first).clamp_(-1, 1) @ self.basis.mT


def _eigenbasis(scatter: Tensor) -> Tensor:
    """By rising eigenvalue. The ridge keeps the solver from failing on many equal ones."""
    scatter = scatter / (scatter.amax((1, 2), keepdim=True) + 1e-30)
    ridge = torch.linspace(1e-7, 2e-7, scatter.shape[1], device=scatter.device).diag()
    basis: Tensor = torch.linalg.eigh(scatter.nan_to_num() + ridge)[1]
    return basis
