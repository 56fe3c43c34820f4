"""RD-VAE (Yang and Mandt 2022, arXiv:2111.12166)."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
import torch
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor

from rdbench.interface import Array, Autoencoder, Problem, Unsupported, budgeted

from .common.distortions import POWERS
from .common.validation import best_so_far
from .networks.design import Design, Network, Start
from .networks.pilot import latent_size
from .networks.recipes import model_for, recipe_for
from .networks.training import minibatch, on_device, train
from .networks.tuning import CHECK_DRAWS
from .networks.vae import Model

CHECK_BATCH = 512


@budgeted
def solve(
    problem: Problem,
    *,
    latent: PositiveInt | None = None,
    batch: PositiveInt | None = None,
    lr: PositiveFloat | None = None,
    weight_decay: NonNegativeFloat | None = None,
    width: PositiveInt | None = None,
    network: Network | None = None,
    start: Start | None = None,
    architecture: Literal["extended", "published"] = "extended",
    latent_draws: PositiveInt | None = None,
    keep_back: bool = True,
) -> Iterator[Autoencoder]:
    """Descend on log q(z|x) − log p(z) + λρ(x, y(z)), which has no log n ceiling.

    Args:
        problem: the training rows, the slope and the budget.
        latent: the coordinates of z. By default, as many as the axes in use with a Gaussian
            start, and a few more than a pilot fit spends rate on with a random one.
        batch: rows in a step.
        lr: the peak of a cosine schedule.
        weight_decay: each step shrinks the matrices by this times the learning rate. By default
            it is 0.1 with a random start, and 0 with a Gaussian one.
        width: of the hidden layers.
        network: `"conv"` needs images. By default it is used when the budget pays for it.
        start: `"gaussian"` is the optimum of a Gaussian. `"random"` has a bounded output, and is
            the default for rows that lie near a manifold.
        architecture: the paper's flow and optimiser, or ours. See docs/solvers.md.
        latent_draws: of z for each row.
        keep_back: whether to stop early by validation rows.

    Returns:
        An autoencoder after each step.
    """
    published = architecture == "published"
    if published and network != "conv":
        network = "dense"
        start = start or "gaussian"
    design = Design.of(problem, start, network, keep_back)
    data, x, validation = on_device(problem, keep_back, *POWERS, principal_axes=not design.survey)
    recipe = recipe_for(design, data, published)
    if weight_decay and not recipe.soap:
        raise Unsupported("weight_decay needs SOAP, and these networks use Adam; leave it out")
    if latent is None:
        has_pilot = design.survey and not published
        latent = latent_size(design, data, x, recipe) if has_pilot else recipe.latent
    draws = latent_draws or recipe.latent_draws
    batch = batch or math.ceil(recipe.draws_in_step / draws)
    model = model_for(design, data, latent, width or recipe.width, published).to(x.device)

    def loss() -> Tensor:
        rows = minibatch(x, batch)
        bounds: Tensor = model(rows, torch.randn(draws, len(rows), latent, device=x.device))
        return bounds.mean()

    @torch.no_grad()
    def bounds(candidate: Model) -> Array:
        rng = np.random.default_rng(0)  # the same noise in every check
        phi = [np.empty(0)]
        for rows in validation.split(CHECK_BATCH) if len(validation) else ():
            noise = rng.standard_normal((CHECK_DRAWS, len(rows), latent), np.float32)
            phi.append(candidate(rows, torch.from_numpy(noise).to(x.device)).cpu().numpy())
        return np.concatenate(phi)

    def check(_: None) -> tuple[Autoencoder, Array]:
        """Only the stored solution refines its guess. Training with that does worse."""
        chosen, phi = model, bounds(model)
        if refined := model.refined():
            refined_phi = bounds(refined)
            if refined_phi.sum() <= phi.sum():
                chosen, phi = refined, refined_phi
        return chosen.solution(data.frame), phi

    lr = lr or recipe.lr
    if weight_decay is None:
        weight_decay = recipe.weight_decay
    steps = train(problem, model.parameters(), loss, lr, recipe.soap, weight_decay, steady_after=1)
    return best_so_far(problem, steps, check)
