"""A mixture of full Gaussians, as a prior that is trained with the networks."""

import torch
from torch import Tensor, nn

from rdbench.interface import Mixture

MOST_PRIOR_LOG_SCALE = 6.0  # keeps a bad step from overflowing


class MixturePrior(nn.Module):
    """Each Gaussian is a triangular map u = z W + b that takes it to N(0, I).

    Args:
        dim: of z.
        components: the number of Gaussians.
        scatter: the deviation of their means at the start. Each starts with the covariance I.
    """

    def __init__(self, dim: int, components: int, scatter: float) -> None:
        super().__init__()
        self.dim = dim
        self.above_diagonal = nn.Parameter(torch.zeros(components, dim, dim))
        self.log_diagonal = nn.Parameter(torch.zeros(components, 1, dim))
        self.offsets = nn.Parameter(scatter * torch.randn(components, 1, dim))
        self.logits = nn.Parameter(torch.zeros(components))

    def forward(self, z: Tensor) -> Tensor:
        """log p(z), without its 2π."""
        return _components(z, *self._terms())[1].logsumexp(1)

    def gradient(self) -> nn.Module:
        """A network that gives ∇ log p(z), for the prior as it is now."""
        return _Gradient(*(each.detach() for each in self._terms()))

    def _terms(self) -> tuple[Tensor, Tensor, Tensor]:
        """The matrices side by side, the offsets end to end, and each peak's log-density."""
        matrices, log_dets = self._whitening()
        side_by_side = matrices.transpose(0, 1).reshape(self.dim, -1)
        return side_by_side, self.offsets.flatten(), self.logits.log_softmax(0) + log_dets

    def parts(self) -> list[Mixture]:
        """As an `Autoencoder` takes them."""
        matrices = self._whitening()[0].detach().double()
        identity = torch.eye(matrices.shape[1], dtype=torch.float64, device=matrices.device)
        inverses = torch.linalg.solve_triangular(matrices, identity, upper=True)
        means = -self.offsets.detach().double() @ inverses
        weights = self.logits.detach().double().softmax(0)
        return [Mixture(means[:, 0], inverses.mT, weights)]

    def _whitening(self) -> tuple[Tensor, Tensor]:
        """Each W, and the log of its determinant."""
        log_diagonal = self.log_diagonal[:, 0].clamp(-MOST_PRIOR_LOG_SCALE, MOST_PRIOR_LOG_SCALE)
        matrices = self.above_diagonal.triu(1) + log_diagonal.exp().diag_embed()
        return matrices, log_diagonal.sum(1)


class _Gradient(nn.Module):
    def __init__(self, matrices: Tensor, offsets: Tensor, peaks: Tensor) -> None:
        super().__init__()
        self.matrices = nn.Buffer(matrices)
        self.offsets = nn.Buffer(offsets)
        self.peaks = nn.Buffer(peaks)

    def forward(self, z: Tensor) -> Tensor:
        u, log_densities = _components(z, self.matrices, self.offsets, self.peaks)
        return -(log_densities.softmax(1)[:, :, None] * u).flatten(1) @ self.matrices.T


def _components(
    z: Tensor, matrices: Tensor, offsets: Tensor, peaks: Tensor
) -> tuple[Tensor, Tensor]:
    """For each row and each Gaussian: u, and the weighted log-density."""
    u = torch.addmm(offsets, z, matrices).view(-1, len(peaks), len(matrices))
    return u, peaks - (u * u).sum(2) / 2
