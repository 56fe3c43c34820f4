"""What the front page tells a newcomer: what is measured, what is unsolved, and how to enter."""

import shlex
from collections.abc import Iterator

from ...analysis.leaderboard import Board, Results
from ...base.units import Unit, information
from ..blocks import Block, Cell, Command, Heading, Note, Table, number
from .task import task_page_name

LARGE = 0.05  # nats: a gap above it leaves a task open

WHAT_IS_MEASURED = (
    "The rate-distortion function R(D) is the least rate at which any code can reproduce a source "
    "with a distortion of D. Each solver gets the same samples and the same seconds to bound it at "
    "one slope λ, and an independent judge scores the result on rows that the solver never saw. "
    "A solver's excess is how far that is above the true optimum or, on real data, above the best "
    "checked result; its score is a geometric mean of its excesses, and lower is better."
)


def open_problems(results: Results, unit: Unit) -> Iterator[Block]:
    """The boards' tasks on which every checked solver is far from the optimum, the worst first."""
    tasks = list(dict.fromkeys(task for board in results.boards for task in board.tasks))
    best = {task: entry for task in tasks if (entry := results.best_checked(task))}
    gaps = {task: entry.mean("gap") for task, entry in best.items() if entry.first.gap is not None}
    if not best:
        return
    rows = []
    for task in sorted((task for task in gaps if gaps[task] > LARGE), key=lambda t: -gaps[t]):
        source, headway = results.source(task), results.headway(task)
        rows.append(
            [
                Cell(results.task_names[task], link=task_page_name(task)),
                number(information(gaps[task], unit)),
                Cell(best[task].label, solver=best[task].first.solver),
                number(headway.closed if headway else None, ".0%"),
                Cell(source.description if source else ""),
            ]
        )
    limit = f"{information(LARGE, unit):.2g} {unit}"
    yield Heading("Open problems")
    if rows:
        header = ["task", f"best checked gap ({unit})", "by", "closed", "source"]
        caption = (
            f"No checked result is within {limit} of these optima. Closed is the share of one "
            "Gaussian's gap that the best has removed."
        )
        yield Table("open-problems", header, rows, caption)
    elif gaps:
        yield Note(f"Every known optimum has a checked result within {limit} of it.")
    if unknown := dict.fromkeys(task.source for task in best if task not in gaps):
        yield Note(f"No optimum is known for {', '.join(unknown)}. Any gain there is progress.")


def how_to_enter(boards: list[Board]) -> list[Block]:
    suite = shlex.quote(next((board.name for board in boards if board.suite), "standard"))
    return [
        Heading("How to enter"),
        Note(
            "For a best known curve, train with any hardware and any time, and have the solution "
            "scored. There are no baselines to run:"
        ),
        Command(
            "rdbench score speech mine.npz --lam 6 --name NAME --by AUTHORS --link URL "
            "--out results/entries"
        ),
        Note(
            "For a timed leaderboard, write a solver, as in docs/tutorial.md of the repository. "
            "Only runs on one machine are ranked together, so run the built-in solvers too:"
        ),
        Command(
            f"rdbench run {suite} --solver mine.py:solve --out results/mine\n"
            f"rdbench run {suite} --out results/mine\n"
            "rdbench verify --strict results/mine"
        ),
        Note(
            "Then open a pull request with that folder and its solutions, as the manual describes."
        ),
    ]
