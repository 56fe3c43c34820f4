"""What the torch solvers have in common: their data, their networks and their optimiser."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import count

import torch
from torch import Tensor, nn

from rdbench.interface import Problem

from ..common.frame import Frame, need

LOW_DIMENSION = 4
WARM_UP = 20  # steps


def prepare(problem: Problem) -> tuple[Frame, Tensor]:
    """The frame, on the principal axes where the distortion allows, and the rows in it."""
    need(problem, "squared", "absolute")
    torch.manual_seed(problem.seed)
    torch.set_float32_matmul_precision("highest")
    torch.set_flush_denormal(True)
    frame = Frame.of(problem)
    if problem.distortion == "squared":
        frame = frame.principal(problem)
    return frame, torch.from_numpy(frame.inward(problem.train)).to(problem.device)


def minibatch(x: Tensor, size: int) -> Tensor:
    return x if size >= len(x) else x[torch.randint(len(x), (size,), device=x.device)]


def default_width(dim: int) -> int:
    return 100 if dim <= LOW_DIMENSION else 256


def perceptron(inputs: int, width: int, outputs: int) -> nn.Sequential:
    """Two hidden layers. It starts as the zero function, a correction to a linear solution."""
    last = nn.Linear(width, outputs)
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    hidden = (nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU())
    return nn.Sequential(*hidden, last)


def train(
    problem: Problem, parameters: Iterable[Tensor], loss: Callable[[], Tensor], lr: float
) -> Iterator[None]:
    """Adam, with a short warm-up and a cosine decay over the budget. Yields after each step."""
    parameters = list(parameters)
    fused = parameters[0].device.type in ("cpu", "cuda")
    optimiser = torch.optim.Adam(parameters, lr, betas=(0.9, 0.99), fused=fused)
    for t in count(1):
        decay = (1 + math.cos(math.pi * problem.progress())) / 2
        optimiser.param_groups[0]["lr"] = lr * min(1, t / WARM_UP) * decay
        optimiser.zero_grad()
        loss().backward()
        nn.utils.clip_grad_norm_(parameters, 10.0)
        optimiser.step()
        yield
