"""A curve as a table, and as warnings."""

import math
from dataclasses import asdict
from typing import Any

from ..base.units import Unit, Units
from .envelope import Point
from .sweep import Curve

FEW_ROWS = 200
MANY_COPIES = 0.1


def rows(curve: Curve, points: list[Point]) -> list[dict[str, Any]]:
    """Each point in the project's units, then in bits and mean error."""
    units = Units("bits", curve.source.distortion, curve.source.dim)
    return [
        asdict(point)
        | {
            "flags": list(point.flags),
            "bits": units.information(point.rate),
            "bits_se": units.information(point.objective_se),
            "lower_bits": units.information(point.lower_rate),
            "mse": units.distortion(point.distortion),
        }
        for point in points
    ]


def warnings(curve: Curve, unit: Unit) -> list[str]:
    units = Units(unit, curve.source.distortion, curve.source.dim)
    texts = {
        "overfit": (
            "From {rate}, results on the training and the held-out rows part: there are too "
            "few samples for that rate, and the true curve is probably lower."
        ),
        "saturated": "From {rate}, the solver has too few atoms; the true curve may be lower.",
        "far-apart": (
            "From {rate}, the bounds are too far apart to say much: the curve can be attained, but "
            "the true one may lie anywhere between it and the lower bound."
        ),
        "crossed": (
            "At {rate}, the lower bound lies above the curve. Both are estimates, from different "
            "rows, so they can cross by chance."
        ),
    }
    found = []
    if curve.rows < FEW_ROWS:
        found.append(f"{curve.rows} training rows are few: read the curve as a rough guide.")
    if curve.copies > MANY_COPIES:
        found.append(
            f"{curve.copies:.0%} of the held-out rows are among the training rows too. If they are "
            "copies, and not values that recur, remove them: they make the curve too low."
        )
    for flag, text in texts.items():
        rate = min((point.rate for point in curve.result if flag in point.flags), default=math.inf)
        if rate < math.inf:
            found.append(text.format(rate=f"{units.information(rate):.2g} {units.name}"))
    return found
