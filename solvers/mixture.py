"""A mixture of low-rank Gaussians, which has no log n ceiling and needs no trust to be scored."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import jax
import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from rdbench.interface import Array, Mixture, Problem

from . import gaussians
from .frame import Frame, need
from .stacking import Member, Stack
from .start import initial_points
from .tiles import Tiles

FIRST_SIZE, GROWTH, MAX_SIZE = 8, 4, 2048
FULL_RANK = 16  # dimensions, up to which no axis is dropped
SMALL_GAIN = 0.05  # nats, below which a larger fit soon overfits
LEAST_ROWS = 10  # for each component
MAX_BATCH = 1 << 17
STAGE_STEPS = 4  # on each batch short of the whole
LEAST_PASSES, BRIEF_PASSES, PASSES = 16, 12, 30  # over the whole batch
CONVERGED = 0.002  # the gain of a step, as a share of the fit's sampling error
SHARING = 0.5  # how fast responsibilities soften as parameters outnumber rows


@dataclass(frozen=True)
class Sample:
    """The training rows in a frame, with some kept back to choose among fits."""

    problem: Problem
    frame: Frame
    fitting: Array
    validation: Array


def solve(
    problem: Problem, *, n: PositiveInt | None = None, rank: NonNegativeInt | None = None
) -> Iterator[Mixture]:
    """Fit ever larger mixtures by EM, and blend them by their likelihood on kept-back rows.

    The first fit is the one Gaussian that is optimal for the data's covariance. Sizes grow while
    that helps and the budget allows; the rest of the budget adds fits of the best size.
    """
    need(problem, "squared")
    sample = _split(problem)
    stack = Stack(sample.frame, _single(sample))
    yield stack.solution
    largest = min(MAX_SIZE, len(sample.fitting) // LEAST_ROWS)
    size, growing = n or min(FIRST_SIZE, largest), n is None
    while (n or size > 1) and not stack.full:
        best = stack.best
        axes = _rank(best, sample, size) if rank is None else min(rank, sample.frame.dim)
        member, cost = yield from _fit(sample, size, axes, stack, brief=growing)
        stack.add(member)
        yield stack.solution
        gain = best.objective - member.objective
        growing = growing and gain > -member.error(best)
        if size > max(best.size, FIRST_SIZE) and gain < -2 * member.error(best):
            largest = min(largest, max(size // 2, best.size))  # it has surely overfitted
        affordable = size * (1 - problem.progress()) / (LEAST_PASSES * cost + 1e-9)
        parameters = _parameters(size, member.useful_axes, sample.frame.variances)
        crowded = parameters > len(sample.fitting) / 2
        if not growing:
            wanted = max(stack.best.size, FIRST_SIZE) * (1 + stack.fits % 2)
        elif (gain < SMALL_GAIN or crowded) and size > FIRST_SIZE:
            wanted = 2 * size
        else:  # where two more steps of growth do not fit the budget, take one long one
            wanted = size * GROWTH * (1 if affordable > 3 * GROWTH * size else 2)
        size = n or _rounded(min(wanted, largest, affordable))
        if size < stack.best.size / 3:
            return


def _fit(
    sample: Sample, size: int, rank: int, stack: Stack, *, brief: bool
) -> Generator[Mixture, None, tuple[Member, float]]:
    """EM on a doubling batch. Returns the fit, and the share of the budget that a pass takes."""
    problem, rows = sample.problem, len(sample.fitting)
    rng = np.random.default_rng([problem.seed, stack.fits])
    width = gaussians.width(size, sample.frame.dim, rank)
    most = min(rows, max(MAX_BATCH, 256 * size))
    chosen = sample.fitting[(rng.integers(rows) + np.arange(most)) % rows]
    data = Tiles.cut(chosen, width, batch=max(most // 16, 16 * size, 2048))
    means = chosen[rng.choice(most, size, replace=size > most)]
    if problem.start is not None and stack.fits == 1:
        means = initial_points(problem, sample.frame, size)
    pooled = sample.frame.variances.astype(np.float32)
    model = gaussians.around(means, pooled, rank)
    sampling_error = _parameters(size, min(rank, stack.best.useful_axes), pooled) / (2 * most)
    sharpness, cost = (1 + sampling_error) ** -SHARING, 0.0
    while True:
        previous = math.inf
        for _ in range(BRIEF_PASSES if brief else PASSES) if data.whole else range(STAGE_STEPS):
            if (began := problem.progress()) + 2 * cost * data.size / most >= 1:
                break
            model, objective = gaussians.step(data, model, pooled, sharpness)
            gain, previous = previous - float(objective), float(objective)
            yield stack.solution
            if gain < math.inf:  # the first step may have been compiled
                cost = (problem.progress() - began) * (most / data.size if problem.seconds else 1)
            if data.whole and gain < CONVERGED * sampling_error:
                break
        if data.whole:
            break
        data = data.following().resized(2 * data.size)
    phi = np.asarray(
        gaussians.potentials(Tiles.cut(sample.validation, size * (rank + 1)), model), np.float64
    )
    return Member(
        **jax.device_get(model._asdict()), phi=phi.T.ravel()[: len(sample.validation)]
    ), cost


def _split(problem: Problem) -> Sample:
    """Keep back whole stretches of rows, for neighbouring rows may be near copies."""
    frame, rows = Frame.of(problem).principal(problem), len(problem.train)
    rng, kept = (
        np.random.default_rng(problem.seed),
        int(np.clip(rows / 20, min(rows / 5, 500), 20_000)),
    )
    stretch = np.arange(rows) // max(1, kept // 200)
    order = np.argsort(rng.permutation(stretch[-1] + 1)[stretch], kind="stable")
    validation, fitting = order[: max(kept, 1)], rng.permutation(order[kept:])
    fitting = fitting[: 256 * MAX_SIZE]
    return Sample(problem, frame, *(frame.inward(problem.train, r) for r in (fitting, validation)))


def _single(sample: Sample) -> Member:
    """Reverse water-filling on the data's covariance."""
    x = np.vstack([sample.fitting[:MAX_BATCH], sample.validation]).astype(np.float64)
    mean = x.mean(axis=0)
    variances, axes = np.linalg.eigh((x - mean).T @ (x - mean) / len(x))
    raised = np.maximum(variances, 1)
    phi = (((sample.validation - mean) @ axes) ** 2 / raised + np.log(raised)).sum(axis=1) / 2
    kept = variances > 1
    return Member(np.ones(1), mean[None], axes[None, :, kept], variances[None, kept], phi)


def _rank(best: Member, sample: Sample, size: int) -> int:
    """A little more than the axes that the best fit so far has a use for."""
    if sample.frame.dim <= FULL_RANK:
        return sample.frame.dim
    return int(min(best.useful_axes + 2, sample.frame.dim, max(1, len(sample.fitting) / size / 4)))


def _parameters(size: int, rank: float, variances: Array) -> float:
    """The free parameters of a fit. A coordinate with less variance than 1/λ counts in part."""
    dim = max(float(np.minimum(variances, 1).sum()), rank)
    return size * (1 + dim + rank * (dim - (rank - 1) / 2))


def _rounded(size: float) -> int:
    """Small fits cost less than compiling for a new size, so they keep to a few sizes."""
    if FIRST_SIZE < size < 16 * FIRST_SIZE:
        return FIRST_SIZE << int(math.log2(size / FIRST_SIZE))
    return int(size)
