"""Naming each line at its right end, with the names moved apart where they would collide."""

import numpy as np

from ..base.escaping import printable
from .charts import Chart
from .lines import LineChart

SPACING = 13  # pixels between two names
LONGEST = 240  # pixels, after which a name is cut short


def spread(wanted: list[float], height: float) -> list[float]:
    """The nearest places in [0, height] that keep their order and are `SPACING` apart.

    With i spacings taken off the i-th place, they need only rise: that is isotonic regression.
    """
    from scipy.optimize import isotonic_regression

    order = np.argsort(wanted, kind="stable")
    steps = min(SPACING, height / len(wanted)) * np.arange(len(wanted))
    rising = isotonic_regression(np.array(wanted)[order] - steps).x
    places = np.clip(rising, 0, height - steps[-1]) + steps
    return [float(place) for place in places[np.argsort(order)]]


def with_end_labels(chart: LineChart, height: float) -> Chart:
    """The chart with a dot and a name for each line, instead of a legend. Its y axis is fixed."""
    scale = chart.y["scale"]
    ends = [line.points[-1][chart.y["field"]] for line in chart.lines]
    values = np.array([*scale["domain"], *ends])
    foot, top, *levels = np.log(values) if scale.get("type") == "log" else values
    places = spread([height * (top - level) / (top - foot) for level in levels], height)
    rows = [
        {"name": printable(line.label), "colour": line.colour, "place": place}
        for line, place in zip(chart.lines, places, strict=True)
    ]
    y = {"field": "place", "type": "quantitative", "scale": None, "axis": None}
    dots = {
        "mark": {"type": "circle", "x": "width", "xOffset": 8, "size": 50, "opacity": 1},
        "encoding": {"y": y, "color": {"field": "colour", "scale": None}},
    }
    names = {
        "mark": {"type": "text", "x": "width", "dx": 15, "align": "left", "limit": LONGEST},
        "encoding": {"y": y, "text": {"field": "name"}},
    }
    return {"layer": [chart.spec(legend=None), {"data": {"values": rows}, "layer": [dots, names]}]}
