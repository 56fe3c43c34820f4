"""Write the tables of the READMEs and the docs, and the heat maps, from the published records."""

import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from statistics import median

from rdbench.analysis.leaderboard import Results
from rdbench.analysis.ranking import Entry
from rdbench.base.escaping import markdown, markdown_table
from rdbench.base.grouping import grouped
from rdbench.records.folders import read_folders
from rdbench.registry.lookup import Registry
from rdbench.report import charts
from rdbench.report.blocks import Table
from rdbench.report.board_table import board_table, conditions, title
from rdbench.report.heat_map import heat_map
from rdbench.report.pages import task as task_page

ROOT = Path(__file__).resolve().parents[1]
PAGES = ("README.md", "results/README.md", "docs/reproduction.md")
GENERATED = re.compile(r"(<!-- make tables: (\w+) -->\n).*?(?=<!-- end -->)", re.S)

Cells = Iterable[tuple[tuple[str, ...], str, str]]  # each one's row, column and text


def load(suite: str) -> Results:
    found = read_folders([ROOT / "results" / suite])
    return Results(found, Registry())


def text(table: Table) -> str:
    return markdown_table(table.header, table.texts, table.text_columns)


def pivot(names: list[str], cells: Cells) -> str:
    """Rows and columns come in the order of their first cells."""
    found = {(row, column): value for row, column, value in cells}
    rows, columns = (list(dict.fromkeys(each)) for each in zip(*found, strict=True))
    body = [[*row, *(found.get((row, column), "") for column in columns)] for row in rows]
    return markdown_table([*names, *columns], body, range(len(names)))


def seconds_until(entry: Entry, field: str, level: float) -> str:
    seconds = entry.seconds_until(lambda _, point: getattr(point, field) <= level)
    return f"{seconds:.1f}" if seconds < math.inf else "not reached"


def leaderboard(results: Results) -> dict[str, str]:
    (board,) = results.boards
    ranking = board_table(results, board, "nats")
    short = ranking.without("parameters")
    words = markdown(f"Suite {title(board)}. {conditions(board)}")
    sections = [
        f"### {markdown(str(task))}\n\n{text(task_page.ranking(results, task, 'nats'))}"
        for task in results.tasks
    ]
    return {
        f"{board.name}_headline": f"{words}\n\n{text(short)}",
        board.name: "\n".join([f"{words}\n\n{text(ranking)}", *sections]),
    }


def high_rates(results: Results) -> Cells:
    for task, entries in results.tasks.items():
        row, field = (str(task),), "objective" if entries[0].first.gap is None else "gap"
        best, by_name = results.best_checked(task), {e.first.solver: e for e in entries}
        yield row, "figure", field
        for listed in results.registry.suite("frontier").solvers or ():
            entry = by_name[listed.name]
            value = entry.mean(field)
            figure = f"{value:,.2f}" if value >= 0.1 else f"{value:.2g}"
            column = listed.name + " (self-reported)" * entry.self_reported
            yield row, column, f"{figure} ★" if entry is best else figure
        if (headway := results.headway(task)) and headway.closed is not None:
            yield row, "closed", f"{headway.closed:.1%}"


def frontier(results: Results) -> dict[str, str]:
    return leaderboard(results) | {"high_rates": pivot(["task"], high_rates(results))}


def convergence(entries: list[Entry]) -> Cells:
    for entry in entries:
        row, runs = (entry.first.solver,), entry.records
        found = [run.gap or 0 for run in runs]
        yield row, "gap", f"{median(found):.2g}"
        yield row, "range", f"{min(found):.2g} to {max(found):.2g}"
        for level in (0.01, 0.001):
            yield row, f"seconds to {level}", seconds_until(entry, "gap", level)
        yield row, "steps", f"{median(run.steps or 0 for run in runs):,}"


def gaps(entries: list[Entry], against: Callable[[Entry], int]) -> Cells:
    for entry in sorted(entries, key=lambda e: (e.first.task[:2], e.first.solver, against(e))):
        row = (str(entry.first.task), entry.first.solver)
        column = f"{against(entry):,}" if against(entry) else "no atoms"
        yield row, column, f"{entry.mean('gap'):.2g}"


def deconvolution(results: Results) -> dict[str, str]:
    entries = [entry for each in results.tasks.values() for entry in each]
    seeds = max(len(entry.records) for entry in entries)
    samples = max(entry.first.samples for entry in entries)
    repeated = [entry for entry in entries if len(entry.records) == seeds]
    sized = [e for e in entries if e.first.samples == samples and e not in repeated]
    series = grouped(entries, lambda e: (e.first.source, e.first.lam, e.first.entrant))
    sampled = [entry for each in series if len(each) > 1 for entry in each]
    return {
        "convergence": pivot(["solver"], convergence(repeated)),
        "atoms": pivot(["task", "solver"], gaps(sized, lambda e: e.first.params.get("n") or 0)),
        "samples": pivot(["task", "solver"], gaps(sampled, lambda e: e.first.samples)),
    }


def curves(results: Results, solvers: list[str]) -> Cells:
    for task, entries in results.tasks.items():
        row, objectives = (str(task),), {e.first.solver: e.objective for e in entries}
        yield row, "rate", f"{entries[0].mean('rate'):z.1f}"
        yield from ((row, solver, f"{objectives[solver]:.3f}") for solver in solvers)
        for bound in results.bounds(task.source, task.source_key):
            if bound.lam == task.lam:
                yield row, "lower bound", f"{bound.lower:.3f}"
        yield row, "±", f"{entries[0].mean('objective_se'):.2g}"


def overtaking(results: Results, source: str, solver: str, rivals: list[str]) -> Cells:
    for task, entries in results.tasks.items():
        if task.source == source:
            by_name = {entry.first.solver: entry for entry in entries}
            for rival in rivals:
                seconds = seconds_until(by_name[solver], "objective", by_name[rival].objective)
                yield (str(task),), f"seconds to pass {rival}", seconds


def real_data(results: Results) -> dict[str, str]:
    networks = ["nerd", "rd-vae"]
    return {
        "curves": pivot(["task"], curves(results, ["wgd", *networks, "mixture"])),
        "overtaking": pivot(["task"], overtaking(results, "mnist", "wgd", networks)),
    }


def pages() -> dict[Path, str]:
    suites = {
        "standard": leaderboard,
        "frontier": frontier,
        "deconvolution": deconvolution,
        "real-data": real_data,
    }
    tables = {k: v for suite, make in suites.items() for k, v in make(load(suite)).items()}
    fill = partial(GENERATED.sub, lambda found: found[1] + tables[found[2]])
    return {ROOT / page: fill((ROOT / page).read_text("utf-8")) for page in PAGES}


def draw_heat_map(suite: str) -> None:
    (board,) = load(suite).boards
    if chart := heat_map(board, "nats").chart:
        charts.save(chart, ROOT / "results" / suite / "excess.png")


if __name__ == "__main__":
    draw_heat_map("standard")
    draw_heat_map("frontier")
    for page, content in pages().items():
        page.write_text(content, "utf-8")
