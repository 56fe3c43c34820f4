"""A mixture of low-rank Gaussians, which has no log n ceiling and needs no trust to be scored."""

import math
from collections.abc import Generator, Iterator

import jax
import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from rdbench.interface import Array, Mixture, Problem, budgeted

from .common.covariance import Spectrum
from .common.data import Data, prepare
from .common.distortions import SQUARED
from .common.frame import HIGH_DIMENSION, NEGLIGIBLE
from .common.pace import Pace
from .common.start import initial_points
from .common.tiles import Tiles, default_batch, on_gpu
from .common.validation import Failures
from .gaussians import low_rank
from .gaussians.growth import Growth, free_parameters
from .gaussians.low_rank import Gaussians
from .gaussians.stacking import Member, Stack
from .gaussians.tuning import (
    CONVERGED,
    FAINTEST_AXIS,
    FULL_RANK,
    GPU_PASSES,
    LEAST_PASSES,
    MAX_BATCH,
    MAX_FITS,
    MAX_SIZE,
    MOST_PASSES,
    SOFTENING,
    STAGE_STEPS,
    WIDE_STEPS,
)


@budgeted
def solve(
    problem: Problem, *, n: PositiveInt | None = None, rank: NonNegativeInt | None = None
) -> Iterator[Mixture]:
    """Fit ever larger mixtures by EM, and blend them by their likelihood on validation rows.

    The first fit is the one Gaussian that is optimal for the data's covariance. Sizes grow while
    that helps and the budget allows; the rest of the budget adds fits of the best size.

    Args:
        problem: the training rows, the slope and the budget.
        n: the Gaussians in each fit. By default, the sizes grow.
        rank: r, the columns of each factor. By default, a little more than the fits have used.

    Yields:
        The best blend so far, with factors of components × d × r.
    """
    data = prepare(problem, SQUARED, validate=True, negligible=FAINTEST_AXIS, most=256 * MAX_SIZE)
    stack = Stack(data.frame, _single(data))
    yield stack.solution
    growth = Growth(len(data.fitting), growing=n is None)
    size = n or growth.first
    failures = Failures(problem)
    while (n or size > 1) and len(data.validation) and stack.fits < MAX_FITS:
        rival = stack.best
        axes = _rank(rival, data, size) if rank is None else min(rank, _leading(data))
        member, fits_left = yield from _fit(data, size, axes, stack)
        failures.note(member.phi)
        stack.add(member)
        yield stack.solution
        size = n or growth.after(member, rival, stack, affordable=size * fits_left)
        if size < stack.best.size / 3:  # the time that is left allows no fit that would help
            return


def _fit(
    data: Data, size: int, rank: int, stack: Stack
) -> Generator[Mixture, None, tuple[Member, float]]:
    """One fit, and how many more of its size the budget allows."""
    dim = _leading(data)
    pace = Pace(data.problem)
    rng = np.random.default_rng([data.problem.seed, stack.fits])
    rows = _rows_for(size, data.fitting, rng)
    width = low_rank.width(size, dim, rank)
    first_batch = default_batch(max(len(rows) // 16, 16 * size, 2048), width, dim)
    tiles = Tiles.cut(rows[:, :dim], width, first_batch)

    means = rows[rng.choice(len(rows), size, replace=size > len(rows))]
    if data.problem.start is not None and stack.fits == 1:
        means = initial_points(data, size)
    pooled = data.frame.variances[:dim].astype(np.float32)
    start = low_rank.around(means[:, :dim], pooled, rank)

    # With many parameters for its rows, a fit has softer responsibilities and ends sooner.
    useful_rank = min(rank, stack.best.useful_axes)
    sampling_error = free_parameters(size, useful_rank, pooled) / (2 * len(rows))
    sharpness = (1 + sampling_error) ** -SOFTENING

    # EM on the leading axes, which leaves time for a few steps on all the axes.
    wide_steps = WIDE_STEPS if dim < data.frame.dim else 0
    wide_passes = wide_steps * data.frame.dim / dim
    steps = _em(tiles, start, sharpness, CONVERGED * sampling_error)
    for model, share in pace.timed(steps):  # noqa: B007
        yield stack.solution
        if pace.is_last(pace.step * (1 + wide_passes / share)):
            break

    model = low_rank.padded(model, data.frame.dim)
    if wide_steps:  # in images, the many faint axes add up
        tiles = Tiles.cut(rows, width)
    for _ in range(wide_steps):
        model, _ = low_rank.step(tiles, model, sharpness)
    member = _member(model, data.validation)
    fits_left = pace.steps_left * share / (LEAST_PASSES + wide_passes)
    return member, fits_left


def _rows_for(size: int, x: Array, rng: np.random.Generator) -> Array:
    """As many rows as a fit of this size can use, in a run from a random place."""
    count = min(len(x), max(MAX_BATCH, 256 * size))
    return x[(rng.integers(len(x)) + np.arange(count)) % len(x)]


def _em(
    tiles: Tiles, model: Gaussians, sharpness: float, enough: float
) -> Iterator[tuple[Gaussians, float]]:
    """EM on a doubling batch, until a pass gains less than `enough`. Also the batch's share."""
    passes = GPU_PASSES if on_gpu() else MOST_PASSES
    while True:
        previous = math.inf
        for _ in range(passes if tiles.whole else STAGE_STEPS):
            model, objective = low_rank.step(tiles, model, sharpness)
            gain = previous - float(objective)
            previous = float(objective)
            yield model, tiles.count / len(tiles.rows)
            if tiles.whole and gain < enough:
                break
        if tiles.whole:
            return
        tiles = tiles.grown()


def _member(model: Gaussians, validation: Array) -> Member:
    size, _, rank = model.axes.shape
    phi = np.asarray(low_rank.potentials(Tiles.cut(validation, size * (rank + 1)), model), float)
    return Member(**jax.device_get(model._asdict()), phi=phi[: len(validation)])


def _single(data: Data) -> Member:
    """Reverse water-filling on the covariance of the fitted rows."""
    spectrum = Spectrum.of(data.fitting[:MAX_BATCH].astype(np.float64))
    mean, variances, axes = spectrum
    kept = variances > 1
    phi = spectrum.potential(data.validation)
    return Member(np.ones(1), mean[None], axes[None, :, kept], variances[None, kept], phi)


def _leading(data: Data) -> int:
    """The axes that decide which Gaussian a row belongs to. Most steps need no others."""
    count = max(1, int((data.frame.variances > NEGLIGIBLE / 2).sum()))
    return count if data.frame.dim > max(HIGH_DIMENSION, 1.5 * count) else data.frame.dim


def _rank(best: Member, data: Data, size: int) -> int:
    """A little more than the axes that the best fit so far has a use for."""
    if data.frame.dim <= FULL_RANK:
        return data.frame.dim
    return int(min(best.useful_axes + 2, _leading(data), max(1, len(data.fitting) / size / 4)))
