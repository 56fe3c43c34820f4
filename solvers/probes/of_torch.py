"""The gradients of the torch solvers. All that is random is drawn on the CPU."""

from dataclasses import replace

import numpy as np
import torch
from torch import nn

from rdbench.interface import Array, Problem

from .. import nerd
from ..common.distortions import POWERS
from ..networks.design import Design, Network, Start
from ..networks.recipes import model_for
from ..networks.training import on_device
from ..signals.design import best_transform
from ..signals.rows import Rows
from .results import Results, results

LATENT = 4
WIDTH = 32
DESIGNS: tuple[tuple[Start, Network], ...] = (
    ("gaussian", "dense"),
    ("random", "dense"),
    ("random", "conv"),
)


def generator(problem: Problem) -> Results:
    """Under each distortion; and the atoms as they are handed in."""
    data, x, _ = on_device(problem, False, *POWERS)
    network = _disturbed(nerd.Generator(data.frame, LATENT, WIDTH)).to(x.device)
    noise = torch.randn(100, LATENT).to(x.device)
    found = [_gradient(nerd.surrogate(x, network(noise), each), network) for each in POWERS]
    atoms = nerd.solution(nerd.generate(network, noise), data.frame)
    return results(*found, torch.as_tensor(atoms.points).cpu())


def autoencoders(problem: Problem) -> Results:
    """Of each design, with rows that are taken as images."""
    problem = replace(problem, shape=(2, problem.train.shape[1] // 2))
    found = []
    for start, network in DESIGNS:
        design = Design.of(problem, start, network, False)
        data, x, _ = on_device(problem, False, *POWERS, principal_axes=not design.survey)
        model = _disturbed(model_for(design, data, LATENT, WIDTH, False)).to(x.device)
        loss = model(x, torch.randn(2, len(x), LATENT).to(x.device)).mean()
        found += [np.array(loss.item()), _gradient(loss, model)]
    return results(*found)


def wavelets(problem: Problem) -> Results:
    """A level of the transform. The channel draws on its device, so only whole runs compare it."""
    field = problem.train[: len(problem.train) // 128 * 128].reshape(-1, 32, 32).cumsum(axis=1)
    rows = Rows(replace(problem, train=field.reshape(len(field), -1), shape=(32, 32)))
    transform = best_transform(rows)
    return results(transform.bank.split(transform(rows.pilot)).cpu())


def _disturbed(network: nn.Module) -> nn.Module:
    """A layer that starts at 0 would hide the gradients of those before it."""
    for parameter in network.parameters():
        parameter.data += 0.05 * torch.randn(parameter.shape)
    return network


def _gradient(loss: torch.Tensor, network: nn.Module) -> Array:
    gradients = torch.autograd.grad(loss, list(network.parameters()), materialize_grads=True)
    return torch.cat([each.flatten() for each in gradients]).cpu().numpy()
