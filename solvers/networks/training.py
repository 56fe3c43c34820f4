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
from .tuning import CHECK_ROWS, WARM_UP_STEPS


def on_device(
    problem: Problem, keep_back: bool, *supported: Distortion, principal_axes: bool = True
) -> tuple[Data, Tensor, Tensor]:
    """The data, with the fitted and the validation rows as tensors."""
    validate = keep_back and has_budget(problem)
    negligible = NEGLIGIBLE if principal_axes else None
    data = prepare(problem, *supported, validate=validate, negligible=negligible, noiseless=True)
    torch.manual_seed(problem.seed)
    torch.set_float32_matmul_precision("highest")
    torch.backends.cudnn.allow_tf32 = False  # the line above does not reach convolutions
    torch.set_flush_denormal(True)
    x, validation = map(torch.from_numpy, (data.fitting, thinned(data.validation, CHECK_ROWS)))
    return data, x.to(problem.device), validation.to(problem.device)


def minibatch(x: Tensor, size: int) -> Tensor:
    if size >= len(x):
        return x
    return x[torch.randint(len(x), (size,), device=x.device)]


def train(
    problem: Problem,
    parameters: Iterable[Tensor],
    loss: Callable[[], Tensor],
    lr: float,
    soap: bool = False,
    weight_decay: float = 0.0,
    steady_after: int | None = None,
) -> Iterator[None]:
    """Descend with a short warm-up and a cosine decay over the budget. Yields after each step.

    Args:
        problem: for its budget.
        parameters: what is trained.
        loss: draws a batch, and gives its loss.
        lr: the largest step.
        soap: whether SOAP, and not Adam, takes the steps of the matrices and the kernels.
        weight_decay: of those, under SOAP.
        steady_after: the step after which `loss` always makes the same calls on the same shapes,
            and reads no result. A GPU then replays those calls.
    """
    parameters = [each for each in parameters if each.numel()]
    fused = parameters[0].device.type in ("cpu", "cuda")
    turned_ranks = (2, 4) if soap else ()
    rest = [each for each in parameters if each.ndim not in turned_ranks]
    adam = torch.optim.Adam(rest, lr, BETAS, fused=fused)
    others = Soap(each for each in parameters if each.ndim in turned_ranks)

    def differentiate() -> None:
        for parameter in parameters:
            parameter.grad = None
        loss().backward()
        nn.utils.clip_grad_norm_(parameters, 10.0, foreach=fused)

    find_gradients: Callable[[], None] = differentiate
    for t in count(1):
        decay = (1 + math.cos(math.pi * problem.progress())) / 2
        size = lr * min(1, t / WARM_UP_STEPS) * decay
        adam.param_groups[0]["lr"] = size
        find_gradients()
        adam.step()
        others.step(size, weight_decay)
        if t == steady_after and parameters[0].is_cuda:
            find_gradients = recorded(differentiate)
        yield


def recorded(work: Callable[[], None]) -> Callable[[], None]:
    """The same work as one CUDA graph. Otherwise the GPU waits for hundreds of small launches."""
    graph = torch.cuda.CUDAGraph()
    with torch.cuda.graph(graph):
        work()

    def replay() -> None:
        torch.cuda.synchronize()  # or steps would queue up, unseen by the clock
        graph.replay()

    return replay
