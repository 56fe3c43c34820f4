"""For each solver, a page of its runs: their records, solutions, commits and commands."""

import json
from collections.abc import Iterator
from pathlib import Path

from ...analysis.ranking import TaskEntry
from ...base.commits import short
from ...base.grouping import grouped
from ...records.schema import Record
from .. import addresses
from ..blocks import Block, Command, Files, Heading, Link, Note, Page
from ..distances import credit
from .view import View


def evidence_pages(view: View) -> Iterator[Page]:
    entries = [entry for each in view.results.tasks.values() for entry in each]
    on_boards = {entry for board in view.boards for entry in board.entries}
    for same in grouped(entries, lambda entry: addresses.evidence_page(entry.first)):
        first = same[0].first
        files: Files = {}
        about = Link(f"About {first.solver}", addresses.solver(first))
        how = "To check a run, put its record and its solution in a folder, and use rdbench verify."
        blocks: list[Block] = [Note(how, [about])]
        entrants = grouped(same, lambda entry: addresses.entrant_anchor(entry.first))
        for runs in sorted(entrants, key=lambda runs: on_boards.isdisjoint(runs)):
            record = runs[0].first
            blocks.append(Heading(f"With {runs[0].setting}", addresses.entrant_anchor(record)))
            blocks += [block for entry in runs for block in _of_entry(view, entry, files)]
        yield Page(addresses.evidence_page(first), f"The runs of {credit(first)}", blocks, files)


def linked(view: View, record: Record, path: Path | None, files: Files) -> tuple[str, str | None]:
    """The addresses of a record, and of its solution at `path`. Both are added to `files`.

    A solution may hold training rows, so that of a user's own data is not copied unasked.
    """
    stem = addresses.record_files(record)
    files[f"{stem}.json"] = record.model_dump_json().encode()
    if path and view.may_copy(record.source, record.source_key):
        files[f"{stem}.npz"] = path
        return f"{stem}.json", f"{stem}.npz"
    return f"{stem}.json", record.solution.url if record.solution else None


def _of_entry(view: View, entry: TaskEntry, files: Files) -> Iterator[Block]:
    first = entry.first
    yield Heading(view.results.task_names[first.task], addresses.entry_anchor(first), level=3)
    links = []
    for record in entry.records:
        own, solution = linked(view, record, record.solution_path, files)
        links.append(Link(f"record of seed {record.seed}", own))
        links += [Link("its solution", solution)] if solution else []
    is_kept = any(link.text == "its solution" for link in links)
    yield Note("" if is_kept or entry.faults else "No solution is kept here.", links)
    if first.params:
        values = (f"{k}={'auto' if v is None else _written(v)}" for k, v in first.params.items())
        yield Note(f"Parameters: {', '.join(values)}.")
    yield _version(view, entry)
    yield Command(_command(view, entry))


def _version(view: View, entry: TaskEntry) -> Note:
    record = entry.first
    commits = list(dict.fromkeys(filter(None, (each.commit for each in entry.records))))
    text = f"It ran with rdbench {record.versions.get('rdbench', 'of an unknown version')}"
    text += f", at commit {' and '.join(map(short, commits))}." if commits else "."
    if record.solver_commit and record.solver_commit not in commits:
        text += f" The solver's own commit is {short(record.solver_commit)}."
    if record.budget.start:
        text += " It started from another solution, which the command must be given as --start."
    links = [Link("The authors' code", record.link)] if record.link else []
    repository = view.options.repository
    if repository and record.origin and record.origin.turn == 0:  # others have their own clones
        for commit in commits:
            address = f"{repository.rstrip('/')}/commit/{commit.partition('-')[0]}"
            links.append(Link(f"Commit {short(commit)}", address))
    return Note(text, links)


def _command(view: View, entry: TaskEntry) -> str:
    record = entry.first
    lam = f"--lam={record.lam!r}".removesuffix(".0")
    budget = record.budget
    if not (budget.seconds or budget.steps):
        file = Path(addresses.record_files(record)).name
        return view.command("score", lam, "--", record.source, f"{file}.npz")
    words = [f"--source={record.source}", lam, f"--samples={record.samples}"]
    words.append(f"--solver={record.solver}")
    changed = record.params if record.overrides is None else record.overrides
    words += [f"--set={name}={_written(value)}" for name, value in changed.items()]
    words.append(f"--seconds={budget.seconds:g}" if budget.seconds else f"--steps={budget.steps}")
    words.append(f"--seeds={1 + max(each.seed for each in entry.records)}")
    words += [f"--threads={record.threads}"] if record.threads else []
    return view.command("run", *words, f"--device={'cuda' if record.machine.gpu else 'cpu'}")


def _written(value: object) -> str:
    """As `--set` reads it."""
    return value if isinstance(value, str) and value.isalpha() else json.dumps(value)
