"""The limit of a signal, by a sequential channel on its wavelet coefficients."""

import copy
from collections.abc import Iterator
from typing import Annotated

import torch
from pydantic import Field, PositiveFloat, PositiveInt

from rdbench.interface import Predictor, Problem, Unsupported, budgeted, settled

from .common.validation import Failures
from .signals.codecs import GaussianCodec, WaveletCodec
from .signals.design import Design, best_transform
from .signals.pool import Crops, Pool
from .signals.rows import Rows
from .signals.training import updates


@budgeted
def solve(
    problem: Problem,
    *,
    span: Annotated[float, Field(ge=1)] = 4.0,
    width: PositiveInt | None = None,
    lr: PositiveFloat | None = None,
    network: bool = True,
) -> Iterator[Predictor]:
    """Train one network to predict each coefficient from the draws before it, at every slope.

    It descends on φ of its scalar mixtures, in contexts that the channel itself has drawn.

    Args:
        problem: rows with one to three long axes, and any channels.
        span: it trains for the slopes from λ / span to λ · span.
        width: of the hidden layers. By default it grows with the budget and with the data.
        lr: the peak learning rate.
        network: without one, it gives only the best stationary Gaussian.

    Returns:
        The best stationary Gaussian, and then each network that beats it on validation rows.
    """
    if problem.distortion != "squared":
        raise Unsupported(f"it takes squared distortion, not {problem.distortion}")
    torch.manual_seed(problem.seed)
    rows = Rows(problem)
    gaussian = GaussianCodec(rows.frame, problem.lam, rows.pilot, rows.checked)
    best = settled(Predictor(gaussian))
    yield best
    if not network:
        return
    lowest = rows.objective(gaussian)
    transform = best_transform(rows)
    design = Design.of(problem, rows, transform, width, lr)
    pyramid = transform.pyramid(design.prior(transform), design.pattern).to(problem.device)
    codec = WaveletCodec(rows.frame, problem.lam, transform, pyramid, rows.pilot, rows.checked)
    pool = Pool(
        codec, Crops(codec, rows.every, rows.fitting, span, problem.seed), design.pool_values
    )
    failures = Failures(problem)
    for is_time_to_check in updates(problem, pool, design, lambda: rows.objective(codec)):
        if is_time_to_check:
            candidate = copy.deepcopy(codec).eval()
            objective = _with_the_better_ending(candidate, rows)
            failures.note(objective)
            if objective < lowest:
                best, lowest = settled(Predictor(candidate)), objective
                yield best
                continue
        if problem.steps:
            yield best


def _with_the_better_ending(codec: WaveletCodec, rows: Rows) -> float:
    """Keep the last filter only if the validation rows gain by it. Gives their objective."""
    objectives = {}
    for codec.pyramid.has_last_filter in (False, True):
        objectives[codec.pyramid.has_last_filter] = rows.objective(codec)
    codec.pyramid.has_last_filter = objectives[True] < objectives[False]
    return min(objectives.values())
