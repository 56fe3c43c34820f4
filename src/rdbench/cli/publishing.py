"""The commands that publish records, and check them."""

import sys
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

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
    solver: Annotated[
        list[str] | None,
        Option(help="A solver, or some of its lines, as in 'wgd, n=20' (default: all)."),
    ] = None,
    lam: Annotated[
        list[float] | None, Option("--lam", help="A slope whose runs are drawn (default: all).")
    ] = None,
    sweep: Annotated[
        str | None,
        Option(metavar="NAME", help="Draw against a parameter, or samples, seconds or lam."),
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

    files = PlotFiles.free(out)
    known = o.open_registry(registry)
    (found,) = o.open_sources(known, [source], columns, holdout, read)
    choice = Choice(solver or (), lam or (), sweep, units)
    drawn = plot_of(found, folders or [], known, choice)
    files.save(drawn)
    written = {"figure": files.figure, "csv": files.csv, "tex": files.tex}
    if json:
        return o.print_json({what: str(path) for what, path in written.items()})
    for line in drawn.chart.lines:
        show(line.label, wrap=False)
    show(f"written: {', '.join(map(str, written.values()))}", wrap=False)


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
    findings = [verifier.check(record) for record in bar]
    findings += [Finding(str(path), ["it is damaged"]) for path in found.damaged]
    findings += map(verifier.check_bound, found.bounds.values())
    faulty = [finding for finding in findings if finding.faults]
    unchecked = Counter(each.unchecked for each in findings if each.unchecked and not each.faults)
    agree = len(findings) - len(faulty) - unchecked.total()
    if json:
        counts = {"verified": agree, "disagree": len(faulty), "unchecked": unchecked.total()}
        o.print_json(counts | {"records": [asdict(finding) for finding in findings]})
    else:
        for finding in faulty:
            show(f"{finding.file}: {'; '.join(finding.faults)}", "red", wrap=False)
        for finding in findings:
            if finding.older_code:
                show(f"{finding.file}: made by older solver code", "dim", wrap=False)
        for reason, count in unchecked.items():
            show(f"{count:,} could not be scored again: {reason}", "yellow")
        show("Times, steps and earlier checkpoints are never checked: only a new run can.", "dim")
        show(f"{agree:,} scored again and agree; {len(faulty):,} disagree or lack evidence", "bold")
    if faulty:
        raise Exit(1)
