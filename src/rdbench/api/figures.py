"""What goes into a paper: a figure with its table, and the references."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.units import Unit
from ..registry.lookup import Registry, SourceLike
from .arguments import PathLike, numbers, several

if TYPE_CHECKING:
    from ..report.figure import Figure


def plot(
    source: SourceLike | Sequence[SourceLike],
    *folders: PathLike,
    out: PathLike | None = None,
    solver: str | Sequence[str] = (),
    lam: float | Sequence[float] = (),
    sweep: str | None = None,
    relative_to: str | None = None,
    units: Unit = "nats",
    table: str | Sequence[str] = (),
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    labels: Mapping[str, str] | None = None,
    colours: Mapping[str, str] | None = None,
    size: tuple[float, float] | None = None,
    log: str | None = None,
    registry: PathLike | None = None,
) -> "Figure":
    """Draw solvers, the best known curve or the truth, and reported results in one figure.

    Args:
        source: one source or several, each as `load_source` takes it.
        folders: the results folders of your runs.
        out: a .pdf, .svg or .png file. The numbers go beside it, in a .csv and a .tex file.
        solver: names of solvers, or of some of their lines, as `"wgd, n=20"`. By default, all.
        lam: the slopes whose runs are drawn. By default, all.
        sweep: draw the gap, or else the objective, against this: the name of a parameter, or
            `"samples"`, `"seconds"`, `"steps"`, `"lam"`, `"dim"` or `"source"`.
        relative_to: draw each one's difference from this solver or line, with paired intervals.
        units: `"nats"`, or `"bits"` with the mean squared error.
        table: the columns of the .tex file, in order. docs/figures.md names them.
        title: by default, the sources' names. With `""` there is none.
        xlabel: the title of the horizontal axis.
        ylabel: the title of the vertical axis.
        labels: a new name for each of some solvers or lines.
        colours: a colour for each of some solvers or lines, as `"red"` or `"#1f77b4"`.
        size: the width and the height of the whole figure, in points.
        log: the logarithmic axes: `"x"`, `"y"`, `"xy"` or `"none"`. By default, the data decide.
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        The figure. It is also the DataFrame that the .csv file has, with a row for each point.

    Raises:
        InputError: if there is nothing to draw, or the numbers would replace a file of yours.
        Incomplete: if the figure cannot be drawn. The numbers are saved even then.
    """
    from ..report.figure import Figure
    from ..report.plot import Choice, plot_of
    from ..report.plot_files import PlotFiles
    from ..report.style import Style

    files = None if out is None else PlotFiles.free(Path(out))
    known = Registry(registry)
    choice = Choice(several(solver), numbers(lam), sweep, units, relative_to, several(table))
    style = Style(
        title=title,
        xlabel=xlabel,
        ylabel=ylabel,
        labels=labels or {},
        colours=colours or {},
        size=size,
        log=log,
    )
    sources = [known.source(each) for each in several(source)]
    drawn = plot_of(sources, [Path(each) for each in folders], known, choice, style)
    if files:
        files.save(drawn)
    return Figure.of(drawn)


def cite(*names: str, registry: PathLike | None = None) -> str:
    """Give the BibTeX entries of rdbench, and of some solvers and sources.

    Args:
        names: of solvers and sources. By default, all.
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        The text of a .bib file, with each entry once.

    Raises:
        InputError: if a name is unknown.
    """
    from ..report.citation import references

    known = Registry(registry)
    return references(names or [*known.entries["solvers"], *known.entries["sources"]], known)
