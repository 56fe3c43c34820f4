"""The page that says where the runs were made, and which are left out."""

from collections import Counter
from collections.abc import Iterator

from ...analysis.leaderboard import Results
from ...analysis.ranking import Setting
from ...base.commits import short
from ...base.grouping import grouped
from ...base.units import plural
from ...records.schema import FLAGS, Record
from .. import addresses
from ..blocks import Block, Cell, Heading, Note, Page, Table
from ..privacy import without_paths
from .view import View

MAX_LEFT_OUT = 50  # that are listed


def runs_page(view: View) -> Page:
    results = view.results
    blocks: list[Block] = [_settings(results)]
    flags = sorted({flag for record in results.records for flag in record.flags} & {*FLAGS})
    if flags:
        blocks += [Heading("Flags"), *(Note(f"{flag}: {FLAGS[flag]}.") for flag in flags)]
    notes = [Note(text) for text in omissions(results)]
    if notes:
        blocks += [Heading("Runs that are left out"), *notes]
    left_out = results.screened.left_out[:MAX_LEFT_OUT]
    if left_out:
        rows = [
            [Cell(record.stem), Cell(without_paths(reason[:400]))] for record, reason in left_out
        ]
        blocks.append(Table("left-out", ["record", "reason"], rows))
    if results.stored.damaged:
        names = ", ".join(path.name for path in results.stored.damaged[:20])
        blocks.append(Note(f"Damaged: {names}"))
    return Page(addresses.RUNS, "Runs", blocks)


def omissions(results: Results) -> Iterator[str]:
    """A sentence for each reason why some records are in no table."""
    if results.screened.left_out:
        count = plural(len(results.screened.left_out), "run")
        yield f"The judge could not confirm {count}, so no table or figure has their scores."
    if results.stored.damaged:
        yield f"Left out: {plural(len(results.stored.damaged), 'damaged record')}."
    if results.stored.replaced:
        yield replaced_note(results.stored.replaced)


def replaced_note(replaced: list[Record]) -> str:
    solvers = ", ".join(sorted({record.solver for record in replaced}))
    return (
        f"Left out: {plural(len(replaced), 'record')} of {solvers}, which later runs in the same "
        "folder have replaced. To show several versions, give each its own folder."
    )


def _settings(results: Results) -> Table:
    rows = []
    boards = {
        id(record): board.name
        for board in results.boards
        for standing in board.ranked
        for entry in standing.entrant.entries.values()
        for record in entry.records
        if board.suite
    }

    def suite_of(record: Record) -> str:
        """A suite that is not ranked is known by the name of its folder."""
        folder = record.origin.folder.name if record.origin else ""
        return boards.get(
            id(record), folder if folder in results.registry.entries["suites"] else "–"
        )

    by_suite = sorted(
        results.records, key=lambda record: (id(record) not in boards, suite_of(record))
    )
    for same in grouped(by_suite, lambda record: (suite_of(record), Setting.of(record))):
        statuses = Counter(record.status for record in same)
        counts = ", ".join(f"{count:,} {status}" for status, count in sorted(statuses.items()))
        versions = sorted({" ".join(pair) for record in same for pair in record.versions.items()})
        cells = (
            suite_of(same[0]),
            str(Setting.of(same[0])),
            counts,
            ", ".join(versions + _commits(same)),
        )
        rows.append([Cell(text) for text in cells])
    return Table("runs", ["suite", "budget and hardware", "runs", "versions"], rows)


def _commits(records: list[Record]) -> list[str]:
    """rdbench's, and those of the solvers that have a repository of their own."""
    own = {("rdbench", record.commit) for record in records}
    others = {(r.solver, r.solver_commit) for r in records if r.solver_commit != r.commit}
    return sorted(f"{name} at {short(commit)}" for name, commit in own | others if commit)
