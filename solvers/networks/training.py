"""What the torch solvers have in common: their data, their networks and their optimiser."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import count

import torch
from torch import Tensor, nn

from rdbench.interface import Problem

from ..common.data import Data, prepare, thinned
from ..common.distortions import Distortion
from ..common.frame import NEGLIGIBLE
from ..common.pace import has_budget
from .soap import BETAS, Soap

CHECK_ROWS = 3000  # at most, of the validation rows: a check then takes a few tenths of a second
WARM_UP = 20  # steps


def on_device(
    problem: Problem, keep_back: bool, *supported: Distortion
) -> tuple[Data, Tensor, Tensor]:
    """The data, on the principal axes if they can be, with the fitted and the validation rows."""
    validate = keep_back and has_budget(problem)
    data = prepare(problem, *supported, validate=validate, negligible=NEGLIGIBLE, noiseless=True)
    torch.manual_seed(problem.seed)
    torch.set_float32_matmul_precision("highest")
    torch.backends.cudnn.allow_tf32 = False  # the line above does not reach convolutions
    torch.set_flush_denormal(True)
    x, validation = map(torch.from_numpy, (data.fitting, thinned(data.validation, CHECK_ROWS)))
    return data, x.to(problem.device), validation.to(problem.device)


def minibatch(x: Tensor, size: int) -> Tensor:
    return x if size >= len(x) else x[torch.randint(len(x), (size,), device=x.device)]


def train(
    problem: Problem,
    parameters: Iterable[Tensor],
    loss: Callable[[], Tensor],
    lr: float,
    *,
    soap: bool = False,
) -> Iterator[None]:
    """Descend with a short warm-up and a cosine decay over the budget. Yields after each step.

    Args:
        problem: for its budget.
        parameters: what is trained.
        loss: draws a batch, and gives its loss.
        lr: the largest step.
        soap: whether SOAP, and not Adam, takes the steps of the matrices.
    """
    parameters = [each for each in parameters if each.numel()]
    fused, turned = parameters[0].device.type in ("cpu", "cuda"), 2 if soap else -1
    adam = torch.optim.Adam([p for p in parameters if p.ndim != turned], lr, BETAS, fused=fused)
    others = Soap(p for p in parameters if p.ndim == turned)
    for t in count(1):
        decay = (1 + math.cos(math.pi * problem.progress())) / 2
        adam.param_groups[0]["lr"] = size = lr * min(1, t / WARM_UP) * decay
        for parameter in parameters:
            parameter.grad = None
        loss().backward()
        nn.utils.clip_grad_norm_(parameters, 10.0, foreach=fused)
        adam.step()
        others.step(size)
        yield
