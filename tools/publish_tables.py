"""From the published records, write the tables and the heat maps."""

import math
import re
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from statistics import median

from rdbench.analysis.best_known import (
    listed_points,
    published,
    published_curve,
    published_point,
    summaries,
)
from rdbench.analysis.leaderboard import Board, Results
from rdbench.analysis.ranking import TaskEntry
from rdbench.analysis.reported import by_paper, reported_points
from rdbench.base.escaping import markdown, markdown_table
from rdbench.base.grouping import grouped
from rdbench.base.units import formatted, plural
from rdbench.numerics.bd_rate import Points, bd_rate
from rdbench.records.folders import read_folders
from rdbench.records.schema import Record
from rdbench.registry.lookup import Registry
from rdbench.report import charts
from rdbench.report.best_known import reported_table
from rdbench.report.blocks import Table
from rdbench.report.board_table import board_table, conditions, kept_solutions
from rdbench.report.heat_map import heat_map

ROOT = Path(__file__).resolve().parents[1]
PAGES = ("README.md", "results/README.md", "docs/performance.md", "docs/reproduction.md")
SUITES = ("best-known", "standard", "frontier", "signals", "deconvolution", "real-data")
FIELDS = ["vortex-plane", "vortex-cube"]
USUAL_PSNR = (30.0, 38.0)
GENERATED = re.compile(r"(<!-- make tables: (\w+) -->\n).*?(?=<!-- end -->)", re.S)

Cells = Iterable[tuple[tuple[str, ...], str, str]]  # each one's row, column and text


def load(suite: str) -> Results:
    found = read_folders([ROOT / "results" / suite])
    return Results(found, Registry())


@cache
def everything() -> Results:
    """As the site reads them, so that its leaderboards are the README's."""
    return Results(read_folders([ROOT / "results"]), Registry())


def text(table: Table) -> str:
    return markdown_table(table.header, table.texts, table.text_columns)


def pivot(names: list[str], cells: Cells) -> str:
    """Rows and columns come in the order of their first cells."""
    found = {(row, column): value for row, column, value in cells}
    rows, columns = (list(dict.fromkeys(each)) for each in zip(*found, strict=True))
    body = [[*row, *(found.get((row, column), "") for column in columns)] for row in rows]
    return markdown_table([*names, *columns], body, range(len(names)))


def seconds_until(entry: TaskEntry, field: str, level: float) -> str:
    seconds = entry.seconds_until(lambda _, point: getattr(point, field) <= level)
    return f"{seconds:.1f}" if seconds < math.inf else "not reached"


def board_of(results: Results, suite: str) -> Board:
    """If the suite has run on several machines, the board with the most runs."""
    return next(board for board in results.boards if board.name == suite)


def leaderboard(results: Results, suite: str) -> str:
    board = board_of(results, suite)
    ranking = board_table(results, board, "nats").without("parameters", "evidence")
    before = markdown(f"Suite {board.title}. {conditions(board)}")
    return (
        f"{before}\n\n{text(ranking.without_empty_columns())}\n{''.join(kept_solutions(board))}\n"
    )


def convergence(entries: list[TaskEntry]) -> Cells:
    for entry in entries:
        row = (entry.first.solver,)
        runs = entry.records
        found = [run.score.known_gap.value for run in runs]
        yield row, "gap", f"{median(found):.2g}"
        yield row, "seconds to 0.001", seconds_until(entry, "gap", 0.001)


def atoms(entries: list[TaskEntry]) -> Cells:
    sized = [entry for entry in entries if entry.first.params.get("n")]
    for entry in sorted(sized, key=lambda entry: (entry.first.solver, entry.first.params["n"])):
        yield (entry.first.solver,), f"{entry.first.params['n']:,}", f"{entry.mean('gap'):.2g}"


def deconvolution(results: Results) -> dict[str, str]:
    entries = [entry for each in results.tasks.values() for entry in each]
    seeds = max(len(entry.records) for entry in entries)
    repeated = [entry for entry in entries if len(entry.records) == seeds]
    return {
        "convergence": pivot(["solver"], convergence(repeated)),
        "atoms": pivot(["solver"], atoms([e for e in entries if e.first.source == "sphere-5"])),
    }


def overtaking(results: Results, source: str, solver: str, rivals: list[str]) -> Cells:
    for task, entries in results.tasks.items():
        if task.source == source:
            by_name = {entry.first.solver: entry for entry in entries}
            for rival in rivals:
                seconds = seconds_until(by_name[solver], "objective", by_name[rival].objective)
                yield (str(task),), f"seconds to pass {rival}", seconds


def signals(results: Results) -> Cells:
    """How far each solver is from the optimum, or else from the best known curve."""
    for task, entries in results.tasks.items():
        best = published_point(task)
        first = entries[0]
        reference = best.score.objective if best else first.objective - first.mean("gap")
        row = (str(task), "best known" if best else "optimum")
        yield row, "its objective", f"{reference:,.0f}"
        for entry in sorted(entries, key=lambda entry: entry.order):
            yield row, f"excess of {entry.label}", formatted(entry.objective - reference, ".3g")


