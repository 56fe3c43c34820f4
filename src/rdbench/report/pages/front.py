"""The front page: who is ahead, what is unsolved, the details, and the way to the rest."""

from collections import Counter
from collections.abc import Iterator

from ...analysis.leaderboard import Board, Results
from ...analysis.ranking import Setting
from ...analysis.standings import Standing
from ...base.commits import short
from ...base.grouping import grouped
from ...base.units import Unit, information, plural
from ...identity.runs import Task
from ...records.schema import FLAGS, Record
from .. import charts
from ..blocks import Block, Cell, Figure, Heading, Note, Page, Table, number
from ..board_table import (
    beside_rows,
    board_file_name,
    board_table,
    conditions,
    doubts,
    marked,
    title,
)
from ..charts import LINEAR, Chart
from ..distances import credit
from ..heat_map import heat_map
from ..options import TITLE, SiteOptions
from .guide import WHAT_IS_MEASURED, how_to_enter, open_problems
from .source import source_page_name
from .task import task_page_name, verifiable

MAX_COLUMNS = 24  # tasks in a heat map, or a table of places
MAX_BOARDS = 12
MAX_LEFT_OUT = 50  # that are listed
LEAST_EXCESS = 1e-5  # where a profile's logarithmic axis starts

DISCLOSURE = (
    "gaussian, mixture and tree contain the exact answer to a Gaussian source. A convolution of "
    "finitely many atoms is in the family of the last two, though they must find the atoms."
)


def overview(results: Results, colours: Chart, unit: Unit, options: SiteOptions) -> Page:
    boards = results.boards[:MAX_BOARDS]
    blocks: list[Block] = [Note(WHAT_IS_MEASURED)]
    for board in boards:
        blocks += [Heading(title(board)), Note(conditions(board))]
        blocks += map(Note, doubts(results, board))
        is_narrow = len(board.tasks) <= MAX_COLUMNS
        if is_narrow:
            blocks.append(heat_map(board, unit))
    if not boards:
        blocks.append(Note("No run has a budget of seconds, so there is no overall ranking."))
    blocks += [
        *_best_known(results),
        *open_problems(results, unit),
        *how_to_enter(results, options),
    ]
    for board in boards:
        blocks += [Heading(f"{title(board)}, in detail"), board_table(results, board, unit)]
        blocks += [Note(DISCLOSURE), *_places(board), *_profiles(board, colours, unit)]
    blocks += [Heading("Tasks"), _tasks(results, unit), Heading("Sources"), _sources(results)]
    blocks += [Heading("Runs"), _runs(results), *_flags(results), *_left_out(results)]
    damaged = results.stored.damaged
    if damaged:
        names = ", ".join(path.name for path in damaged[:20])
        blocks.append(Note(f"{len(damaged)} damaged records are left out: {names}"))
    if results.stored.replaced:
        blocks.append(Note(replaced_note(results.stored.replaced)))
    return Page("index", options.title or TITLE, blocks)


def replaced_note(replaced: list[Record]) -> str:
    solvers = ", ".join(sorted({record.solver for record in replaced}))
    return (
        f"Left out: {plural(len(replaced), 'record')} of {solvers}, which later runs in the same "
        "folder have replaced. To show several versions, give each its own folder."
    )


def _best_known(results: Results) -> Iterator[Block]:
    rows = []
    for name, key in results.sources:
        holders = results.curve(name, key).holders
        if holders:
            bits = [record.units("bits").information(record.score.rate) for record in holders]
            rows.append(
                [
                    Cell(name, link=source_page_name(name, key)),
                    number(len(holders), "d"),
                    Cell(f"{min(bits):z.1f} to {max(bits):z.1f}"),
                    Cell(", ".join(dict.fromkeys(map(credit, holders)))),
                ]
            )
    if rows:
        caption = "The lowest checked bounds on R(D), with any hardware and any time."
        yield Heading("Best known curves")
        yield Table("best-known", ["dataset", "points", "bits per row", "held by"], rows, caption)


def _places(board: Board) -> Iterator[Table]:
    def cell(standing: Standing, task: Task) -> Cell:
        link = task_page_name(task)
        place = standing.places.get(task)
        if place:
            return Cell(str(place), place.mean, link)
        entry = standing.entrant.entries.get(task)
        if entry:
            return Cell(entry.faults[0].status if entry.faults else "too few seeds", link=link)
        return Cell("skipped", link=link)

    if len(board.tasks) <= MAX_COLUMNS:
        rows = [
            [
                Cell(marked(each.entrant), solver=each.entrant.solver),
                *(cell(each, task) for task in board.tasks),
            ]
            for each in board.standings
        ]
        caption = "The rank in each task. A tie, marked =, counts as the mean of its places."
        name = board_file_name(board, "places")
        yield Table(name, ["solver", *board.headings], rows, caption, beside_rows(board))


