"""A curve as a table, and as warnings."""

import math
from dataclasses import fields
from typing import Any

from ..analysis import reported
from ..base.escaping import printable
from ..base.units import Unit, Units
from ..numerics.bd_rate import BdRate
from .codecs.points import CodecPoint
from .envelope import GAUSSIAN, LOSS_SHARE, Point
from .result import Curve, Fit
from .verdict import BITS, Range, Verdict, bd_rates, is_fitted_near

ROWS_FOR_A_GOOD_CURVE = 200
POINT_FIELDS = [each.name for each in fields(Point) if each.name not in ("psnr", "blocks")]


def verdicts(curve: Curve) -> list[Verdict]:
    return [Verdict.of(curve, codec) for codec in curve.codecs]


def against_reported(curve: Curve) -> dict[str, BdRate]:
    """By the mean PSNR of whole images."""
    own = [each for each in curve.points if each.psnr and each.lam and each.solver != GAUSSIAN]
    return reported.bd_rates([(each.rate, each.psnr or 0) for each in own], curve.reported)


def rows(curve: Curve, points: list[Point]) -> list[dict[str, Any]]:
    """Each point in the project's units, then in bits and mean error; then the codecs' points."""
    units = curve.units("bits")
    has_bound = curve.fit is None or curve.fit.bound_rows

    def in_other_units(bits: float, mse: float, psnr: float | None) -> dict[str, Any]:
        return reported.per_value(curve.source, bits, psnr) | {"snr": curve.signal.snr(mse)}

    def of_point(point: Point) -> dict[str, Any]:
        bits = units.information(point.rate)
        mse = units.distortion(point.distortion)
        return {
            **{name: getattr(point, name) for name in POINT_FIELDS},
            "flags": list(point.flags),
            "lower_rate": point.lower_rate if has_bound else None,
            "bits": bits,
            "bits_se": units.information(point.objective_se),
            "lower_bits": units.information(point.lower_rate) if has_bound else None,
            "mse": mse,
            **in_other_units(bits, mse, point.psnr),
        }

    def of_codec(verdict: Verdict) -> dict[str, Any]:
        codec = verdict.codec
        difference = by_codec.get(codec.name)
        return {
            **{"codec": codec.name, "bits": codec.bits, "mse": codec.mse},
            **in_other_units(codec.bits, codec.mse, codec.psnr),
            "excess_bits": verdict.bits and verdict.bits.claim,
            "excess_db": verdict.decibels and verdict.decibels.claim,
            "gaussian_excess_db": verdict.gaussian_decibels,
            "limit_bits": verdict.limit and BITS * verdict.limit.rate,
            "limit_solver": verdict.limit and verdict.limit.solver,
            **_range("saving_percent", verdict.bits, 100 / codec.bits if codec.bits else 0),
            **_range("saving_db", verdict.decibels, 1),
            "bd_rate_percent": difference and 100 * difference.share,
            "needs_time": needs_time(curve, verdict),
        }

    every = verdicts(curve)
    by_codec = bd_rates(every)
    mark = {"weighted": True} if curve.is_weighted else {}
    return [row | mark for row in [*map(of_point, points), *map(of_codec, every)]]


def needs_time(curve: Curve, verdict: Verdict) -> bool:
    return not verdict.is_fitted or bool(curve.fit and curve.fit.was_contended)


def _range(name: str, found: Range | None, factor: float) -> dict[str, float | None]:
    values = [factor * each for each in vars(found).values()] if found else [None] * 3
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def warnings(curve: Curve, unit: Unit) -> list[str]:
    fit = curve.fit
    if fit is None:
        return _of_codecs(curve)
    found = []
    if not fit.slopes and curve.result[-1].rate:
        found.append(
            "No solver ran in the time given, so this curve rests on Gaussians and plain rounding. "
            "It needs more time."
        )
    elif curve.answer and curve.answer.rate and not is_fitted_near(fit.slopes, curve.answer):
        found.append("No solver ran near this point, so it needs more time.")
    if fit.was_contended:
        found.append(
            "Other processes took much of the solvers' time, so the curve may be too high. It "
            "needs more time, or an idle machine."
        )
    if fit.failing:
        found.append(
            f"A fit of {' and of '.join(fit.failing)} gave NaN, and was dropped, so the curve may "
            "be too high. If it ran on a GPU, try --device cpu."
        )
    if fit.rows < ROWS_FOR_A_GOOD_CURVE and not curve.source.is_signal:
        found.append(f"{fit.rows} training rows are too few for more than a rough curve.")
    if fit.has_memory:
        found.append(
            "These rows depend on their neighbours, and this curve is for rows that are coded "
            "alone. A codec that uses the neighbours can beat it, so no lower bound is shown. For "
            "the limit of a whole image, field or recording, read it with tile=auto."
        )
    return found + _of_flags(curve, fit, curve.units(unit)) + _of_codecs(curve)


