"""The files that `plot` writes: the figure, and its numbers beside it."""

from dataclasses import dataclass
from pathlib import Path

from ..base.atomic_files import write
from ..interface import Incomplete, InputError
from . import charts, latex, own_files
from .drawing import PICTURE_ENDINGS
from .plot import Plot

TEX_START = "% Written by rdbench plot\n"
CSV_START = '"line",'


@dataclass(frozen=True)
class PlotFiles:
    figure: Path

    @classmethod
    def free(cls, out: Path) -> "PlotFiles":
        """`--out paper.pdf` must not cost anyone their paper.tex."""
        files = cls(out.expanduser())
        if out.suffix.lower().removeprefix(".") not in PICTURE_ENDINGS:
            raise InputError(f"the figure's name must end in .pdf, .svg or .png, unlike {out}")
        for path, start in ((files.csv, CSV_START), (files.tex, TEX_START)):
            if path.exists() and not own_files.start_of(path).startswith(start.encode()):
                raise InputError(
                    f"the numbers would replace {path}, which plot did not write; choose another "
                    "name for the figure"
                )
        return files

    @property
    def csv(self) -> Path:
        return self.figure.with_suffix(".csv")

    @property
    def tex(self) -> Path:
        return self.figure.with_suffix(".tex")

    def save(self, plot: Plot) -> None:
        table = plot.table
        self.figure.parent.mkdir(parents=True, exist_ok=True)
        write(self.csv, charts.numbers(plot.chart.rows).encode())
        tabular = latex.table(table.header, table.texts, table.text_columns)
        write(self.tex, (TEX_START + tabular).encode())
        if not charts.save(plot.spec, self.figure):
            raise Incomplete(f"{self.figure} could not be drawn; its numbers are in {self.csv}")
