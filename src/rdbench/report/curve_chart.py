"""The picture of a whole curve R(D)."""

import math
from typing import Any

import numpy as np

from ..analysis.best_known import published_holders
from ..base.escaping import printable
from ..base.units import Units
from ..curves.envelope import Point, lower_rate, time_sharing
from ..curves.output import verdicts
from ..curves.result import Curve
from ..interface import Source
from ..numerics.distortions import units_of
from .charts import LOG, Chart, axis
from .rate_charts import corners

LINES = {
    "upper bound (held-out rows)": ("#1f77b4", [1, 0]),
    "lower bound (estimated)": ("#009e73", [1, 0]),
    "best single Gaussian": ("#7f7f7f", [6, 4]),
    "truth": ("#000000", [2, 2]),
    "best known upper bound": ("#832db6", [8, 2]),
}
UPPER, LOWER, GAUSSIAN, TRUTH, BEST = LINES
CODECS = ["#d55e00", "#cc79a7", "#e69f00", "#8c564b", "#56b4e9", "#bcbd22", "#b2182b", "#542788"]
APART = {"scale": {"color": "independent", "strokeDash": "independent"}}
RING = {"type": "point", "color": "#d62728", "size": 140}
LOG_2 = math.log(2)
MOST_NAMES = 24  # of codecs, in the legend


def curve_chart(curve: Curve, units: Units) -> Chart:
    fit = curve.fit
    if fit is None:
        return _exact_chart(curve, units)
    top = curve.points[0].distortion or 1.0
    points = [p for p in curve.points if p.distortion > 1e-7 * top] or curve.points
    if curve.source.is_signal and len(points) > 2:  # its point of rate 0 is far from the others
        points = points[1:]
        top = points[0].distortion
    span = [max(points[-1].distortion, 1e-7 * top) / 1.15, top * 1.1]
    errors = [codec.mse / _in_bits(curve).scale for codec in curve.codecs if codec.mse]
    if errors:
        span = [min(span[0], min(errors) / 1.15), max(span[1], max(errors) * 1.15)]
    grid = np.geomspace(span[0], span[1], 200).tolist()
    best = corners(published_holders(curve.source))
    lines = {
        UPPER: time_sharing(curve.points, grid),
        BEST: time_sharing(best, grid),
        LOWER: [(d, lower_rate(fit.tangents, d)) for d in grid] if fit.tangents else [],
        GAUSSIAN: time_sharing(fit.gaussian_points, grid) if fit.gaussian_points[1:] else [],
        TRUTH: _truth(curve.source, points),
    }
    size = curve.source.dim if curve.source.is_signal else 1
    lines = {name: line for name, line in lines.items() if line}

    def datum(name: str, distortion: float, rate: float, error: float = 0) -> dict[str, Any]:
        y, low, high = (units.information(rate + k * error) / size for k in (0, -2, 2))
        return {"line": name, "x": units.distortion(distortion), "y": y, "low": low, "high": high}

    marks = {"values": [datum(UPPER, p.distortion, p.rate, p.objective_se) for p in points]}
    rates = [point.rate + 2 * point.objective_se for point in points]
    rates += [codec.bits * LOG_2 for codec in curve.codecs]
    ceiling = units.information(1.1 * max(rates) + 0.01) / size
    x = {"title": units.distortion_name, "axis": LOG["axis"]}
    x["scale"] = {"type": "log", "nice": False, "domain": [units.distortion(d) for d in span]}
    y = {
        "title": f"rate ({units.name} per {'row' if size == 1 else 'value'})",
        "scale": {"domain": [0, ceiling], "nice": False},
    }
    legend = {"title": None, "orient": "top-right", "labelLimit": 300, "symbolType": "stroke"}
    colour = {"domain": list(lines), "range": [LINES[name][0] for name in lines]}
    dash = {"domain": list(lines), "range": [LINES[name][1] for name in lines]}
    layers: list[Chart] = [
        {
            "data": {"values": [datum(n, *xy) for n, line in lines.items() for xy in line]},
            "mark": {"type": "line", "clip": True, "strokeWidth": 1.5},
            "encoding": {
                "color": {"field": "line", "scale": colour, "legend": legend},
                "strokeDash": {"field": "line", "scale": dash, "legend": legend},
            },
        },
        {
            "data": marks,
            "mark": {"type": "circle", "color": LINES[UPPER][0], "size": 18, "opacity": 1},
        },
        {
            "data": marks,
            "mark": {"type": "rule", "color": LINES[UPPER][0], "clip": True},
            "encoding": {
                "y": {"field": "low", "type": "quantitative", **y},
                "y2": {"field": "high"},
            },
        },
    ]
    if best:  # between its few points, the line is only time-sharing
        known = {"values": [datum(BEST, p.distortion, p.rate) for p in best]}
        layers.append(
            {"data": known, "mark": RING | {"color": LINES[BEST][0], "size": 40, "clip": True}}
        )
    answer = curve.answer
    if answer and answer.distortion > span[0]:
        layers.append(
            {"data": {"values": [datum(UPPER, answer.distortion, answer.rate)]}, "mark": RING}
        )
    subtitle = "bars: ± 2 standard errors"
    if errors:
        subtitle += "; dotted: what a codec could save"
    return {
        "title": {"text": f"R(D) of {printable(curve.source.name)}", "subtitle": subtitle},
        "width": 520,
        "height": 360,
        "layer": layers + _codecs(curve, units, span[0], size),
        "resolve": APART,
        "encoding": {
            "x": {"field": "x", "type": "quantitative", **x},
            "y": {"field": "y", "type": "quantitative", **y},
        },
    }


