"""Which networks suit the rows and the budget."""

from dataclasses import dataclass
from typing import Literal

import torch

from rdbench.interface import Problem, Unsupported

from ..common.data import prepare
from ..common.distortions import POWERS
from ..common.pace import has_budget
from .convolutions import Image
from .manifold import Survey
from .tuning import (
    CONVOLUTION_EFFORT,
    LEAST_SIDE,
    LOW_RATE,
    SPECTRUM_ROWS,
    STEP_EFFORT,
    USUAL_EFFORT,
)

Network = Literal["dense", "conv"]
Start = Literal["gaussian", "random"]


@dataclass(frozen=True)
class Design:
    """It depends on no timing, so every seed gets networks of about the same size.

    Attributes:
        survey: of the rows, if the networks start at random. None if they start at the optimum
            of a Gaussian.
        image: the shape of a row, if the networks are convolutional.
        effort: the budget, in seconds of one core.
        cores: the device's speed: a processor's threads, or a GPU's multiprocessors. It is 1
            unless the budget is in seconds, so that a step is the same on every device.
    """

    survey: Survey | None
    image: Image | None
    effort: float
    cores: int

    @classmethod
    def of(
        cls, problem: Problem, start: Start | None, network: Network | None, keep_back: bool
    ) -> "Design":
        """Choose the `start` and the `network`, unless they are given."""
        cores = cores_of(problem.device) if problem.seconds else 1
        effort = _effort(problem, cores)
        if network == "conv":
            _check_convolutions(problem, start)
            start = "random"
        if start == "gaussian":
            return cls(None, None, effort, cores)
        validate = keep_back and has_budget(problem)
        survey = Survey.of(prepare(problem, *POWERS, validate=validate, most=SPECTRUM_ROWS).fitting)
        if start is None and not survey.shows_a_manifold:
            return cls(None, None, effort, cores)
        is_large_image = len(problem.shape) == 2 and min(problem.shape) >= LEAST_SIDE
        do_pay = effort >= CONVOLUTION_EFFORT and survey.gaussian_rate >= LOW_RATE
        if network is None and is_large_image and do_pay:
            network = "conv"
        return cls(survey, problem.shape if network == "conv" else None, effort, cores)


def _check_convolutions(problem: Problem, start: Start | None) -> None:
    if len(problem.shape) != 2:
        raise Unsupported(f"a convolution needs images, and a row has the shape {problem.shape}")
    if start == "gaussian":
        raise Unsupported("convolutional networks start at random; leave out start=gaussian")


def _effort(problem: Problem, cores: int) -> float:
    if problem.steps:
        return STEP_EFFORT * problem.steps
    if problem.seconds:
        return problem.seconds * cores
    return USUAL_EFFORT


def cores_of(device: str) -> int:
    if torch.device(device).type == "cuda":
        return int(torch.cuda.get_device_properties(device).multi_processor_count)
    return torch.get_num_threads()
