"""The site's charts, as Vega-Lite specifications that carry their numbers."""

from typing import Any

from ..charts import LOG, Spec, within

Rows = list[dict[str, Any]]

GREY = "#bbb"
SQUARE = {"width": 280, "height": 280, "autosize": "pad"}
LEGEND = {"title": None, "orient": "bottom", "columns": 2, "labelLimit": 170}
DASHES = LEGEND | {
    "columns": 1,
    "symbolType": "stroke",
    "symbolSize": 400,
    "symbolStrokeWidth": 1.5,
    "symbolStrokeColor": "#000",
    "symbolFillColor": "transparent",
}


def axis(field: str, title: str, scale: Spec = LOG) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, **scale}


def lines(rows: Rows, x: Spec, y: Spec, colours: Spec, **mark: Any) -> Spec:
    """A line for each solver, and for each of its `variant`s and `seed`s if the rows have them."""
    present = {row["solver"] for row in rows}
    pairs = [pair for pair in zip(*colours.values(), strict=True) if pair[0] in present]
    scale = {"domain": [name for name, _ in pairs], "range": [colour for _, colour in pairs]}
    encoding = {"x": x, "y": y, "color": {"field": "solver", "scale": scale, "legend": LEGEND}}
    if len({row.get("variant") for row in rows}) > 1:
        encoding["strokeDash"] = {"field": "variant", "legend": DASHES}
    if any("seed" in row for row in rows):
        encoding["detail"] = {"field": "seed"}
    style = {"type": "line", "point": {"size": 24}, "strokeWidth": 1.5}
    mark = style | {"tooltip": {"content": "data"}} | mark
    return {"data": {"values": rows}, "transform": within(y), "mark": mark, "encoding": encoding}


def references(rows: Rows, x: Spec, y: Spec) -> Spec:
    """Broad grey lines that are no solver's: a truth, or a lower bound."""
    legend = DASHES | {"symbolStrokeWidth": 4, "symbolStrokeColor": GREY}
    dashes = {"field": "line", "scale": {"range": [[1, 0], [4, 3]]}, "legend": legend}
    return {
        "data": {"values": rows},
        "mark": {"type": "line", "color": GREY, "strokeWidth": 4, "clip": True},
        "encoding": {"x": x, "y": y, "strokeDash": dashes},
    }


def layers(*specs: Spec) -> Spec:
    return {"layer": list(specs), "resolve": {"scale": {"strokeDash": "independent"}}}


def scatter(data: Rows, atoms: Rows, colour: str) -> Spec:
    """Both axes have one scale, so that a circle is round."""
    values = {name: [row[name] for row in data + atoms] for name in "xy"}
    reach = 0.52 * max(max(each) - min(each) for each in values.values()) or 1
    position = {}
    for name, each in values.items():
        middle = (min(each) + max(each)) / 2
        scale = {"domain": [middle - reach, middle + reach], "nice": False, "zero": False}
        position[name] = axis(name, name, {"scale": scale})
    size = {"field": "weight", "type": "quantitative", "scale": {"range": [3, 50]}, "legend": None}
    grey = {"type": "circle", "color": "#999", "size": 6, "opacity": 0.4}
    return SQUARE | layers(
        {"data": {"values": data}, "mark": grey, "encoding": position},
        {
            "data": {"values": atoms},
            "mark": {"type": "circle", "color": colour, "opacity": 0.8},
            "encoding": position | {"size": size},
        },
    )