def _profiles(board: Board, colours: Chart, unit: Unit) -> Iterator[Figure]:
    """For each solver, the share of tasks on which it comes within each distance of the best."""
    excesses: list[list[float]] = [[] for _ in board.ranked]
    ratios: list[list[float]] = [[] for _ in board.ranked]
    known = 0
    for task in board.counted:
        placed = {
            i: each.entrant.entries[task]
            for i, each in enumerate(board.ranked)
            if task in each.places
        }
        if not placed:
            continue
        best = min(placed.values(), key=lambda entry: entry.objective)
        if best.first.gap is not None:
            known += 1
        for i, entry in placed.items():
            excess = information(board.ranked[i].excesses[task], unit) or 0
            excesses[i].append(max(excess, LEAST_EXCESS))
            if best.first.gap is not None:
                ratios[i].append(1 + (entry.objective - best.objective) / best.plotted)
    by_excess = charts.axis("excess", f"excess ({unit})")
    yield from _profile(board, by_excess, excesses, LEAST_EXCESS, len(board.counted), colours)
    by_ratio = charts.axis("ratio", "gap over the best gap")
    yield from _profile(board, by_ratio, ratios, 1.0, known, colours)


def _profile(
    board: Board, x: Chart, values: list[list[float]], start: float, tasks: int, colours: Chart
) -> Iterator[Figure]:
    if tasks < 2 or not any(values):
        return
    end = 2 * max(value for own in values for value in own)
    rows = []
    for standing, own in zip(board.ranked, values, strict=True):
        solver = standing.entrant.solver
        variant = marked(standing.entrant).removeprefix(solver).strip() or "judged"
        line = {"solver": solver, "variant": variant}
        for limit in sorted({start, *own, end}):
            rows.append(line | {x["field"]: limit, "share": sum(v <= limit for v in own) / tasks})
    y = charts.axis("share", "share of tasks", LINEAR)
    spec = charts.lines(rows, x, y, colours, interpolate="step-after", point=False)
    caption = f"Performance profile over {tasks} tasks; higher and further left is better."
    yield Figure(board_file_name(board, f"profile-{x['field']}"), spec, caption)


def _tasks(results: Results, unit: Unit) -> Table:
    rows = []
    for task, entries in results.tasks.items():
        best = results.best_checked(task)
        baseline_gain = results.baseline_gain(task)
        link = task_page_name(task)
        gap = best.mean("gap") if best and best.first.gap is not None else None
        claim = entries[0] if entries[0].self_reported and not entries[0].faults else None
        rows.append(
            [
                Cell(task.source, link=link),
                Cell(f"{task.lam:g}", task.lam, link),
                number(task.samples, ","),
                Cell(best.label, solver=best.first.solver) if best else Cell("–"),
                number(information(best.objective if best else None, unit), "#.6g"),
                number(information(gap, unit)),
                number(information(baseline_gain.gain, unit) if baseline_gain else None),
                number(baseline_gain.closed if baseline_gain else None, ".1%"),
                Cell(verifiable(best) if best else "–"),
                Cell(f"{claim.label}: {information(claim.objective, unit):#.6g}" if claim else ""),
            ]
        )
    header = ["source", "λ", "samples", "best checked", f"objective ({unit})", f"gap ({unit})"]
    header += [f"gain ({unit})", "closed", "verifiable", "lower, but self-reported"]
    caption = (
        "The lowest checked objective of each task, in any setting. The gain is how far the best "
        "checked solver is ahead of one Gaussian, and closed is that as a share of the Gaussian's "
        "gap. A run is verifiable if its solution is kept, so that anyone can score it again."
    )
    return Table("tasks", header, rows, caption)


def _sources(results: Results) -> Table:
    rows = []
    for name, key in results.sources:
        source = results.recorded_source(name, key)
        words = (source.description, source.licence) if source else ("", "")
        rows.append([Cell(name, link=source_page_name(name, key)), *map(Cell, words)])
    return Table("sources", ["source", "what", "licence"], rows)


def _runs(results: Results) -> Table:
    rows = []
    for same in grouped(results.records, Setting.of):
        statuses = Counter(record.status for record in same)
        counts = ", ".join(f"{count:,} {status}" for status, count in sorted(statuses.items()))
        versions = sorted({" ".join(pair) for record in same for pair in record.versions.items()})
        cells = str(Setting.of(same[0])), counts, ", ".join(versions + _commits(same))
        rows.append([Cell(text) for text in cells])
    return Table("runs", ["budget and hardware", "runs", "versions"], rows)


def _commits(records: list[Record]) -> list[str]:
    """rdbench's, and those of the solvers that have a repository of their own."""
    own = {("rdbench", record.commit) for record in records}
    others = {(r.solver, r.solver_commit) for r in records if r.solver_commit != r.commit}
    return sorted(f"{name} at {short(commit)}" for name, commit in own | others if commit)


def _flags(results: Results) -> Iterator[Note]:
    for flag in sorted({flag for record in results.records for flag in record.flags} & {*FLAGS}):
        yield Note(f"{flag}: {FLAGS[flag]}.")


def _left_out(results: Results) -> Iterator[Block]:
    rows = [
        [Cell(record.stem), Cell(reason[:400])]
        for record, reason in results.screened.left_out[:MAX_LEFT_OUT]
    ]
    if rows:
        count = plural(len(results.screened.left_out), "run")
        caption = f"The judge could not confirm {count}, so no table or figure has their scores."
        yield Heading("Runs that are left out")
        yield Table("left-out", ["record", "reason"], rows, caption)