def current_holders() -> list[Record]:
    keys = dict.fromkeys(record.source_key for record in published())
    return [holder for key in keys for holder in published_curve(key).holders]


def highest_points(holders: list[Record]) -> Cells:
    for same in grouped(holders, lambda record: record.source):
        point = summaries(same, Registry().source(same[0].source))[-1]
        row = (same[0].source,)
        yield row, "λ", f"{point['lam']:g}"
        yield row, "objective (nats)", f"{point['objective']:,.2f}"
        yield row, "bits per value", f"{point['bits_per_value']:#.3g}"
        yield row, "mean squared error", f"{point['mse']:.3g}"
        yield row, "solver", point["solver"]


def against_reported(name: str, holders: list[Record]) -> str:
    """A table for each method that a paper reports on this source."""
    registry = Registry()
    of_source = [holder for holder in holders if holder.source == name]
    tables = []
    for points in by_paper(reported_points(registry.source(name), registry)):
        table = reported_table(name, points, of_source, of_source[0].units("bits"))
        tables.append(f"**{markdown(points[0].curve.method)}.** {table.caption}\n\n{text(table)}")
    return "\n".join(tables)


def rates_and_qualities(name: str, holders: list[Record]) -> tuple[Points, dict[str, Points]]:
    """Of the best known curve, and of each reported method. The quality is in dB."""

    def point(rate: float, distortion: float, psnr: float | None) -> tuple[float, float]:
        return rate, psnr or -10 * math.log10(distortion)

    registry = Registry()
    listed = listed_points([holder for holder in holders if holder.source == name])
    known = [point(each.score.rate, each.score.distortion, each.psnr) for each in listed]
    reported: dict[str, Points] = {}
    for paper in by_paper(reported_points(registry.source(name), registry)):
        method = paper[0].curve.method
        reported[method] = [point(each.rate, each.distortion, each.psnr) for each in paper]
    return known, reported


def against_vtm(holders: list[Record]) -> Cells:
    known, reported = rates_and_qualities("kodak-rgb", holders)
    vtm = reported.pop("VTM")
    for name, points in {"the best known curve": known, **reported}.items():
        if found := bd_rate(points, vtm, USUAL_PSNR):
            yield (name,), "BD-rate against VTM", f"{found.share:+.1%}"
            yield (name,), "PSNR (dB)", f"{found.low:.1f} to {found.high:.1f}"


def against_codecs(names: list[str], holders: list[Record]) -> Cells:
    for name in names:
        known, reported = rates_and_qualities(name, holders)
        for codec, points in reported.items():
            if found := bd_rate(known, points):
                yield (name,), f"against {codec}", f"{found.share:+.0%}"


def folders(suites: dict[str, Results]) -> Cells:
    for name, results in suites.items():
        row = (name,)
        records = results.records
        hardware = {
            f"{r.machine.gpu or r.machine.cpu}, {plural(r.threads or 0, 'thread')}" for r in records
        }
        yield row, "runs", f"{len(records):,}"
        yield row, "rdbench", ", ".join(sorted({r.versions["rdbench"] for r in records}))
        yield row, "hardware", min(hardware) if len(hardware) == 1 else "several"


def pages() -> dict[Path, str]:
    suites = {name: load(name) for name in SUITES}
    speed = overtaking(suites["real-data"], "mnist", "wgd", ["nerd", "rd-vae"])
    holders = current_holders()
    tables = {
        "standard": leaderboard(everything(), "standard"),
        "frontier": leaderboard(everything(), "frontier"),
        "signals": pivot(["task", "measured from"], signals(suites["signals"])),
        "overtaking": pivot(["task"], speed),
        "best": pivot(["dataset"], highest_points(holders)),
        "reported": against_reported("mnist-32", holders),
        "kodak": pivot(["curve"], against_vtm(holders)),
        "vortex": pivot(["source"], against_codecs(FIELDS, holders)),
        "folders": pivot(["folder"], folders(suites)),
        **deconvolution(suites["deconvolution"]),
    }
    fill = partial(GENERATED.sub, lambda found: found[1] + tables[found[2]])
    return {ROOT / page: fill((ROOT / page).read_text("utf-8")) for page in PAGES}


def draw_heat_map(suite: str) -> None:
    from heat_map_picture import picture_of

    board = board_of(everything(), suite)
    picture = picture_of(heat_map(board, "nats"), board.title)
    charts.save(picture, ROOT / "results" / suite / "excess.png")


if __name__ == "__main__":
    draw_heat_map("standard")
    draw_heat_map("frontier")
    for page, content in pages().items():
        page.write_text(content, "utf-8")
