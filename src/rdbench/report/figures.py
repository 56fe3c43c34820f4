"""The site's charts, as Vega-Lite specifications that carry their numbers."""

from typing import Any

from ..charts import LINEAR, LOG, Spec, within

Rows = list[dict[str, Any]]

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
    """Black lines that are no solver's: a truth, or a lower bound."""
    dashes = {"field": "line", "scale": {"range": [[6, 3], [2, 2]]}, "legend": DASHES}
    return {
        "data": {"values": rows},
        "mark": {"type": "line", "color": "#000", "strokeWidth": 1, "clip": True},
        "encoding": {"x": x, "y": y, "strokeDash": dashes},
    }


def layers(*specs: Spec) -> Spec:
    return {"layer": list(specs), "resolve": {"scale": {"strokeDash": "independent"}}}


def scatter(data: Rows, atoms: Rows, colour: str) -> Spec:
    position = {"x": axis("x", "x", LINEAR), "y": axis("y", "y", LINEAR)}
    size = {"field": "weight", "type": "quantitative", "scale": {"range": [3, 50]}, "legend": None}
    grey = {"type": "circle", "color": "#999", "size": 6, "opacity": 0.4}
    return layers(
        {"data": {"values": data}, "mark": grey, "encoding": position},
        {
            "data": {"values": atoms},
            "mark": {"type": "circle", "color": colour, "opacity": 0.8},
            "encoding": position | {"size": size},
        },
    )
