"""Naming each line at its right end, with the names moved apart where they would collide."""

import numpy as np
from scipy.optimize import isotonic_regression

from .charts import LABELS, Chart, Rows

SPACING = 13  # pixels between two names
LONGEST = 100  # pixels, after which a name is cut short


def spread(wanted: list[float], height: float) -> list[float]:
    """The nearest places in [0, height] that keep their order and are `SPACING` apart.

    With i spacings taken off the i-th place, they need only rise: that is isotonic regression.
    """
    order = np.argsort(wanted, kind="stable")
    steps = min(SPACING, height / len(wanted)) * np.arange(len(wanted))
    rising = isotonic_regression(np.array(wanted)[order] - steps).x
    places = np.clip(rising, 0, height - steps[-1]) + steps
    return [float(place) for place in places[np.argsort(order)]]


def end_labels(ends: Rows, colour: Chart, height: float) -> list[Chart]:
    """Layers that give each line a dot in its colour, and its name.

    Args:
        ends: each line's `solver`, its `name`, and its `level`: 0 at the foot of the chart and 1
            at the top.
        colour: the encoding of the lines' colours.
        height: of the chart, in pixels.
    """
    places = spread([height * (1 - end["level"]) for end in ends], height)
    data = {"values": [end | {"place": place} for end, place in zip(ends, places, strict=True)]}
    y = {"field": "place", "type": "quantitative", "scale": None, "axis": None}
    dot = {"type": "circle", "x": "width", "xOffset": 8, "size": 50, "opacity": 1}
    name = {"type": "text", "x": "width", "dx": 15, "align": "left", "limit": LONGEST}
    return [
        {"description": LABELS, "data": data, "mark": mark, "encoding": {"y": y, **encoding}}
        for mark, encoding in ((dot, {"color": colour}), (name, {"text": {"field": "name"}}))
    ]
