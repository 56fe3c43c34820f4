"""What `rdbench.plot` returns."""

import os
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from . import charts
from .plot import Plot
from .plot_files import PlotFiles


class Figure(pd.DataFrame):
    """The table of a figure's points. A notebook shows it as the figure.

    Attributes:
        spec: the figure as a Vega-Lite specification, which you may change or give to Altair.
    """

    _metadata: ClassVar[list[str]] = ["_plot"]
    _plot: Plot

    @classmethod
    def of(cls, plot: Plot) -> "Figure":
        figure = cls(plot.chart.rows)
        figure._plot = plot
        return figure

    @property
    def spec(self) -> dict[str, Any]:
        return self._plot.spec

    def save(self, out: str | os.PathLike[str]) -> None:
        """Write a .pdf, .svg or .png file, with the numbers beside it as .csv and .tex."""
        PlotFiles.free(Path(out)).save(self._plot)

    def _repr_png_(self) -> bytes | None:
        return charts.picture(self.spec, "png")

    def _repr_html_(self) -> None:
        """Or a notebook would prefer the table."""
