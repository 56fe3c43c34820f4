"""One-sided SOAP (Vyas and others 2024, arXiv:2409.11321): Adam in the gradients' eigenbasis.

torch has no SOAP. Unlike the version in pytorch-optimizer, this one stacks the weights of one
shape, so that a step on a small network takes a few calls, and not a few for each weight.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

from .tuning import SOAP_COLUMNS, SOAP_REFRESH

BETAS = (0.9, 0.99)
SOAP_EPSILON = 1e-10


class Soap:
    """For matrices and kernels. The basis is that of the running sum of Gᵀ G, for gradients G."""

    def __init__(self, weights: Iterable[Tensor]) -> None:
        by_shape: dict[torch.Size, list[Tensor]] = {}
        for weight in weights:
            by_shape.setdefault(weight.shape, []).append(weight)
        self.groups = [Group(same) for same in by_shape.values()]
        self.steps = 0

    @torch.no_grad()
    def step(self, lr: float, weight_decay: float) -> None:
        self.steps += 1
        for group in self.groups:
            for weight, move in zip(group.weights, group.moves(self.steps), strict=True):
                if weight_decay:
                    weight.mul_(1 - lr * weight_decay)
                weight.sub_(move, alpha=lr)


class Group:
    """Weights of one shape, which are stacked, so that a step takes few calls."""

    def __init__(self, weights: list[Tensor]) -> None:
        self.weights = weights
        rows, columns = weights[0].flatten(1).shape
        self.is_transposed = columns > max(rows, SOAP_COLUMNS)
        self.mean = torch.zeros_like(self._as_matrices([each.detach() for each in weights]))
        self.square = self.mean.clone()
        self.scatter = self.mean.mT @ self.mean
        self.basis = self.scatter.clone()

    def moves(self, step: int) -> Tensor:
        """The direction of each weight's step, in the weight's own shape."""
        gradients = [weight.grad for weight in self.weights]
        found = self._direction(self._as_matrices(gradients), step)  # type: ignore[arg-type]
        if self.is_transposed:
            found = found.mT
        return found.reshape(-1, *self.weights[0].shape)

    def _as_matrices(self, tensors: list[Tensor]) -> Tensor:
        matrices = torch.stack(tensors).flatten(2)
        return matrices.mT if self.is_transposed else matrices

    def _direction(self, gradient: Tensor, step: int) -> Tensor:
        self.scatter.baddbmm_(gradient.mT, gradient, beta=BETAS[1])
        if step % SOAP_REFRESH == 0 or step in (1, 2, 4, 8, 16):
            earlier = self.basis
            self.basis = _eigenbasis(self.scatter)
            self.mean = self.mean @ earlier.mT @ self.basis
        gradient = gradient @ self.basis
        self.mean.lerp_(gradient, 1 - BETAS[0])
        self.square.lerp_(gradient * gradient, 1 - BETAS[1])
        first, second = (1 - beta**step for beta in BETAS)
        ratios = self.mean / self.square.sqrt().add_(SOAP_EPSILON)
        # A new basis can turn the mean into a direction that has had next to no gradient.
        return ratios.mul_(second**0.5 / first).clamp_(-1, 1) @ self.basis.mT


def _eigenbasis(scatter: Tensor) -> Tensor:
    """By rising eigenvalue. The ridge keeps the solver from failing on many equal ones."""
    scatter = scatter / (scatter.amax((1, 2), keepdim=True) + 1e-30)
    ridge = torch.linspace(1e-7, 2e-7, scatter.shape[1], device=scatter.device).diag()
    basis: Tensor = torch.linalg.eigh(scatter.nan_to_num() + ridge)[1]
    return basis
