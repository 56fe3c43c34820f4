"""Writing the pages, with their tables and figures as files for papers."""

import json
import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import jinja2

from ..analysis.leaderboard import Results
from ..base import escaping, machine
from ..base.escaping import printable
from ..base.units import Unit
from ..interface import InputError
from ..records.folders import StoredResults
from ..records.schema import Record
from ..registry.lookup import Registry
from . import charts, drawing, latex
from .blocks import Figure, Page, Picture, Table
from .options import SiteOptions
from .pages.front import overview, replaced_note
from .pages.source import source_page
from .pages.task import task_page

log = logging.getLogger("rdbench")

WEB = Path(__file__).with_name("web")
MANIFEST = ".rdbench-site"  # lists our files, so that a later report removes no others
MAX_DRAWN = 100  # figures as SVG, PNG and PDF; each takes a third of a second
PAPER = {"width": 420, "height": 280}


def write_site(
    stored: StoredResults, registry: Registry, out: Path, unit: Unit, options: SiteOptions
) -> dict[str, int]:
    """Write the pages, with their tables and figures as files.

    Args:
        stored: the records and bounds.
        registry: has their sources and suites.
        out: the site's folder. Only files of an earlier report are replaced.
        unit: of the tables and figures for papers. The pages have both.
        options: its title, and what it shows.

    Returns:
        How many records, pages and figures there are.
    """
    if not (stored.records or stored.bounds):
        raise InputError("no record can be read; run the solvers again")
    earlier = _earlier_files(out)
    everyone = Results(stored, registry)
    for record, reason in everyone.screened.left_out:
        log.warning("%s is left out: %s", record.file and record.file.path, reason)
    if stored.replaced:
        log.warning("%s", replaced_note(stored.replaced))
    variants = {"all": everyone}
    judged = _without_self_reported(stored.records)
    hides = len(judged) < len(stored.records)
    if hides:
        variants["judged"] = Results(replace(stored, records=judged), registry, everyone.confirmer)
    colours = charts.colours(record.solver for record in everyone.records)
    views = {
        f"{each}-{name}": {page.name: page for page in _pages(results, colours, each, options)}
        for name, results in variants.items()
        for each in get_args(Unit)
    }
    pages = views[f"{unit}-all"]
    view_pages = [page for view in views.values() for page in view.values()]
    files = dict(_downloads(list(pages.values()), view_pages))
    template = _template()
    palette = dict(zip(*colours.values(), strict=True))
    title = options.title or "rdbench"
    for name, page in pages.items():
        own = {view: each.get(name) for view, each in views.items()}
        settings = {"unit": unit, "colours": palette, "files": files, "hides": hides}
        files[f"{name}.html"] = template.render(
            page=page, views=own, site=title, **settings
        ).encode()
    _replace(out, earlier, files | dict(_assets()))
    figures = sum(name.endswith(".pdf") for name in files)
    return {"records": len(everyone.records), "pages": len(pages), "figures": figures}


def _without_self_reported(records: list[Record]) -> list[Record]:
    """Failed runs of the same code go too. Another version of that solver may be checked."""
    reporters = {(r.solver, r.solver_key) for r in records if "self-reported" in r.flags}
    return [r for r in records if r.solution or (r.solver, r.solver_key) not in reporters]


def _pages(
    results: Results, colours: charts.Chart, unit: Unit, options: SiteOptions
) -> Iterator[Page]:
    yield overview(results, colours, unit, options)
    yield from (task_page(results, task, colours, unit) for task in results.tasks)
    for name, key in results.sources:
        yield source_page(results, name, key, colours, unit, options)


def _downloads(pages: list[Page], every_view: list[Page]) -> Iterator[tuple[str, bytes]]:
    figures = []
    for page in pages:
        for block in page.blocks:
            if isinstance(block, Table):
                values = [
                    [c.text if c.value is None else c.value for c in row] for row in block.rows
                ]
                table = block.header, block.texts, block.text_columns
                yield f"tables/{block.name}.csv", escaping.csv_table(block.header, values).encode()
                yield f"tables/{block.name}.md", escaping.markdown_table(*table).encode()
                yield f"tables/{block.name}.tex", latex.table(*table).encode()
                if block.chart:
                    figures.append((page, Figure(block.name, block.chart, "")))
            elif isinstance(block, Figure):
                yield f"figures/{block.name}.csv", charts.numbers(block.spec).encode()
                figures.append((page, block))
    pictures = {b.name: b for page in every_view for b in page.blocks if isinstance(b, Picture)}
    yield from ((f"figures/{name}.png", picture.png()) for name, picture in pictures.items())
    if len(figures) > MAX_DRAWN:
        log.warning(
            "only %d of %d figures are saved as files; report fewer records for the others",
            MAX_DRAWN,
            len(figures),
        )
    jobs = {"assets/vega": drawing.SCRIPT}
    for page, figure in figures[:MAX_DRAWN]:
        spec = PAPER | figure.spec | ({} if page.name == "index" else {"title": page.title})
        jobs[f"figures/{figure.name}"] = charts.job(spec, "svg", "png", "pdf")
    drawn = drawing.draw(list(jobs.values()), len(machine.cores()))
    for name, files in zip(jobs, drawn, strict=True):
        yield from ((f"{name}.{ending}", content) for ending, content in files.items())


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
    for name in ("site.css", "site.js"):
        yield f"assets/{name}", (WEB / name).read_bytes()


def _earlier_files(out: Path) -> set[Path]:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; name a folder for the site")
    with suppress(FileNotFoundError, ValueError, TypeError):
        named = (out / name for name in json.loads((out / MANIFEST).read_bytes()))
        return {path for path in named if path.resolve().is_relative_to(out.resolve())}
    return set()


def _replace(out: Path, earlier: set[Path], files: dict[str, bytes]) -> None:
    paths = {out / name: content for name, content in files.items()}
    for path in paths.keys() - earlier - {out / ".nojekyll"}:
        if path.exists():
            raise InputError(f"{path} is not from an earlier report; choose another --out")
    out.mkdir(parents=True, exist_ok=True)
    for path in earlier:
        path.unlink(missing_ok=True)
    (out / MANIFEST).write_text(json.dumps(list(files), indent=0))
    for path, content in paths.items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
