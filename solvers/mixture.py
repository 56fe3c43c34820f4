"""A mixture of low-rank Gaussians, which has no log n ceiling and needs no trust to be scored."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import jax
import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from rdbench.interface import Array, Mixture, Problem

from .common.frame import HIGH_DIMENSION, NEGLIGIBLE, Frame, need
from .common.start import initial_points
from .common.tiles import Tiles
from .common.validation import keep_back
from .gaussians import low_rank
from .gaussians.sizes import MAX_SIZE, Sizes, free_parameters
from .gaussians.stacking import Member, Stack

FULL_RANK = 16  # dimensions, up to which no axis is dropped
MAX_BATCH = 1 << 17  # rows: more cost time, and add little to a fit of a few hundred Gaussians
STAGE_STEPS = 4  # on each batch short of the whole
LEAST_PASSES, BRIEF_PASSES, PASSES = 16, 12, 30  # over the whole batch
CONVERGED = 0.002  # the gain of a step, as a share of the fit's sampling error
FAINT = 0.002  # a variance, in units of 1/λ, down to which a fit's last steps follow the axes
WIDE_STEPS = 2
TRIAL_SIZE = 100  # below it, a fit on the way to larger ones is not worth those steps
SOFTENING = 0.5  # how fast responsibilities soften as parameters outnumber rows


@dataclass(frozen=True)
class Sample:
    """The training rows in a frame, with some kept back to choose among fits."""

    problem: Problem
    frame: Frame
    fitting: Array
    validation: Array

    @property
    def leading(self) -> int:
        """The axes that decide which Gaussian a row belongs to. Most steps need no others."""
        count = max(1, int((self.frame.variances > NEGLIGIBLE / 2).sum()))
        return count if self.frame.dim > max(HIGH_DIMENSION, 1.5 * count) else self.frame.dim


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
    sizes = Sizes(len(sample.fitting), sample.frame.variances, growing=n is None)
    size = n or sizes.first
    while (n or size > 1) and not stack.full:
        rival = stack.best
        axes = _rank(rival, sample, size) if rank is None else min(rank, sample.leading)
        member, cost = yield from _fit(sample, size, axes, stack, brief=sizes.growing)
        stack.add(member)
        yield stack.solution
        affordable = size * (1 - problem.progress()) / (LEAST_PASSES * cost + 1e-9)
        size = n or sizes.after(member, rival, stack, affordable)
        if size < stack.best.size / 3:  # the time that is left allows no fit that would help
            return


def _fit(
    sample: Sample, size: int, rank: int, stack: Stack, *, brief: bool
) -> Generator[Mixture, None, tuple[Member, float]]:
    """EM on a doubling batch. Returns the fit, and the share of the budget that a pass takes."""
    problem, rows, dim = sample.problem, len(sample.fitting), sample.leading
    rng = np.random.default_rng([problem.seed, stack.fits])
    width = low_rank.width(size, dim, rank)
    most = min(rows, max(MAX_BATCH, 256 * size))
    chosen = sample.fitting[(rng.integers(rows) + np.arange(most)) % rows]
    data = Tiles.cut(chosen[:, :dim], width, batch=max(most // 16, 16 * size, 2048))
    means = chosen[rng.choice(most, size, replace=size > most)]
    if problem.start is not None and stack.fits == 1:
        means = initial_points(problem, sample.frame, size)
    pooled = sample.frame.variances[:dim].astype(np.float32)
    model = low_rank.around(means[:, :dim], pooled, rank)
    sampling_error = free_parameters(size, min(rank, stack.best.useful_axes), pooled) / (2 * most)
    sharpness, cost = (1 + sampling_error) ** -SOFTENING, 0.0
    wide_steps = WIDE_STEPS * (dim < sample.frame.dim and not (brief and size < TRIAL_SIZE))
    closing = 1.3 * wide_steps * sample.frame.dim / dim  # in passes, with the time to compile
    while True:
        previous = math.inf
        for _ in range(BRIEF_PASSES if brief else PASSES) if data.whole else range(STAGE_STEPS):
            if (began := problem.progress()) + cost * (2 * data.size / most + closing) >= 1:
                break
            model, objective = low_rank.step(data, model, pooled, sharpness)
            gain, previous = previous - float(objective), float(objective)
            yield stack.solution
            if gain < math.inf:  # the first step may have been compiled
                cost = (problem.progress() - began) * (most / data.size if problem.seconds else 1)
            if data.whole and gain < CONVERGED * sampling_error:
                break
        if data.whole:
            break
        data = data.following().resized(2 * data.size)
    model = low_rank.padded(model, sample.frame.dim)
    if wide_steps:  # the faint axes add up, in images, and follow the leading ones
        data, pooled = Tiles.cut(chosen, width), sample.frame.variances.astype(np.float32)
    for _ in range(wide_steps):
        model, _ = low_rank.step(data, model, pooled, sharpness)
    return _member(model, sample.validation), cost * (1 + closing / LEAST_PASSES)


def _member(model: low_rank.Gaussians, validation: Array) -> Member:
    size, _, rank = model.axes.shape
    by_tile = low_rank.potentials(Tiles.cut(validation, size * (rank + 1)), model)
    phi = np.asarray(by_tile, np.float64).T.ravel()[: len(validation)]
    return Member(**jax.device_get(model._asdict()), phi=phi)


def _split(problem: Problem) -> Sample:
    frame = Frame.of(problem).principal(problem, FAINT)
    fitting, validation = keep_back(problem)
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
    return int(min(best.useful_axes + 2, sample.leading, max(1, len(sample.fitting) / size / 4)))
