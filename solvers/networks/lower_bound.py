"""Training the network of the lower bound of Yang and Mandt (2022, arXiv:2111.12166)."""

from collections.abc import Callable, Iterator

import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from rdbench.interface import Array, Problem

from ..common.distortions import SQUARED
from ..common.frame import Frame
from .training import minibatch, on_device, train

WIDTH = 200
CLIMBERS = 64
CLIMBS = 8
RUNNING_MEAN_DECAY = 0.95  # of the running mean of C_k


class Potential(nn.Module):
    """log v = −log u: the Gaussian optimum's potential under a soft ceiling, plus a perceptron."""

    def __init__(self, frame: Frame, batch: int) -> None:
        super().__init__()
        variances = torch.tensor(frame.variances, dtype=torch.float32).clamp(min=1e-12)
        self.deviations = nn.Buffer(variances.sqrt())
        self.curvatures = nn.Parameter(variances.clamp(max=1) / 2)
        self.offset = float(variances.clamp(min=1).log().sum() / 2)
        self.ceiling = nn.Parameter(torch.tensor(batch / 16).log())  # no row may carry C_k alone
        last = nn.Linear(WIDTH, 1)
        nn.init.zeros_(last.weight)
        layers = [nn.Linear(frame.dim, WIDTH), nn.SiLU()]
        for _ in range(2):
            layers += [nn.Linear(WIDTH, WIDTH), nn.SiLU()]
        self.correction = nn.Sequential(*layers, last)

    def forward(self, x: Tensor) -> Tensor:
        z = x / self.deviations
        raw = self.offset + z**2 @ self.curvatures + self.correction(z)[:, 0]
        return -torch.logaddexp(-raw, -self.ceiling)


def solve(
    problem: Problem, *, batch: PositiveInt = 1024, lr: PositiveFloat = 0.003
) -> Iterator[Callable[[Array], Array]]:
    """Adam on −E log v + C_k/a, with a a running mean of C_k. It yields log v, as a function."""
    data, x, _ = on_device(problem, False, SQUARED)
    network = Potential(data.frame, batch).to(x.device)
    running = None

    def loss() -> Tensor:
        nonlocal running
        rows = minibatch(x, batch)
        log_v: Tensor = network(rows)
        y = highest_peak(rows, log_v.detach())
        sup = (log_v - ((rows - y) ** 2).sum(1) / 2).exp().mean()
        running = (
            sup.detach() if running is None else running.lerp(sup.detach(), 1 - RUNNING_MEAN_DECAY)
        )
        return sup / running - log_v.mean()

    @torch.no_grad()
    def values(rows: Array) -> Array:
        chunks = torch.from_numpy(data.frame.inward(rows)).to(x.device).split(4096)
        return torch.cat([network(chunk) for chunk in chunks]).cpu().numpy()

    for _ in train(problem, network.parameters(), loss, lr):
        yield values


def highest_peak(x: Tensor, log_v: Tensor) -> Tensor:
    """Mean shift from every row once, and on from the most promising."""
    bias = log_v - (x * x).sum(1) / 2
    y = x
    for _ in range(CLIMBS):
        logits = torch.addmm(bias, y, x.T)
        top = logits.amax(1, keepdim=True)
        terms = (logits - top).clamp(min=-60).exp()
        total = terms.sum(1, keepdim=True)
        onward = terms @ x / total
        # The step gains at least half its squared length.
        heights = (top + total.log())[:, 0] + (((onward - y) ** 2).sum(1) - (y * y).sum(1)) / 2
        y = onward[heights.topk(min(CLIMBERS, len(y))).indices]
    return y[0]
