"""A board's overall ranking, as the terminal, the site and the README all show it."""

from collections import Counter
from collections.abc import Iterator

from ..analysis.leaderboard import Board, Results
from ..analysis.ranking import has_one_seed
from ..analysis.standings import Standing
from ..base.units import Unit, information, plural
from ..identity.runs import Task
from .addresses import board_file_name, entrant_evidence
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
                Cell(params or ("chosen by the solver" if record.params else "")),
                Cell("runs", link=entrant_evidence(record)),
            ]
        )
    header = ["#", "solver", f"score ({unit})", "low", "high", f"worst ({unit})"]
    header += ["synthetic", "real data", "mean rank", "notes", "parameters", "evidence"]
    interval = "low and high are the ends of the score's 95% interval."
    caption = " ".join([CAPTION, interval, *doubts(results, board), *kept_solutions(board)])
    name = board_file_name(board, "ranking")
    return Table(
        name, header, rows, caption, beside_rows(board), is_ranking=True, only_links=["evidence"]
    )


def kept_solutions(board: Board) -> Iterator[str]:
    """A sentence, if some are missing."""
    entries = (entry for each in board.standings for entry in each.entrant.entries.values())
    runs = [record for entry in entries for record in entry.records if record.solution]
    missing = [record for record in runs if not record.has_solution]
    kept = f"{len(runs) - len(missing):,} of the {len(runs):,} solutions"
    if not all(record.origin and record.origin.is_published for record in missing):
        yield f"Only {kept} are here, so the others cannot be scored again."
    elif missing:
        yield (
            f"Every published run was confirmed when it was published. To save space, only {kept} "
            "are kept: the small ones, and each task's best if there is room."
        )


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
    if not standing.is_ranked:
        yield f"not ranked: {standing.entrant.first.setting}"


def beside_rows(board: Board) -> frozenset[int]:
    return frozenset(i for i, standing in enumerate(board.standings) if not standing.is_ranked)
