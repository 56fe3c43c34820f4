"""From a source to its curve, with all that is to be said about it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..interface import Array, Incomplete, InputError, Source, positive
from ..numerics.distortions import distortion_of
from ..numerics.rows import at_most
from ..registry.lookup import Registry
from ..running.fitting import fitter
from ..running.resources import Resources
from .codecs import Signal, read_codecs
from .envelope import Point, Target, annotate, interpolate
from .exact import ExactCurve
from .result import Curve, Fit, distortion_of_mse, targets_of
from .rounding import rounding_point
from .scores import VALIDATION_ROWS
from .survey import Survey
from .sweep import Sweep

SECONDS_PER_FIT = 6.5  # shorter fits give more points, but each further from the optimum
TRAIN_ROWS = 200_000


@dataclass(frozen=True, kw_only=True)
class Question:
    """What a user asks of `curve`. Its fields are those of `rdbench.curve`."""

    seconds: float
    mse: float | None
    bits: float | None
    against: Any
    peak: float | None
    seed: int
    resources: Resources


def trace_curve(
    source: Source,
    registry: Registry,
    question: Question,
    reserve: float = 0.0,
    keep: Callable[[Curve], None] | None = None,
) -> Curve:
    """Fit several slopes, and join the solutions into R(D).

    Args:
        source: a finite one gets its exact curve.
        registry: has the solvers.
        question: the budget, and any target or codec.
        reserve: seconds of the budget that are left to the caller.
        keep: is given the curve so far, if the fits are interrupted or one of them fails.
    """
    deadline = time.monotonic() + positive("seconds", question.seconds) - reserve
    has_target = question.mse is not None or question.bits is not None
    if question.against is not None and has_target:
        raise InputError("against compares a codec with the whole curve; leave out mse and bits")
    with at_most(question.resources.threads):
        source = source.abridged()
        signal = _signal(source, question.peak)
        target = _target(source, question.mse, question.bits)
        codecs = [] if question.against is None else read_codecs(question.against, signal)
        empty = Curve(source, signal, codecs, [], None)
        if source.finite:
            return _exact(empty, ExactCurve(*source.finite), target, deadline)
        return _estimated(empty, registry, question, target, deadline, keep)


def _exact(curve: Curve, exact: ExactCurve, target: Target | None, deadline: float) -> Curve:
    answer = exact.answer(target) if target else None
    for codec in curve.codecs:
        exact.at(Target("distortion", codec.mse))
    exact.trace(min(deadline, time.monotonic() + 1) if target else deadline)
    answer = answer and replace(answer, lower_rate=answer.rate)
    return replace(curve, points=exact.corners, answer=answer)


def _estimated(
    curve: Curve,
    registry: Registry,
    question: Question,
    target: Target | None,
    deadline: float,
    keep: Callable[[Curve], None] | None,
) -> Curve:
    source = curve.source
    seed = question.seed
    rows = len(source.sample("train", seed, None))
    samples, validation = source.spare(seed, min(rows, TRAIN_ROWS), VALIDATION_ROWS)
    train = source.train(seed, samples)
    survey = Survey(source, train, validation, deadline - time.monotonic())
    scores = survey.scores

    def so_far(sweep: Sweep, answer: Point | None = None) -> Curve:
        points = [annotate(point, sweep.tangents) for point in scores.points]
        fit = Fit(
            scale=survey.scale,
            gaussians=survey.gaussians,
            gaussian_points=scores.gaussian_points,
            tangents=sweep.tangents,
            slopes=len(sweep.fitted),
            rows=rows,
            bound_rows=len(sweep.bound_rows),
            unmodelled=unmodelled(source, train, points),
        )
        answer = answer and annotate(answer, sweep.tangents)
        return replace(curve, points=points, answer=answer, fit=fit)

    first = registry.default_solver(source.distortion)
    with fitter(source, train, seed, question.resources, first) as fit:
        sweep = Sweep(survey, registry, fit, deadline)
        fits = int(np.clip(question.seconds / SECONDS_PER_FIT, 3, 20))
        try:
            if target:
                return so_far(sweep, sweep.aim(target, min(fits, 5)))
            sweep.cover(fits, targets_of(source, curve.codecs))
        except (KeyboardInterrupt, Incomplete):
            if keep:
                keep(so_far(sweep))
            raise
    return so_far(sweep)


def _signal(source: Source, peak: float | None) -> Signal:
    if not distortion_of(source).is_quadratic:
        return Signal(source.dim)
    if peak is not None:
        peak = positive("peak", peak)
    elif source.is_image:
        peak = 1.0
    test = source.test()
    span = float(test.min()), float(test.max())
    return Signal(source.dim, float(test.var(axis=0).mean()), peak, span)


def unmodelled(source: Source, train: Array, hull: list[Point]) -> tuple[Point, float] | None:
    """Tried at the curve's end, where rounding does best. A step of √(24 D/d) gives about D."""
    if not distortion_of(source).is_quadratic or len(hull) < 2 or not hull[-1].distortion:
        return None
    step = math.sqrt(24 * hull[-1].distortion / source.dim)
    test = source.test()
    for factor in (1.1, 2, 3):  # a sparse column has less error than its step suggests
        rate, distortion = rounding_point(train, test, factor * step)
        point = interpolate(hull, "distortion", max(distortion, hull[-1].distortion))
        if point and point.matters(point.rate - rate):
            return point, point.rate - rate
    return None


def _target(source: Source, mse: float | None, bits: float | None) -> Target | None:
    if mse is not None and bits is not None:
        raise InputError("give a target in mse or in bits, not both")
    if mse is not None:
        mse = 0.0 if mse == 0 and source.finite else positive("mse", mse)
        return Target("distortion", distortion_of_mse(source, mse))
    if bits is None:
        return None
    if bits == 0:
        return Target("rate", bits)
    return Target("rate", positive("bits", bits) * math.log(2))
