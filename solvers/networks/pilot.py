"""How large the latent should be, by the directions that a short fit spends rate on."""

from dataclasses import replace

import torch
from torch import Tensor

from rdbench.interface import Problem

from ..common.data import Data
from .design import Design
from .recipes import Recipe, model_for
from .training import minibatch, train
from .tuning import (
    BASE_EFFORT,
    CHECK_ROWS,
    LEAST_SIGNAL,
    PILOT_EFFORT,
    PILOT_STEPS,
    PILOT_WIDTH,
    SPARE_LATENT,
)


def latent_size(design: Design, data: Data, x: Tensor, recipe: Recipe) -> int:
    """At most the recipe's, which is generous. The others would cost time, and overfit."""
    if design.effort < PILOT_EFFORT * data.frame.dim:
        return recipe.latent
    model = model_for(replace(design, image=None), data, recipe.latent, PILOT_WIDTH, False)
    model.to(x.device)

    def loss() -> Tensor:
        rows = minibatch(x, recipe.draws_in_step)
        bounds: Tensor = model(rows, torch.randn(1, len(rows), recipe.latent, device=x.device))
        return bounds.mean()

    def steps(problem: Problem) -> object:
        return train(problem, model.parameters(), loss, recipe.lr, soap=True)

    for _ in Problem(train=data.fitting, lam=1, steps=PILOT_STEPS).run(steps):
        pass
    with torch.no_grad():
        means, log_scales = model.encoder(x[:CHECK_ROWS])
        standard = (means - means.mean(0)) / log_scales.exp().mean(0)
    # A mixture prior lets the idle directions lie anywhere, so single coordinates cannot tell.
    signals = torch.linalg.svdvals(standard.nan_to_num()) ** 2 / len(standard)
    in_use = max(int((signals > LEAST_SIGNAL).sum()), 1)
    growth = max(design.effort / BASE_EFFORT, 1) ** 0.03  # a longer fit finds use for a few more
    return min(round(SPARE_LATENT * growth * in_use) + 1, recipe.latent)
