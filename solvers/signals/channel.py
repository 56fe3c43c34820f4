"""The best channel of a scalar mixture, as the judge has it. Components are on the first axis."""

from collections.abc import Callable

import torch
from torch import Tensor

Draw = Callable[[Tensor, Tensor, Tensor, Tensor], Tensor]
"""From values, and the logits, means and variances of their mixtures, to their reproductions."""


def log_terms(u: Tensor, logits: Tensor, means: Tensor, variances: Tensor) -> Tensor:
    """They sum to exp(−φ(u))."""
    return logits.log_softmax(0) - ((u - means).square() / (variances + 1) + variances.log1p()) / 2


class Channel:
    """A `Draw` that adds up its rate."""

    def __init__(self, generator: torch.Generator | None = None) -> None:
        self.generator = generator
        self.rate: Tensor | float = 0.0

    def __call__(self, u: Tensor, logits: Tensor, means: Tensor, variances: Tensor) -> Tensor:
        terms = log_terms(u, logits, means, variances)
        total = terms.logsumexp(0)
        uniform = torch.rand(u.shape, generator=self.generator, device=u.device)
        picks = ((terms - total).exp().cumsum(0)[:-1] < uniform).sum(0, keepdim=True)
        mean, variance = (each.gather(0, picks)[0] for each in (means, variances))
        gain = variance / (variance + 1)
        noise = torch.randn(u.shape, generator=self.generator, device=u.device)
        y = mean + gain * (u - mean) + gain.sqrt() * noise
        self.rate = self.rate - (total + (u - y).square() / 2).sum(dtype=torch.float64)
        return y
