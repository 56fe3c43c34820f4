"""Writing the site: every page in every view, and the files that they link to."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import jinja2

from ..analysis.leaderboard import Results
from ..base.commits import rdbench_version
from ..base.escaping import printable
from ..base.units import Unit
from ..identity.sources import source_key
from ..interface import InputError
from ..records.folders import StoredResults
from ..records.schema import Record
from ..registry.lookup import Registry
from . import addresses, charts, drawing
from .blocks import Figure, Files, Link, Page, Picture
from .downloads import Downloads
from .options import SiteOptions
from .pages.board import board_page
from .pages.entering import entering_page
from .pages.evidence import evidence_pages
from .pages.front import front_page
from .pages.lists import sources_page, tasks_page
from .pages.runs import replaced_note, runs_page
from .pages.solvers import solvers_page
from .pages.source import source_page
from .pages.task import task_page
from .pages.view import View
from .privacy import publishable
from .site_folder import check_folder, replace_site

log = logging.getLogger("rdbench")

WEB = Path(__file__).with_name("web")


def write_site(
    stored: StoredResults, registry: Registry, out: Path, unit: Unit, options: SiteOptions
) -> dict[str, int]:
    """Write the pages, with the numbers of their tables and figures as files.

    Args:
        stored: the records and bounds.
        registry: has their sources and suites.
        out: the site's folder. Only files of an earlier report are replaced.
        unit: that the pages open in.
        options: its title, and what it shows.

    Returns:
        How many records, pages and figures there are.
    """
    if not (stored.records or stored.bounds):
        raise InputError("no record can be read; run the solvers again")
    check_folder(out)
    stored = publishable(stored, registry, options)
    everyone = Results(stored, registry)
    for record, reason in everyone.screened.left_out:
        log.warning("%s is left out: %s", record.file and record.file.path, reason)
    if stored.replaced:
        log.warning("%s", replaced_note(stored.replaced))
    views = _views(everyone, unit, options, (out / addresses.MANUAL).is_file())
    pages = {name: {page.address: page for page in _pages(view)} for name, view in views.items()}
    first = next(iter(views))
    downloads = Downloads()
    shared = {
        "site": options.title or "rdbench",
        "version": rdbench_version(),
        "navigation": list(_navigation(views[first])),
        "colours": views[first].colours,
        "downloads": downloads,
        "unit": unit,
        "can_hide": len(views) > len(get_args(Unit)),
    }
    files: Files = dict(_assets())
    template = _template()
    figures = 0
    for address, page in pages[first].items():
        own = {name: each.get(address) for name, each in pages.items()}
        files[address] = template.render(page=page, views=own, **shared).encode()
        for each in filter(None, own.values()):
            files |= each.files
            for block in each.blocks:
                if isinstance(block, Picture) and f"figures/{block.name}.png" not in files:
                    files[f"figures/{block.name}.png"] = block.png()
        figures += sum(isinstance(block, Figure) for block in page.blocks)
    replace_site(out, files | downloads.files)
    return {"records": len(everyone.records), "pages": len(pages[first]), "figures": figures}


def _views(
    everyone: Results, unit: Unit, options: SiteOptions, has_manual: bool
) -> dict[str, View]:
    """By their names, which site.js makes too. The one that a page opens with is first."""
    stored = everyone.stored
    selections = {"": everyone}
    checked = _without_self_reported(stored.records)
    if len(checked) < len(stored.records):
        fewer = replace(stored, records=checked)
        selections["-checked"] = Results(fewer, everyone.registry, everyone.confirmer)
    holders = [r for source in everyone.sources for r in everyone.curve(*source).history]
    colours = charts.colours(record.solver for record in [*everyone.records, *holders])
    signals = list(_signals(everyone))
    units = sorted(get_args(Unit), key=lambda each: each != unit)
    return {
        each + suffix: View(
            results, each, colours, options, sorted({*results.sources, *signals}), has_manual
        )
        for suffix, results in selections.items()
        for each in units
    }


def _signals(results: Results) -> Iterator[tuple[str, str]]:
    """Beside the published records, the suites' signals have pages even before they have runs."""
    if any(record.origin and record.origin.is_published for record in results.records):
        registry = results.registry
        suites = map(registry.suite, registry.entries["suites"])
        names = {task.source for suite in suites if suite.ranked for task in suite.tasks}
        for source in map(registry.source, names & {*Registry().entries["sources"]}):
            if source.is_signal:
                yield source.name, source_key(source)


def _without_self_reported(records: list[Record]) -> list[Record]:
    """Failed runs of the same code go too. Another version of that solver may be checked."""
    reporters = {(r.solver, r.solver_key) for r in records if "self-reported" in r.flags}
    return [r for r in records if r.solution or (r.solver, r.solver_key) not in reporters]


def _pages(view: View) -> Iterator[Page]:
    yield front_page(view)
    yield from (board_page(view, board) for board in view.boards)
    yield from (tasks_page(view), sources_page(view), solvers_page(view), runs_page(view))
    if view.options.repository:
        yield entering_page(view, view.options.repository)
    yield from (source_page(view, name, key) for name, key in view.sources)
    yield from (task_page(view, task) for task in view.results.tasks)
    yield from evidence_pages(view)


def _navigation(view: View) -> Iterator[Link]:
    options = view.options
    yield Link("Tasks", addresses.TASKS)
    yield Link("Sources", addresses.SOURCES)
    yield Link("Solvers", addresses.SOLVERS)
    yield Link("Runs", addresses.RUNS)
    if view.has_manual:
        yield Link("Manual", addresses.MANUAL)
    if options.repository:
        yield Link("How to enter", addresses.ENTERING)
        yield Link("Code", options.repository)


def _template() -> jinja2.Template:
    def plain(value: Any) -> Any:
        return printable(value) if type(value) is str else value

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(WEB),
        autoescape=True,
        finalize=plain,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.globals["config"] = charts.CONFIG
    return environment.get_template("page.html")


def _assets() -> Iterator[tuple[str, bytes]]:
    yield ".nojekyll", b""
    yield "assets/vega.js", drawing.draw({}, "js") or b""
    for name in ("site.css", "site.js", "charts.js"):
        yield f"assets/{name}", (WEB / name).read_bytes()
