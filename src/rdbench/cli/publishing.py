"""The commands that publish records, and check them."""

import re
import sys
from collections import Counter
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..interface import InputError
from ..report.terminal import show
from . import options as o

Folders = Annotated[
    list[Path], Argument(metavar="DIR...", help="Results folders. Their subfolders are read too.")
]


def report(
    folders: Folders,
    out: Annotated[Path, Option(help="The site's folder.")] = Path("site"),
    units: o.UnitName = "nats",
    title: Annotated[str | None, Option(help="The site's name.")] = None,
    repository: Annotated[
        str | None, Option(help="The URL where entries go. Without it, the site invites none.")
    ] = None,
    show_rows: Annotated[
        bool, Option("--show-rows", help="Also picture the rows and the atoms of your own data.")
    ] = False,
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Write a leaderboard: a static site, with tables and figures for papers."""
    from ..records.folders import read_some
    from ..report.options import SiteOptions
    from ..report.site import write_site

    options = SiteOptions(title, repository, show_rows, registry)
    found = read_some(folders)
    counts = write_site(found, o.open_registry(registry), out, units, options)
    if json:
        return o.print_json({"site": str(out / "index.html"), **counts})
    show(", ".join(f"{what}: {count:,}" for what, count in counts.items()))
    show(f"site: {out / 'index.html'}", wrap=False)


def plot(
    source: o.SourceName,
    out: Annotated[Path, Option(metavar="FILE", help="The figure: a .pdf, .svg or .png file.")],
    folders: Annotated[
        list[Path] | None, Argument(metavar="[DIR]...", help="The results folders of your runs.")
    ] = None,
    others: Annotated[
        list[str] | None, Option("--source", help="Another source in the same figure.")
    ] = None,
    solver: Annotated[
        list[str] | None,
        Option(help="A solver, or some of its lines, as in 'wgd, n=20' (default: all)."),
    ] = None,
    lam: Annotated[
        list[float] | None, Option("--lam", help="A slope whose runs are drawn (default: all).")
    ] = None,
    sweep: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Draw against a parameter, or samples, seconds, steps, lam, dim or source.",
        ),
    ] = None,
    relative_to: Annotated[
        str | None, Option(metavar="SOLVER", help="Draw differences from it, in paired intervals.")
    ] = None,
    table: Annotated[
        str | None, Option(metavar="NAMES", help="The LaTeX table's columns, as in lam,gap,margin.")
    ] = None,
    title: Annotated[str | None, Option(help="The figure's title (default: the source).")] = None,
    xlabel: Annotated[str | None, Option(help="The title of the horizontal axis.")] = None,
    ylabel: Annotated[str | None, Option(help="The title of the vertical axis.")] = None,
    label: Annotated[
        list[str] | None, Option(metavar="LINE=NAME", help="A new name for a solver or a line.")
    ] = None,
    colour: Annotated[
        list[str] | None, Option(metavar="LINE=COLOUR", help="As in wgd=red, or wgd=#1f77b4.")
    ] = None,
    size: Annotated[
        str | None, Option(metavar="WxH", help="Of the whole figure in points, as in 240x200.")
    ] = None,
    log: Annotated[
        str | None, Option(metavar="AXES", help="The logarithmic axes: x, y, xy or none.")
    ] = None,
    units: o.UnitName = "nats",
    columns: o.Columns = None,
    holdout: o.Holdout = None,
    read: o.Read = None,
    registry: o.RegistryFile = None,
    json: Annotated[
        bool, Option("--json", help="Print only JSON: the names of the files.")
    ] = False,
) -> None:
    """Draw one figure for a paper, and write its numbers beside it as CSV and LaTeX."""
    from ..report.plot import Choice, plot_of
    from ..report.plot_files import PlotFiles
    from ..report.style import Style

    files = PlotFiles.free(out)
    known = o.open_registry(registry)
    found = o.open_sources(known, [source, *(others or ())], columns, holdout, read)
    wanted = [name.strip() for name in table.split(",")] if table else []
    choice = Choice(solver or (), lam or (), sweep, units, relative_to, wanted)
    if size and not re.fullmatch(r"\d+x\d+", size):
        raise InputError(f"--size takes a width and a height, as in 240x200, not {size!r}")
    style = Style(
        title=title,
        xlabel=xlabel,
        ylabel=ylabel,
        labels=_by_line(label, "--label"),
        colours=_by_line(colour, "--colour"),
        size=[int(side) for side in size.split("x")] if size else None,
        log=log,
    )
    drawn = plot_of(found, folders or [], known, choice, style)
    files.save(drawn)
    written = {"figure": files.figure, "csv": files.csv, "tex": files.tex}
    if json:
        return o.print_json({what: str(path) for what, path in written.items()})
    for line in drawn.chart.lines:
        show(line.label, wrap=False)
    show(f"written: {', '.join(map(str, written.values()))}", wrap=False)


def _by_line(pairs: list[str] | None, flag: str) -> dict[str, str]:
    """At the last =, because a line's label may have others, as in `em, n=20=Ours`."""
    found = {}
    for pair in pairs or ():
        line, _, value = pair.rpartition("=")
        if not line or not value:
            raise InputError(f"{flag} takes a line, = and its new value, not {pair!r}")
        found[line] = value
    return found


def cite(
    names: Annotated[
        list[str] | None,
        Argument(metavar="[NAME]...", help="Solvers and sources (default: all)."),
    ] = None,
    registry: o.RegistryFile = None,
    json: Annotated[bool, Option("--json", help="Print only JSON.")] = False,
) -> None:
    """Print the BibTeX entries of rdbench, and of solvers and sources."""
    from ..api import cite

    text = cite(*names or (), registry=registry)
    return o.print_json({"bibtex": text}) if json else print(text, end="")


def verify(
    folders: Annotated[
        list[Path], Argument(metavar="DIR...", help="Results folders, or single records.")
    ],
    strict: Annotated[
        bool, Option("--strict", help="Fail for every new score that cannot be confirmed.")
    ] = False,
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Score stored solutions again. Exit 1 if a record disagrees, or lacks its evidence."""
    from rich.console import Console
    from rich.progress import track

    from ..analysis.verification import Finding, Verifier
    from ..records.folders import read_some

    found = read_some(folders)
    verifier = Verifier(o.open_registry(registry), strict=strict)
    bar = track(
        found.files.values(),
        "verifying",
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
    )
    damaged = (Finding(str(path), ["it is damaged"]) for path in found.damaged)
    bounds = map(verifier.check_bound, found.bounds.values())
    findings = []
    for finding in chain(map(verifier.check, bar), damaged, bounds):
        findings.append(finding)
        if finding.faults and not json:
            show(f"{finding.file}: {'; '.join(finding.faults)}", "red", wrap=False)
    faulty = [finding for finding in findings if finding.faults]
    unchecked = Counter(each.unchecked for each in findings if each.unchecked and not each.faults)
    agree = len(findings) - len(faulty) - unchecked.total()
    if json:
        counts = {"verified": agree, "disagree": len(faulty), "unchecked": unchecked.total()}
        o.print_json(counts | {"records": [asdict(finding) for finding in findings]})
    else:
        for finding in findings:
            if finding.older_code:
                show(f"{finding.file}: made by older solver code", "dim", wrap=False)
        for reason, count in unchecked.items():
            show(f"{count:,} could not be scored again: {reason}", "yellow")
        show("Times, steps and earlier checkpoints are never checked: only a new run can.", "dim")
        show(f"{agree:,} scored again and agree; {len(faulty):,} disagree or lack evidence", "bold")
    if faulty:
        raise Exit(1)
