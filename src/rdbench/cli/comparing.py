"""The command that gates on regressions."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ..base import escaping
from ..base.units import formatted
from ..interface import InputError
from ..report.terminal import show, show_table
from . import options as o

if TYPE_CHECKING:
    from ..analysis.regressions import Change

HEADER = ["task", "solver", "in nats", "old", "new", "time", "verdict"]
TEXT = [0, 1, 2, 6]


def compare(
    old: Annotated[Path, Argument(help="The results folder to compare against.")],
    new: Annotated[Path, Argument(help="The results folder to check.")],
    ratio: Annotated[float, Option(help="The factor by which a gap may grow.")] = 1.5,
    objective_ratio: Annotated[
        float, Option(help="The factor by which an objective may grow, if no gap is known.")
    ] = 1.005,
    time_ratio: Annotated[float, Option(help="The factor by which a step's time may grow.")] = 2,
    floor: Annotated[float, Option(help="A change of fewer nats than this never counts.")] = 1e-5,
    require_times: Annotated[
        bool,
        Option(
            "--require-times/--ignore-times",
            help="Whether times count. If so, it fails where they cannot be compared.",
        ),
    ] = True,
    markdown: Annotated[
        bool, Option("--markdown", help="Print a comment for a pull request.")
    ] = False,
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Compare two results folders, and exit 1 on a regression."""
    from ..analysis import regressions

    if markdown and json:
        raise InputError("give --markdown or --json, not both")
    limits = regressions.Limits(ratio, objective_ratio, time_ratio, floor, require_times)
    changes = regressions.compare_folders(old, new, limits, o.open_registry(registry))
    count = sum(bool(change.regressions) for change in changes)
    summary = f"{count or 'No'} regression{'' if count == 1 else 's'} in {len(changes)} compared"
    untimed = sum("untimed" in change.regressions for change in changes)
    if untimed:
        summary += f"; the times of {untimed} could not be compared"
    rules = (
        f"A change counts if it is beyond the spread between seeds and over {floor:g} nats, and a "
        f"gap grows by a ratio of {ratio:g} or an objective by {objective_ratio:g}. "
    )
    rules += (
        f"So does a step's time that grows by {time_ratio:g}."
        if require_times
        else "Times are ignored."
    )
    tasks = _tasks(changes)
    rows = [_row(task, change) for task, change in zip(tasks, changes, strict=True)]
    notes = [
        f"{task}, {change.solver}: {note}"
        for task, change in zip(tasks, changes, strict=True)
        for note in change.notes
    ]
    if json:
        found = [asdict(change) for change in changes]
        o.print_json({"regressions": count, "limits": asdict(limits), "changes": found})
    elif markdown:
        print(f"**{summary}**\n\n{escaping.markdown_table(HEADER, rows, TEXT)}")
        print("".join(f"- {escaping.markdown(note)}\n" for note in notes) + f"\n{rules}")
    else:
        show_table(HEADER, rows, TEXT)
        for note in notes:
            show(note, "yellow")
        show(rules, "dim")
        show(summary, "bold")
    if count:
        raise Exit(1)


def _tasks(changes: list["Change"]) -> list[str]:
    """Samples and budget are named only where they tell tasks apart."""
    samples_differ = len({change.samples for change in changes}) > 1
    budgets_differ = len({change.budget for change in changes}) > 1

    def name(change: "Change") -> str:
        parts = [f"{change.source} λ={change.lam:g}"]
        if samples_differ:
            parts.append(f"{change.samples:,} rows")
        if budgets_differ:
            parts.append(change.budget)
        return ", ".join(parts)

    return [name(change) for change in changes]


def _row(task: str, change: "Change") -> list[str]:
    form = ".3g" if change.measure == "gap" else "#.6g"
    scores = (
        "–" if value is None else formatted(value, form) for value in (change.old, change.new)
    )
    time = "–" if change.time_ratio is None else f"{change.time_ratio:.2f}×"
    return [task, change.solver, change.measure or "", *scores, time, change.verdict]
