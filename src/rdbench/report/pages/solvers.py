"""The page that describes each solver, credits its authors and leads to its code."""

import codecs
from collections.abc import Iterator

from ...analysis.best_known import listed_points
from ...base.commits import short
from ...base.escaping import slug
from ...base.grouping import grouped
from ...base.units import plural
from ...records.schema import Record
from ...registry.lookup import BUILT_IN
from .. import addresses
from ..blocks import Block, Files, Heading, Link, Note, Page
from ..distances import credit
from .view import View


def solvers_page(view: View) -> Page:
    results = view.results
    former = [record for source in results.sources for record in results.curve(*source).history]
    records = sorted([*results.records, *former], key=lambda record: record.solver.casefold())
    blocks: list[Block] = []
    files: Files = {}
    for same in grouped(records, addresses.solver_anchor):
        blocks.append(Heading(credit(same[0]), addresses.solver_anchor(same[0])))
        blocks += [*_description(same, view, files), *_achievements(view, same[0])]
    return Page(addresses.SOLVERS, "Solvers", blocks or [Note("No solver has been run.")], files)


def _description(records: list[Record], view: View, files: Files) -> Iterator[Note]:
    """Only a built-in solver's code is added to `files`. A lab's own may be private."""
    registry = view.results.registry
    name = records[0].solver
    was_run = any(record.solver_key for record in records)
    if name not in registry.entries["solvers"] or records[0].by or not was_run:
        given = dict.fromkeys(record.link for record in records if record.link)
        what = "Its authors ran it." if was_run else "Its authors handed in its solutions."
        yield Note(what, [Link(address, address) for address in given])
        return
    solver = registry.solver(name)
    entry = solver.entry
    links = [Link("Paper or code", entry.link)] if entry.link else []
    if registry.entries["solvers"][name][1] == BUILT_IN:
        address = f"code/{slug(name)}.py.txt"
        files[address] = codecs.BOM_UTF8 + solver.code.path.read_bytes()  # so browsers see UTF-8
        links = [Link("Paper", link.address) for link in links] + [Link("Our code", address)]
    sentences = [f"{text.rstrip('.')}." for text in (entry.description, entry.citation) if text]
    ranked = [e.first for board in view.boards for e in board.entries if e.first.solver == name]
    older = {r.commit for r in ranked if registry.has_other_code(name, r.solver_key)}
    if older:
        commits = " and ".join(sorted(short(commit) for commit in older if commit))
        since = f", at commit {commits}" if commits else ""
        sentences.append(f"Its code has been edited since its ranked runs{since}.")
    yield Note(" ".join(sentences), links)


def _achievements(view: View, record: Record) -> Iterator[Note]:
    anchor = addresses.solver_anchor(record)
    links = []
    for board in view.boards:
        for standing in board.ranked:
            place = board.place(standing)
            if place and addresses.solver_anchor(standing.entrant.first.first) == anchor:
                links.append(Link(f"rank {place} on {board.name}", addresses.board_page(board)))
    for curve in grouped(view.holders, lambda holder: holder.source_key):
        held = [point for point in listed_points(curve) if addresses.solver_anchor(point) == anchor]
        if held:
            text = f"{plural(len(held), 'best known point')} of {held[0].source}"
            links.append(Link(text, addresses.source_page(held[0].source, held[0].source_key)))
    if any((each.solver, each.by) == (record.solver, record.by) for each in view.results.records):
        links.append(Link("all its runs", addresses.evidence_page(record)))
    if links:
        yield Note("Results:", links)
