"""What the front page tells a newcomer: what is measured, what is unsolved, and how to enter."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from ...analysis.leaderboard import Results
from ...base.units import Unit, information
from ..blocks import Block, Cell, Command, Heading, Note, Table, number
from ..options import SiteOptions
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
        source = results.source(task)
        baseline_gain = results.baseline_gain(task)
        rows.append(
            [
                Cell(results.task_names[task], link=task_page_name(task)),
                number(information(gaps[task], unit)),
                Cell(best[task].label, solver=best[task].first.solver),
                number(baseline_gain.closed if baseline_gain else None, ".0%"),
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
    unknown = dict.fromkeys(task.source for task in best if task not in gaps)
    if unknown:
        yield Note(f"No optimum is known for {', '.join(unknown)}. Any gain there is progress.")


def how_to_enter(results: Results, options: SiteOptions) -> Iterator[Block]:
    if options.repository is None:
        return

    def command(*words: str) -> str:
        registry = ["--registry", _within_repository(options.registry)] if options.registry else []
        return shlex.join(["rdbench", *words, *registry])

    yield Heading("How to enter")
    holders = [holder for source in results.sources for holder in results.curve(*source).holders]
    if holders:
        task = holders[-1].source, "mine.npz", "--lam", f"{holders[-1].lam:.12g}"
        credit = "--name", "NAME", "--by", "AUTHORS", "--link", "URL"
        yield Note(
            "For a best known curve, train with any hardware and any time, and have the solution "
            "scored. There are no baselines to run:"
        )
        yield Command(command("score", *task, *credit, "--out", "results/entries"))
    suite = next((board.name for board in results.boards if board.suite), "standard")
    yield Note(
        "For a timed leaderboard, write a solver, as in rdbench's tutorial. Only runs on one "
        "machine are ranked together, so run the suite's own solvers too:"
    )
    lines = [
        command("run", suite, "--solver", "mine.py:solve", "--out", "results/mine"),
        command("run", suite, "--out", "results/mine"),
        command("verify", "--strict", "results/mine"),
    ]
    yield Command("\n".join(lines))
    yield Note("Then open a pull request with that folder and its solutions, at:")
    yield Note(options.repository, url=options.repository)


def _within_repository(path: Path) -> str:
    """A site should not tell where its owner keeps things."""
    whole = path.expanduser().resolve()
    here = Path.cwd().resolve()
    return str(whole.relative_to(here)) if whole.is_relative_to(here) else whole.name
