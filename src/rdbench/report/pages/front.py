"""The front page: the overall rankings, their performance profiles, and the way to the rest."""

from collections import Counter
from collections.abc import Iterator

from ...analysis.labels import task_names
from ...analysis.leaderboard import Board, Results, Row
from ...analysis.ranking import Setting, Task
from ...base.grouping import grouped
from ...base.units import Unit, information
from ...records.flags import FLAGS
from .. import charts
from ..blocks import Block, Cell, Figure, Heading, Note, Page, Table, file_name, number
from ..charts import LINEAR, Chart
from .source import source_page_name
from .task import task_page_name

MAX_COLUMNS = 24  # tasks in a table of places
MAX_BOARDS = 12
LEAST_EXCESS = 1e-5  # where a profile's logarithmic axis starts

DISCLOSURE = (
    "mixture contains the exact answer to a Gaussian source, so Gaussian tasks are shown but not "
    "counted. A convolution of finitely many atoms is in its family too, though it must find them."
)


def overview(results: Results, colours: Chart, unit: Unit) -> Page:
    blocks: list[Block] = []
    for board in results.boards[:MAX_BOARDS]:
        blocks += [Heading(title(board)), Note(conditions(board)), ranking(results, board)]
        blocks += [Note(DISCLOSURE), *_places(board), *_profiles(board, colours, unit)]
    if not results.boards:
        blocks.append(Note("No run has a budget of seconds, so there is no overall ranking."))
    blocks += [Heading("Tasks"), _tasks(results, unit), Heading("Sources"), _sources(results)]
    blocks += [Heading("Runs"), _runs(results), *_flags(results)]
    if damaged := results.collection.damaged:
        names = ", ".join(path.name for path in damaged[:20])
        blocks.append(Note(f"{len(damaged)} damaged records are left out: {names}"))
    return Page("index", "Rate-distortion leaderboard", blocks)


def title(board: Board) -> str:
    return f"{board.name}, version {board.suite.version}" if board.suite else board.name


def conditions(board: Board) -> str:
    seeds = min(
        max(len(row.entries[task].records) for row in board.rows if task in row.entries)
        for task in board.tasks
    )
    done = f"{len(board.tasks)} tasks, {seeds} seed{'s' * (seeds > 1)}"
    if (suite := board.suite) and (len(board.tasks) < suite.size or seeds < suite.seeds):
        done = f"So far {len(board.tasks)} of {suite.size} tasks and {seeds} of {suite.seeds} seeds"
    return f"{done}; each run has {board.setting}."


def ranking(results: Results, board: Board) -> Table:
    synthetic = [task for task in board.counted if results.synthetic(task)]
    parts = board.counted, synthetic, [task for task in board.counted if task not in synthetic]
    overall = [board.mean_rank(row, board.counted) or 0 for row in board.rows]
    rows, ordered = [], _ordered(board)
    for row in ordered:
        mean = board.mean_rank(row, board.counted)
        place = Cell("–")
        if mean and row.setting == board.setting:
            rank = 1 + sum(other < mean for other in overall)
            place = Cell(f"{rank}{'=' * (overall.count(mean) > 1)}", rank)
        lost = sum(task not in row.places for task in board.counted)
        notes = [f"failed or skipped {lost}"] * bool(lost)
        notes += [flag for flag in row.flags if flag == "self-reported"]
        notes += [f"not ranked: {row.setting}"] * (row.setting != board.setting)
        params = " ".join(f"{k}={v}" for k, v in row.params.items() if v is not None)
        means = (number(board.mean_rank(row, tasks), ".2f") for tasks in parts)
        rows.append(
            [
                place,
                Cell(row.solver, solver=row.solver),
                *means,
                Cell("; ".join(notes)),
                Cell(params),
            ]
        )
    header = ["#", "solver", "mean rank", "synthetic", "real data", "notes", "parameters"]
    caption = "Mean rank over the tasks; lower is better. A failed or skipped task ranks last."
    return Table(_name(board, "ranking"), header, rows, caption, _marked(board, ordered))


def _ordered(board: Board) -> list[Row]:
    rows = board.rows + board.beside
    return sorted(rows, key=lambda row: (board.mean_rank(row, board.counted) or 0, row.solver))