def _exact_chart(curve: Curve, units: Units) -> Chart:
    """On linear axes, so that its straight parts look straight."""

    def data(points: list[Point]) -> Chart:
        return {"values": [{"x": p.distortion, "y": units.information(p.rate)} for p in points]}

    line = {"type": "line", "color": LINES[UPPER][0], "point": {"size": 14}}
    answer = {"data": data([curve.answer] if curve.answer else []), "mark": RING}
    return {
        "title": {"text": f"R(D) of {printable(curve.source.name)}", "subtitle": "exact"},
        "width": 520,
        "height": 360,
        "layer": [{"data": data(curve.points), "mark": line}, answer, *_codecs(curve, units, 0, 1)],
        "resolve": APART,
        "encoding": {
            "x": axis("x", units.distortion_name, {}),
            "y": axis("y", f"rate ({units.name} per symbol)", {}),
        },
    }


def _in_bits(curve: Curve) -> Units:
    return units_of("bits", curve.source.distortion, curve.source.dim)


def _codecs(curve: Curve, units: Units, least: float, size: int) -> list[Chart]:
    """Each point, with a line down to the curve. A lossless one is at the edge."""
    points = [
        {
            "name": printable(each.codec.name),
            "x": units.distortion(max(each.codec.mse / _in_bits(curve).scale, least)),
            "y": units.information(LOG_2 * each.codec.bits) / size,
            "foot": units.information(each.limit.rate if each.limit else LOG_2 * each.codec.bits)
            / size,
        }
        for each in sorted(verdicts(curve), key=lambda each: each.codec.bits)
    ]
    names = list(dict.fromkeys(printable(codec.name) for codec in curve.codecs))
    legend = {"title": None, "labelLimit": 150, "symbolLimit": MOST_NAMES}
    colour = {"field": "name", "scale": {"domain": names, "range": CODECS}, "legend": legend}
    layers = [
        {"mark": {"type": "rule", "strokeDash": [2, 2]}, "encoding": {"y2": {"field": "foot"}}},
        {"mark": {"type": "line", "strokeWidth": 1}},
        {"mark": {"type": "circle", "size": 45, "opacity": 1}},
    ]
    return [{"data": {"values": points}, "layer": layers, "encoding": {"color": colour}}] * bool(
        points
    )


def _truth(source: Source, points: list[Point]) -> list[tuple[float, float]]:
    """Where it has a formula, as (distortion, rate)."""
    slopes = [point.lam for point in points if point.lam]
    if source.segment is None or not slopes or source.segment >= max(slopes):
        return []
    first = max(source.segment, min(slopes) / 3)
    truths = map(source.known, np.geomspace(first, 1.2 * max(slopes), 100).tolist())
    return [(truth.distortion, truth.rate) for truth in truths if truth]
