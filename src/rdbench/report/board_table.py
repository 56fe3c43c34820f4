"""A board's overall ranking, as the terminal, the site and the README all show it."""

from collections import Counter
from collections.abc import Iterator

from ..analysis.leaderboard import Board, Results
from ..analysis.ranking import has_one_seed
from ..analysis.standings import Standing
from ..base.units import Unit, information, plural
from ..identity.runs import Task
from .addresses import board_file_name
from .blocks import Cell, Table, number, rank, solver_cell

CAPTION = (
    "A task's excess is the gap to the optimum or, where that is unknown, the distance to the best "
    "known objective. The score is their geometric mean, shifted by 0.01 nats; lower is better. "
    "= marks a tie. A solver that finishes fewer tasks is ranked lower."
)
ONE_SEED = (
    "With one seed, places and intervals hold for these solutions only. To compare the methods, "
    "run three seeds or more."
)
NOT_CONFIRMED = "not confirmed by the judge"

MAX_COLUMNS = 24  # tasks in a heat map, or in a table of places


def conditions(board: Board) -> str:
    def seeds_run(task: Task) -> int:
        entries = (each.entrant.entries.get(task) for each in board.ranked)
        return max(len(entry.records) for entry in entries if entry)

    seeds = min(map(seeds_run, board.tasks))
    tasks = len(board.tasks)
    counted = len(board.counted)
    done = f"{plural(tasks, 'task')}, {plural(seeds, 'seed')}"
    suite = board.suite
    if suite and (tasks < suite.size or seeds < suite.seeds):
        done = f"So far {tasks} of {suite.size} tasks and {seeds} of {suite.seeds} seeds"
    text = f"{done}; each run has {board.setting}."
    if counted < tasks:
        text += f" The score is over {plural(counted, 'task')}: Gaussian sources do not count."
    return f"{text} {ONE_SEED}" if has_one_seed(board.entries) else text


def board_table(results: Results, board: Board, unit: Unit) -> Table:
    synthetic = [task for task in board.counted if results.synthetic(task)]
    real = [task for task in board.counted if task not in synthetic]
    rows = []
    for standing in board.standings:
        record = standing.entrant.first.first
        figures = [standing.score(), *(standing.interval() or (None, None)), standing.worst]
        figures += [standing.score(synthetic), standing.score(real)]
        params = " ".join(f"{k}={v}" for k, v in record.params.items() if v is not None)
        rows.append(
            [
                rank(board.place(standing)),
                solver_cell(standing.entrant.label, record),
                *(number(information(figure, unit)) for figure in figures),
                number(standing.mean_rank, ".2f"),
                Cell("; ".join(_notes(standing))),
                Cell(params),
            ]
        )
    header = ["#", "solver", f"score ({unit})", "low", "high", f"worst ({unit})"]
    header += ["synthetic", "real data", "mean rank", "notes", "parameters"]
    caption = " ".join(
        [CAPTION, "low and high are the ends of the score's 95% interval.", *doubts(results, board)]
    )
    return Table(board_file_name(board, "ranking"), header, rows, caption, beside_rows(board))


def doubts(results: Results, board: Board) -> Iterator[str]:
    """A warning, if the board has scores that claim to be checked and are not confirmed."""
    entrants = (standing.entrant for standing in board.standings)
    names = []
    for entrant in entrants:
        if any(results.is_doubted(entry) for entry in entrant.entries.values()):
            names.append(entrant.label)
    if names:
        yield f"Some scores of {', '.join(names)} are {NOT_CONFIRMED}."


def _notes(standing: Standing) -> Iterator[str]:
    entries = standing.entrant.entries
    objections = [
        entries[t].objection for t in standing.counted if t in entries and not entries[t].faults
    ]
    reasons = Counter(filter(None, objections))
    lost = len(standing.counted) - standing.finished - reasons.total()
    if lost:
        yield f"failed or skipped {lost}"
    yield from (f"no place on {plural(count, 'task')}: {why}" for why, count in reasons.items())
    if "contended" in standing.entrant.flags:
        yield "contended"
    runs = [record for entry in standing.entrant.entries.values() for record in entry.records]
    missing = [record for record in runs if record.solution and not record.has_solution]
    if missing:
        yield f"{len(missing)} of {len(runs)} runs cannot be scored again"
    if not standing.is_ranked:
        yield f"not ranked: {standing.entrant.first.setting}"


def beside_rows(board: Board) -> frozenset[int]:
    return frozenset(i for i, standing in enumerate(board.standings) if not standing.is_ranked)