def _marked(board: Board, rows: list[Row]) -> frozenset[int]:
    return frozenset(i for i, row in enumerate(rows) if row.setting != board.setting)


def _name(board: Board, what: str) -> str:
    return file_name(what, board.name, of=str(board.setting))


def _places(board: Board) -> Iterator[Table]:
    def cell(row: Row, task: Task) -> Cell:
        link = task_page_name(task)
        if place := row.places.get(task):
            return Cell(str(place), place.mean, link)
        if entry := row.entries.get(task):
            faults = entry.faults
            return Cell(faults[0].status if faults else "too few seeds", link=link)
        return Cell("skipped", link=link)

    if len(board.tasks) <= MAX_COLUMNS:
        ordered, names = _ordered(board), task_names(task[:3] for task in board.tasks)
        header = [
            name + " (not counted)" * (task not in board.counted)
            for task, name in zip(board.tasks, names, strict=True)
        ]
        rows = [
            [Cell(row.solver, solver=row.solver), *(cell(row, task) for task in board.tasks)]
            for row in ordered
        ]
        caption = "The rank in each task. A tie, marked =, counts as the mean of its places."
        yield Table(
            _name(board, "places"), ["solver", *header], rows, caption, _marked(board, ordered)
        )


def _profiles(board: Board, colours: Chart, unit: Unit) -> Iterator[Figure]:
    excesses: dict[str, list[float]] = {row.solver: [] for row in board.rows}
    ratios: dict[str, list[float]] = {row.solver: [] for row in board.rows}
    known = 0
    for task in board.counted:
        if placed := {row.solver: row.entries[task] for row in board.rows if task in row.places}:
            best = min(placed.values(), key=lambda entry: entry.objective)
            gap = max(best.mean("gap"), best.mean("gap_se"), 1e-9)
            known += best.first.gap is not None
            for solver, entry in placed.items():
                excess = entry.objective - best.objective
                excesses[solver].append(max(information(excess, unit) or 0, LEAST_EXCESS))
                ratios[solver] += [1 + excess / gap] * (best.first.gap is not None)
    for name, values, count, start, label in (
        (
            "excess",
            excesses,
            len(board.counted),
            LEAST_EXCESS,
            f"objective above the best ({unit})",
        ),
        ("ratio", ratios, known, 1.0, "gap over the best gap"),
    ):
        if count > 1 and any(values.values()):
            end = 2 * max(value for each in values.values() for value in each)
            rows = [
                {"solver": solver, name: x, "share": sum(value <= x for value in each) / count}
                for solver, each in values.items()
                for x in sorted({start, *each, end})
            ]
            x, y = charts.axis(name, label), charts.axis("share", "share of tasks", LINEAR)
            spec = charts.lines(rows, x, y, colours, interpolate="step-after", point=False)
            caption = f"Performance profile over {count} tasks; higher and further left is better."
            yield Figure(_name(board, f"profile-{name}"), spec, caption)


def _tasks(results: Results, unit: Unit) -> Table:
    rows = []
    for task, entries in results.tasks.items():
        best, link = entries[0], task_page_name(task)
        ok = not best.faults
        gap = best.mean("gap") if ok and best.first.gap is not None else None
        reported = " (self-reported)" * ("self-reported" in best.flags)
        rows.append(
            [
                Cell(task.source, link=link),
                Cell(f"{task.lam:g}", task.lam, link),
                number(task.samples, ","),
                Cell(best.label + reported, solver=best.first.solver) if ok else Cell("–"),
                number(information(best.objective if ok else None, unit), "#.6g"),
                number(information(gap, unit)),
            ]
        )
    header = ["source", "λ", "samples", "lowest", f"objective ({unit})", f"gap ({unit})"]
    return Table("tasks", header, rows, "The lowest objective of each task, in any setting.")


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
        rows.append([Cell(str(Setting.of(same[0]))), Cell(counts), Cell(", ".join(versions))])
    return Table("runs", ["budget and hardware", "runs", "versions"], rows)


def _flags(results: Results) -> Iterator[Note]:
    for flag in sorted({flag for record in results.records for flag in record.flags} & {*FLAGS}):
        yield Note(f"{flag}: {FLAGS[flag]}.")
