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
from ..interface import InputError
from ..records.folders import StoredResults
from ..records.schema import Record
from ..registry.lookup import Registry
from . import addresses, charts
from .blocks import Link, Page
from .downloads import Downloads
from .options import SiteOptions
from .pages.board import board_page
from .pages.entering import entering_page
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
MAX_DRAWN = 150  # figures as SVG, PNG and PDF; each takes a third of a second


def write_site(
    stored: StoredResults, registry: Registry, out: Path, unit: Unit, options: SiteOptions
) -> dict[str, int]:
    """Write the pages, with their tables and figures as files.

    Args:
        stored: the records and bounds.
        registry: has their sources and suites.
        out: the site's folder. Only files of an earlier report are replaced.
        unit: that the pages open in, and of the files in tables/ and figures/.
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
    views = _views(everyone, unit, options)
    pages = {name: {page.address: page for page in _pages(view)} for name, view in views.items()}
    first = next(iter(views))
    downloads = Downloads(MAX_DRAWN)
    for name in views:
        downloads.add(name, pages[name].values(), is_first=name == first)
    downloads.draw()
    shared = {
        "site": options.title or "rdbench",
        "version": rdbench_version(),
        "navigation": list(_navigation(out, options)),
        "colours": views[first].colours,
        "downloads": downloads,
        "unit": unit,
        "can_hide": len(views) > len(get_args(Unit)),
    }
    files = downloads.files | dict(_assets())
    template = _template()
    for address, page in pages[first].items():
        own = {name: each.get(address) for name, each in pages.items()}
        files[address] = template.render(page=page, views=own, **shared).encode()
    replace_site(out, files)
    figures = sum(Path(name).match("figures/*.pdf") for name in files)
    return {"records": len(everyone.records), "pages": len(pages[first]), "figures": figures}


def _views(everyone: Results, unit: Unit, options: SiteOptions) -> dict[str, View]:
    """By their names, which site.js makes too. The one that a page opens with is first."""
    stored = everyone.stored
    selections = {"": everyone}
    checked = _without_self_reported(stored.records)
    if len(checked) < len(stored.records):
        fewer = replace(stored, records=checked)
        selections["-checked"] = Results(fewer, everyone.registry, everyone.confirmer)
    holders = [r for source in everyone.sources for r in everyone.curve(*source).history]
    colours = charts.colours(record.solver for record in [*everyone.records, *holders])
    units = sorted(get_args(Unit), key=lambda each: each != unit)
    return {
        each + suffix: View(results, each, colours, options)
        for suffix, results in selections.items()
        for each in units
    }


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
    yield from (source_page(view, name, key) for name, key in view.results.sources)
    yield from (task_page(view, task) for task in view.results.tasks)


def _navigation(out: Path, options: SiteOptions) -> Iterator[Link]:
    yield Link("Tasks", addresses.TASKS)
    yield Link("Sources", addresses.SOURCES)
    yield Link("Solvers", addresses.SOLVERS)
    yield Link("Runs", addresses.RUNS)
    if (out / addresses.MANUAL).is_file():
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
    for name in ("site.css", "site.js", "charts.js"):
        yield f"assets/{name}", (WEB / name).read_bytes()
