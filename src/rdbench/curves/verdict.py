"""How far above a curve a codec's point lies, and how much of that is beyond chance."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..numerics.bd_rate import BdRate, bd_rate
from .codecs.points import CodecPoint
from .envelope import Point, envelope, interpolate
from .result import Curve, distortion_of_mse

CONFIDENCE = 0.95
NEAR = 3.0  # a fit counts for the slopes within this ratio of its own
BITS = 1 / math.log(2)


@dataclass(frozen=True)
class Range:
    """An estimate, and its interval."""

    value: float
    low: float
    high: float

    @property
    def claim(self) -> float:
        """The part of it that chance does not explain."""
        return float(np.clip(0, self.low, self.high))


@dataclass(frozen=True)
class Verdict:
    codec: CodecPoint
    limit: Point | None
    """The curve at the codec's error. None beyond the curve's end."""
    bits: Range | None
    """What the codec could save at its error, for each row."""
    decibels: Range | None
    """By how much its error could be lower at its rate."""
    gaussian_decibels: float | None
    """The same, by the best single Gaussian alone."""
    is_fitted: bool
    """Whether a solver ran near the limit's slope, or had no need to."""

    @classmethod
    def of(cls, curve: Curve, codec: CodecPoint) -> "Verdict":
        distortion = distortion_of_mse(curve.source, codec.mse)
        cautious = _cautious(curve, codec, curve.points)
        limit, highest = (_at(hull, distortion) for hull in (curve.points, cautious))
        bits = None
        if limit and highest:
            margin = BITS * max(highest.rate - limit.rate, 0)
            saving = codec.bits - BITS * limit.rate
            bits = Range(saving, saving - margin, min(saving + margin, codec.bits))
        gain, least = (_decibels(curve, hull, codec) for hull in (curve.points, cautious))
        decibels = None
        if gain is not None and least is not None:
            decibels = Range(gain, min(least, gain), max(2 * gain - least, gain))
        fit = curve.fit
        if fit is None:
            return cls(codec, limit, bits, decibels, None, is_fitted=True)
        gaussian = _decibels(curve, _cautious(curve, codec, fit.gaussian_points), codec)
        needs_a_fit = limit is not None and limit.rate > 0 and distortion > 0
        is_fitted = not needs_a_fit or bool(limit and is_fitted_near(fit.slopes, limit))
        return cls(codec, limit, bits, decibels, gaussian, is_fitted)


def is_fitted_near(slopes: list[float], point: Point) -> bool:
    return any(1 / NEAR <= lam / point.lam <= NEAR for lam in slopes)


def bd_rates(verdicts: list[Verdict]) -> dict[str, BdRate]:
    """For each codec with two lossy settings or more: of the curve against it."""
    found = {}
    for name in dict.fromkeys(each.codec.name for each in verdicts):
        own = [each for each in verdicts if each.codec.name == name and each.codec.mse]
        codec = [(each.codec.bits, -10 * math.log10(each.codec.mse)) for each in own]
        limits = [
            (BITS * each.limit.rate, quality)
            for each, (_, quality) in zip(own, codec, strict=True)
            if each.limit
        ]
        if difference := bd_rate(limits, codec):
            found[name] = difference
    return found


def _at(hull: list[Point], distortion: float) -> Point | None:
    return (
        hull[0] if distortion >= hull[0].distortion else interpolate(hull, "distortion", distortion)
    )


def _cautious(curve: Curve, codec: CodecPoint, hull: list[Point]) -> list[Point]:
    """The curve at the top of its interval, paired with a codec that ran on the same rows."""
    if curve.fit is None:
        return hull
    from scipy.special import stdtrit

    held_out = curve.held_out
    errors = float(stdtrit(max(len(held_out.sizes) - 1, 1), (1 + CONFIDENCE) / 2))

    def raised(point: Point) -> Point:
        assert point.blocks is not None
        rates, distortions = point.blocks if codec.blocks is None else point.blocks - codec.blocks
        if not point.lam:
            margin = errors * held_out.error(distortions)
            return replace(point, distortion=point.distortion + margin)
        price = point.lam if point.distortion else 0.0
        return replace(
            point, rate=point.rate + errors * held_out.error(rates + price * distortions)
        )

    return envelope([raised(point) for point in hull])


def _decibels(curve: Curve, hull: list[Point], codec: CodecPoint) -> float | None:
    """From any point, coding its error as Gaussian noise gains 6 dB for each bit and value."""
    rate = codec.bits / BITS
    on_chord = interpolate(hull, "rate", rate)
    reached = [each for each in hull if each.rate <= rate] + ([on_chord] if on_chord else [])
    if not (curve.signal.variance and codec.mse and all(each.distortion for each in reached)):
        return None
    distortion = distortion_of_mse(curve.source, codec.mse)
    gains = (
        math.log(distortion / each.distortion) + 2 * max(rate - each.rate, 0) / curve.source.dim
        for each in reached
    )
    return 10 / math.log(10) * max(gains)
