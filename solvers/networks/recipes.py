"""The sizes and rates of `rd-vae`, for each start and architecture, and the model they give."""

from dataclasses import dataclass

import numpy as np

from rdbench.interface import Array

from ..common.data import FRAME_ROWS, Data
from .coders import Decoder, Encoder
from .design import Design
from .flow import Flow
from .layers import usual_width
from .manifold_coders import ManifoldDecoder, ManifoldEncoder
from .mixture_prior import MixturePrior
from .tuning import (
    BASE_CORES,
    BASE_EFFORT,
    GAUSSIAN_START_WIDTH,
    HEAVY_TAILS,
    LEAST_AXES,
    LOW_RATE,
    MANY_AXES_LR,
    PRIOR_COMPONENTS,
    PRIOR_SCATTER,
    PUBLISHED_FLOW_WIDTH,
)
from .vae import Model, Prior


@dataclass(frozen=True)
class Recipe:
    """The defaults of `rd-vae`'s parameters, and of its optimiser.

    Attributes:
        draws_in_step: of z, in all. The batch is this divided by `latent_draws`.
    """

    latent: int
    width: int
    latent_draws: int
    draws_in_step: int
    lr: float
    soap: bool
    weight_decay: float = 0.0


def recipe_for(design: Design, data: Data, published: bool) -> Recipe:
    """The published architecture keeps its paper's batch on every device."""
    frame = data.frame
    gaussian_lr = min(0.015, 0.05 / frame.dim**0.5)  # wider rows diverge sooner
    if design.survey is None and published:
        return Recipe(frame.dim, usual_width(frame.dim), 1, 512, gaussian_lr / 2, soap=False)
    speed = max(design.cores / BASE_CORES, 1)
    batch = 256 * round(speed**0.5)
    if design.survey is None:
        draws = 4 if frame.gaussian_rate < LOW_RATE else 1
        width = GAUSSIAN_START_WIDTH * round(
            speed**0.25
        )  # so a step's work grows as the speed does
        soap = frame.dim <= width  # wider matrices cost it more than it gains
        is_subtle = soap and frame.dim > LEAST_AXES and not has_heavy_tails(data.fitting)
        lr = MANY_AXES_LR if is_subtle else gaussian_lr
        return Recipe(frame.dim, width, draws, 2 * batch, lr, soap)
    growth = float(np.clip(design.effort / BASE_EFFORT, 0.25, 200))
    needed = max(2.5 * design.survey.dimension, design.survey.axes / 6)  # the axes grow with λ
    latent = min(round(needed * growth**0.1), frame.dim)
    width = 64 * round(2.5 * growth**0.2)
    if published:
        return Recipe(latent, width, 1, 256, 0.002, soap=False)
    return Recipe(latent, width, 1, batch, 0.015, soap=True, weight_decay=0.1)


def has_heavy_tails(x: Array) -> bool:
    """Of centred rows on their principal axes."""
    squares = x[:: 1 + len(x) // FRAME_ROWS] ** 2
    sizes = (squares / (squares.mean(axis=0) + 1e-30)).sum(axis=1)
    return bool(sizes.var() > HEAVY_TAILS * 2 * x.shape[1])


def model_for(design: Design, data: Data, latent: int, width: int, published: bool) -> Model:
    prior: Prior
    if published:
        prior = Flow(latent, PUBLISHED_FLOW_WIDTH, published)
    elif design.survey is None:
        prior = Flow(latent, max(width // 2, 1), published)
    else:
        prior = MixturePrior(latent, PRIOR_COMPONENTS, PRIOR_SCATTER)
    if design.survey is None:
        sizes = data.frame, latent, width
        return Model(Encoder(*sizes), Decoder(*sizes), prior, data.distortion)
    encoder = ManifoldEncoder(design.survey, latent, width, design.image)
    decoder = ManifoldDecoder(data.fitting, design.survey, latent, width, design.image)
    return Model(encoder, decoder, prior, data.distortion)
