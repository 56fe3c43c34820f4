"""The numbers of a site's tables and figures, as files."""

from ..base import escaping
from ..base.units import Unit
from . import charts, latex
from .blocks import Cell, Figure, Files, Link, Table

# On a page, these take their unit from their neighbours. In a file, each names it.
IN_THE_UNIT = ("low", "high", "synthetic", "real data", "drawn", "excess")


class Downloads:
    """It collects the files that the pages link to."""

    def __init__(self) -> None:
        self.files: Files = {}

    def links(self, block: Table | Figure, view: str) -> list[Link]:
        """`view` is a unit, perhaps with a suffix. It shares the unit's files, where they agree."""
        unit: Unit = "bits" if view.startswith("bits") else "nats"
        if isinstance(block, Table):
            folder, texts = "tables", _of_table(block, unit)
        else:
            folder, texts = "figures", {"csv": _of_figure(block, unit)}
        links = []
        for ending, text in texts.items():
            address = f"{folder}/{block.name}-{unit}.{ending}"
            if self.files.get(address, text.encode()) != text.encode():
                address = f"{folder}/{block.name}-{view}.{ending}"
            self.files[address] = text.encode()
            links.append(Link(ending, address))
        return links


def _of_figure(figure: Figure, unit: Unit) -> str:
    names = {name: f"{name}_{unit}" for name in IN_THE_UNIT}
    rows = figure.chart.rows
    return charts.numbers([{names.get(key, key): row[key] for key in row} for row in rows])


def _of_table(whole: Table, unit: Unit) -> dict[str, str]:
    table = whole.without(*whole.only_links)
    header: list[str] = []
    for i, name in enumerate(table.header):
        if name == "±":
            name = f"standard error of {header[-1]}"
        elif name in IN_THE_UNIT or (i and table.is_heat_map):
            name = f"{name} ({unit})"
        header.append(name)

    def value(cell: Cell, column: int) -> float | str:
        if cell.value is not None:
            return cell.value
        return cell.text if column in table.text_columns and cell.text != "–" else ""

    rows = [[value(cell, i) for i, cell in enumerate(row)] for row in table.rows]
    texts = {"csv": escaping.csv_table(header, rows)}
    if table.is_ranking:
        bare = table.without("notes", "verifiable", "parameters")  # a paper has notes of its own
        texts["tex"] = latex.table(bare.header, bare.texts, bare.text_columns)
    return texts
