"""The training rows as a method gets them: shuffled, in a frame, and with some for validation."""

import math
from dataclasses import dataclass

import numpy as np

from rdbench.interface import Array, Problem

from .covariance import Spectrum
from .distortions import SQUARED, Distortion, distortion_of
from .frame import Alphabets, Frame
from .noise import NOISE_PILOT_ROWS, NOISE_WORTH_DROPPING, axes_with_signal, by_chance

FRAME_ROWS = 20_000  # rows that the centre and the spread are taken from
ROWS_PER_AXIS = 400  # for the principal axes: their variances are then right to a tenth
VALIDATION_SHARE = 1 / 20  # the fit hardly misses so few rows
LEAST_VALIDATION_ROWS = 500  # enough to tell two fits apart. It is never over a fifth of the rows.
MOST_VALIDATION_ROWS = 20_000  # more would only cost time
VALIDATION_STRETCHES = 200
LEAST_ROWS_TO_SPLIT = 20  # with fewer in all, none can be spared


@dataclass(frozen=True, eq=False)
class Data:
    problem: Problem
    distortion: Distortion
    frame: Frame
    fitting: Array
    validation: Array
    """Nothing is taken from these rows, not even the frame. There may be none."""


def prepare(
    problem: Problem,
    *supported: Distortion,
    validate: bool,
    negligible: float | None = None,
    noiseless: bool = False,
    most: int | None = None,
) -> Data:
    """Split the rows, and put them in a frame.

    Args:
        problem: whose rows they are.
        supported: the distortions that the solver takes. Any other raises Unsupported.
        validate: whether to set validation rows aside. Of symbols none are, or rare ones get lost.
        negligible: a variance. If given, under squared error the frame has the principal axes
            with more than that.
        noiseless: whether to drop those of them too that hold only noise.
        most: how many rows to fit. By default, all.
    """
    x = problem.train
    distortion = distortion_of(problem, *supported)
    fitting, validation = split(problem, validate and bool(distortion.power))
    fitting = fitting[:most]
    if distortion.power:
        frame = Frame.of(x[np.sort(fitting[:FRAME_ROWS])], problem.lam ** (-1 / distortion.power))
    else:
        frame = Alphabets.of_columns(x)
    if negligible is not None and distortion is SQUARED:
        some = np.sort(fitting[: max(FRAME_ROWS, ROWS_PER_AXIS * frame.dim)])
        threshold = by_chance(frame.dim, len(some))
        frame = frame.principal(Spectrum.of(frame.inward(x, some)), negligible)
        if noiseless and frame.variances[frame.variances <= threshold].sum() > NOISE_WORTH_DROPPING:
            rows = frame.inward(x, fitting[:NOISE_PILOT_ROWS])
            frame = frame.leading(axes_with_signal(rows, frame.variances, threshold))
    return Data(problem, distortion, frame, frame.inward(x, fitting), frame.inward(x, validation))


def split(problem: Problem, validate: bool) -> tuple[Array, Array]:
    """The indices of the rows to fit, shuffled, and of the validation rows.

    Those are whole stretches, because neighbouring rows may be near copies.
    """
    rows = len(problem.train)
    rng = np.random.default_rng(problem.seed)
    if not validate or rows < LEAST_ROWS_TO_SPLIT:
        return rng.permutation(rows), np.arange(0)
    kept = int(
        np.clip(rows * VALIDATION_SHARE, min(rows / 5, LEAST_VALIDATION_ROWS), MOST_VALIDATION_ROWS)
    )
    stretch = np.arange(rows) // max(1, kept // VALIDATION_STRETCHES)
    order = np.argsort(rng.permutation(stretch[-1] + 1)[stretch], kind="stable")
    return rng.permutation(order[kept:]), order[:kept]


def thinned(rows: Array, most: float) -> Array:
    return rows[:: max(1, math.ceil(len(rows) / most))]
