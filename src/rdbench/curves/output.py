"""A curve as a table, and as warnings."""

import math
from dataclasses import asdict
from typing import Any

from ..base.escaping import printable
from ..base.units import Unit, Units
from .codecs import CodecPoint
from .envelope import LOSS_SHARE, Point
from .result import Curve, Fit

ROWS_FOR_A_GOOD_CURVE = 200


def rows(curve: Curve, points: list[Point]) -> list[dict[str, Any]]:
    """Each point in the project's units, then in bits and mean error; then the codecs' points."""
    units = curve.units("bits")

    def in_other_units(bits: float, mse: float) -> dict[str, Any]:
        return {"bits_per_value": bits / curve.source.dim, "snr": curve.signal.snr(mse)}

    def row_of(point: Point) -> dict[str, Any]:
        bits = units.information(point.rate)
        mse = units.distortion(point.distortion)
        return {
            **asdict(point),
            "flags": list(point.flags),
            "bits": bits,
            "bits_se": units.information(point.objective_se),
            "lower_bits": units.information(point.lower_rate),
            "mse": mse,
            **in_other_units(bits, mse),
        }

    own = [row_of(point) for point in points]
    codecs = [
        {"codec": c.name, "bits": c.bits, "mse": c.mse, **in_other_units(c.bits, c.mse)}
        | {"excess_bits": curve.excess_bits(c), "excess_db": curve.excess_db(c)}
        | {"gaussian_excess_db": curve.gaussian_excess_db(c)}
        for c in curve.codecs
    ]
    mark = {"weighted": True} if curve.is_weighted else {}
    return [row | mark for row in own + codecs]


def warnings(curve: Curve, unit: Unit) -> list[str]:
    fit = curve.fit
    if fit is None:
        return _of_codecs(curve)
    units = curve.units(unit)
    found = []
    if not fit.slopes and curve.result[-1].rate:
        found.append(
            "No solver ran in the time given, so this is the curve of the best single Gaussian. "
            "More seconds may lower it."
        )
    if fit.rows < ROWS_FOR_A_GOOD_CURVE:
        found.append(f"{fit.rows} training rows are too few for more than a rough curve.")
    return found + _of_flags(curve, fit, units) + _of_codecs(curve)


def _of_flags(curve: Curve, fit: Fit, units: Units) -> list[str]:
    def amount(nats: float) -> str:
        return f"{float(f'{units.information(nats):.3g}'):g} {units.name}"

    def where(flag: str) -> str:
        low, *others = (amount(point.rate) for point in curve.result if flag in point.flags)
        return f"From {low} to {others[-1]}" if others else f"At {low}"

    flags = {flag for point in curve.result for flag in point.flags}
    found = []
    if fit.unmodelled:
        point, loss = fit.unmodelled
        found.append(
            f"At {amount(point.rate)}, plain rounding with entropy coding needs "
            f"{amount(loss)} less. The solvers have not modelled these data, so the true curve is "
            "lower. More seconds may help."
        )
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
    if "far-apart" in flags:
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
    for codec in curve.codecs:
        doubt = _doubt(curve, codec)
        if doubt:
            point = f"{printable(codec.name)} at {codec.bits:g} bits"
            found.append(f"{point} {doubt}{_about_the_peak(curve, codec)}")
    return found


def _doubt(curve: Curve, codec: CodecPoint) -> str | None:
    excess = curve.excess_bits(codec)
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
    if excess is None:
        return "has less error than the curve's end, so it is not compared."
    if excess < 0:
        return (
            f"lies {-excess:.3g} bits below the curve. Either it uses structure that the solvers "
            "miss, such as that between rows, or its bits are not for each row, or its mse is not "
            "the mean over the same values."
        )
    return None


def _about_the_peak(curve: Curve, codec: CodecPoint) -> str:
    if not (codec.by_peak and curve.signal.span):
        return ""
    low, high = curve.signal.span
    return (
        f" Check --peak: its psnr was read with a peak of {curve.signal.peak:g}, and the data "
        f"range from {low:.3g} to {high:.3g}."
    )
