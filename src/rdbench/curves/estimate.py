"""From a source to its curve, with all that is to be said about it."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..interface import Array, InputError, Source, positive
from ..numerics.distortions import distortion_of, units_of
from ..registry.lookup import Registry
from ..running.fitting import fitter
from .codecs import CodecPoint, Signal, read_codecs
from .envelope import Point, Tangent, Target, annotate, interpolate
from .exact import ExactCurve
from .roles import ATOMS
from .rounding import rounding_point
from .scale import Scale
from .sweep import TEST_ROWS, VALIDATION_ROWS, Sweep

SECONDS_PER_FIT = 6.5  # shorter fits give more points, but each further from the optimum
TRAIN_ROWS = 200_000


@dataclass(frozen=True)
class Fit:
    """What there is to know of a curve that is estimated from rows."""

    scale: Scale
    tangents: list[Tangent]
    rows: int
    bound_rows: int
    copies: float
    """The share of held-out rows that are training rows too, unless the alphabet is small."""
    unmodelled: tuple[Point, float] | None
    """A point that plain rounding beats by an amount that matters, and that amount."""


@dataclass(frozen=True)
class Curve:
    source: Source
    signal: Signal
    codecs: list[CodecPoint]
    points: list[Point]
    answer: Point | None
    fit: Fit | None = None
    """None if the curve is exact."""

    @property
    def error_at_rate_zero(self) -> float:
        return self.signal.variance or self.points[0].distortion / _distortion(self.source, 1)

    def is_worse_than_nothing(self, codec: CodecPoint) -> bool:
        """By more than other rows would explain. Its error is then likely in other units."""
        return codec.mse > 1.02 * self.error_at_rate_zero

    def excess_bits(self, codec: CodecPoint) -> float | None:
        """What the codec could save at its error, at least. None beyond the curve's end."""
        distortion = _distortion(self.source, codec.mse)
        if distortion >= self.points[0].distortion:
            return codec.bits - self.points[0].rate / math.log(2)
        point = interpolate(self.points, "distortion", distortion)
        return None if point is None else codec.bits - point.rate / math.log(2)

    def excess_db(self, codec: CodecPoint) -> float | None:
        """By how much its error could be lower at its rate, at least.

        Beyond the curve's end, coding the rest as Gaussian noise gains 6 dB a bit and a value.
        """
        rate, last = codec.bits * math.log(2), self.points[-1]
        point = interpolate(self.points, "rate", rate) or last
        if not (self.signal.variance and codec.mse and point.distortion):
            return None
        nats = math.log(_distortion(self.source, codec.mse) / point.distortion)
        return 10 / math.log(10) * (nats + 2 * max(rate - last.rate, 0) / self.source.dim)

    @property
    def result(self) -> list[Point]:
        return [self.answer] if self.answer else self.points


def trace_curve(
    source: Source,
    registry: Registry,
    *,
    seconds: float,
    mse: float | None,
    bits: float | None,
    seed: int,
    device: str,
    against: Any = None,
    peak: float | None = None,
    reserve: float = 0.0,
) -> Curve:
    """Fit several slopes, and join the solutions into R(D).

    Args:
        source: a finite one gets its exact curve.
        registry: has the solvers.
        seconds: the whole budget.
        mse: if given, only the rate at this error is wanted.
        bits: if given, only the error at this rate is wanted.
        seed: for the training rows and the solvers.
        device: as `--device` takes it.
        against: a codec's table, as a path or a DataFrame.
        peak: what its PSNR refers to.
        reserve: seconds of the budget that are left to the caller.
    """
    deadline = time.monotonic() + positive("seconds", seconds) - reserve
    if against is not None and (mse is not None or bits is not None):
        raise InputError("against compares a codec with the whole curve; leave out mse and bits")
    source = source.abridged()
    signal, target = _signal(source, peak), _target(source, mse, bits)
    codecs = [] if against is None else read_codecs(against, signal)
    if source.finite:
        exact = ExactCurve(*source.finite)
        answer = exact.answer(target) if target else None
        for codec in codecs:
            exact.at(Target("distortion", codec.mse))
        exact.trace(min(deadline, time.monotonic() + 1) if target else deadline)
        answer = answer and replace(answer, lower_rate=answer.rate)
        return Curve(source, signal, codecs, exact.corners, answer)
    rows = len(source.sample("train", seed, None))
    samples, validation = source.spare(seed, min(rows, TRAIN_ROWS), VALIDATION_ROWS)
    train = source.train(seed, samples)
    if not len((scale := Scale.of(train, distortion_of(source))).spreads):
        raise InputError(
            f"every training row of {source.name} is the same, so its rate is 0 throughout"
        )
    with fitter(source, train, seed, device, registry.default_solver(source.distortion)) as fit:
        sweep = Sweep(source, registry, train, validation, scale, fit, deadline)
        fits = int(np.clip(seconds / SECONDS_PER_FIT, 3, 20))
        answer = sweep.aim(target, min(fits, 5)) if target else None
        if not target:
            sweep.cover(fits, [_distortion(source, codec.mse) for codec in codecs])
    points = [annotate(point, sweep.tangents) for point in sweep.points]
    answer = answer and annotate(answer, sweep.tangents)
    copies = 0.0 if sweep.alphabet <= ATOMS else _copies(sweep.test[:TEST_ROWS], train)
    sizes, beaten = (rows, len(sweep.bound_rows)), unmodelled(source, train, points)
    found = Fit(scale, sweep.tangents, *sizes, copies, beaten)
    return Curve(source, signal, codecs, points, answer, found)


def _signal(source: Source, peak: float | None) -> Signal:
    if not distortion_of(source).is_quadratic:
        return Signal(source.dim)
    peak = positive("peak", peak) if peak is not None else 1.0 if source.image_side else None
    return Signal(source.dim, float(source.test().var(axis=0).mean()), peak)


def unmodelled(source: Source, train: Array, hull: list[Point]) -> tuple[Point, float] | None:
    """Tried at the curve's end, where rounding does best. A step of √(24 D/d) gives about D."""
    if not distortion_of(source).is_quadratic or len(hull) < 2 or not hull[-1].distortion:
        return None
    step = math.sqrt(24 * hull[-1].distortion / source.dim)
    for factor in (1.1, 2, 3):  # a sparse column has less error than its step suggests
        rate, distortion = rounding_point(train, source.test(), factor * step)
        point = interpolate(hull, "distortion", max(distortion, hull[-1].distortion))
        if point and point.matters(point.rate - rate):
            return point, point.rate - rate
    return None


def _distortion(source: Source, mse: float) -> float:
    return mse / units_of("bits", source.distortion, source.dim).scale


def _copies(test: Array, train: Array) -> float:
    seen = {hash(row.tobytes()) for row in train}
    return sum(hash(row.tobytes()) in seen for row in test) / len(test)


def _target(source: Source, mse: float | None, bits: float | None) -> Target | None:
    if mse is not None and bits is not None:
        raise InputError("give a target in mse or in bits, not both")
    if mse is not None:
        mse = 0.0 if mse == 0 and source.finite else positive("mse", mse)
        return Target("distortion", _distortion(source, mse))
    return None if bits is None else Target("rate", bits and positive("bits", bits) * math.log(2))