def _of_flags(curve: Curve, fit: Fit, units: Units) -> list[str]:
    def amount(nats: float) -> str:
        return f"{float(f'{units.information(nats):.3g}'):g} {units.name}"

    def where(flag: str) -> str:
        low, *others = (amount(point.rate) for point in curve.result if flag in point.flags)
        return f"From {low} to {others[-1]}" if others else f"At {low}"

    flags = {flag for point in curve.result for flag in point.flags}
    found = []
    if "overfit" in flags:
        loss = max(point.overfitting for point in curve.result if "overfit" in point.flags)
        found.append(
            f"{where('overfit')}, the fits do better on their training rows than on held-out ones. "
            f"With far more rows the curve would be lower by up to about {amount(loss)}, which is "
            f"over {LOSS_SHARE:.0%} of the rate."
        )
    if "saturated" in flags:
        found.append(
            f"{where('saturated')}, the solver has too few atoms; the true curve may be lower."
        )
    if "far-apart" in flags and fit.bound_rows:
        bound_rows = fit.bound_rows
        found.append(
            f"{where('far-apart')}, read the curve as an upper bound only: it can be attained, but "
            f"the lower bound is too far below to confirm it. No bound from {bound_rows:,} rows "
            f"can pass {amount(math.log(bound_rows))}."
        )
    if "crossed" in flags:
        found.append(
            f"{where('crossed')}, the lower bound lies over two standard errors above the curve. "
            "It is from the training rows, so the held-out ones may be easier to code than those."
        )
    return found


def _of_codecs(curve: Curve) -> list[str]:
    found = []
    for verdict in verdicts(curve):
        codec = verdict.codec
        doubt = _doubt(curve, verdict)
        if doubt:
            point = f"{printable(codec.name)} at {codec.bits:g} bits"
            found.append(f"{point} {doubt}{_about_the_peak(curve, codec)}")
    return found


def _doubt(curve: Curve, verdict: Verdict) -> str | None:
    codec = verdict.codec
    if curve.is_worse_than_nothing(codec):
        variance = "the variance of the data is " if curve.signal.variance else ""
        advice = (
            f" If it is a sum over the row, divide it by {curve.source.dim}; if not, check its "
            "units."
        )
        return (
            f"has an error of {codec.mse:.4g}, above that of sending nothing: {variance}"
            f"{curve.error_at_rate_zero:.4g}.{'' if codec.by_peak else advice}"
        )
    if verdict.bits is None or verdict.limit is None:
        return "has less error than the curve's end, so it is not compared."
    if verdict.bits.claim < 0:
        below = f"lies {-verdict.bits.value:.3g} bits below the curve."
        if codec.blocks is not None:
            return f"{below} It uses structure that the solvers miss, or its size is wrong."
        return (
            f"{below} Either it uses structure that the solvers miss, such as that between rows, "
            "or its bits are not for each row, or its mse is not the mean over the same values."
        )
    if not verdict.is_fitted and curve.fit and curve.fit.slopes:
        reached = (
            "a Gaussian"
            if verdict.limit.solver == GAUSSIAN
            else f"a point of {verdict.limit.solver}"
        )
        return f"had no fit near its error, and only {reached} reached it. It needs more time."
    return None


def _about_the_peak(curve: Curve, codec: CodecPoint) -> str:
    if not (codec.by_peak and curve.signal.span):
        return ""
    low, high = curve.signal.span
    return (
        f" Check --peak: its psnr was read with a peak of {curve.signal.peak:g}, and the data "
        f"range from {low:.3g} to {high:.3g}."
    )
