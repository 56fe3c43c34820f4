"""The command that runs solvers and ranks them."""

import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ..base.escaping import printable
from ..base.units import Unit, duration
from ..report.terminal import show, show_board, show_course, show_flags, show_ranking
from . import options as o

if TYPE_CHECKING:
    from ..records.schema import Record
    from ..registry.plan import Run
    from ..running.resources import Resources

FIGURE = "gap-against-time.png"


def run(
    suite: Annotated[
        str | None, Argument(help="A suite. --source and --lam choose a part of it.")
    ] = None,
    source: Annotated[list[str] | None, Option(help="A name or a data file. Repeatable.")] = None,
    lam: Annotated[list[float] | None, Option(help="A slope λ. Repeatable.")] = None,
    solver: Annotated[
        list[str] | None, Option(help="A name or file.py:function. Repeatable (default: all).")
    ] = None,
    set_: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="[SOLVER.]KEY=VALUE", help="A solver's parameter. Repeat it to sweep."
        ),
    ] = None,
    seeds: Annotated[int | None, Option(help="Run seeds 0 to N − 1 (default: 1).")] = None,
    seconds: Annotated[
        list[float] | None, Option(help="Each run's budget (default: 10). Repeatable.")
    ] = None,
    steps: Annotated[
        list[int] | None, Option(help="A budget in steps, for the same numbers each time.")
    ] = None,
    samples: Annotated[
        list[int] | None,
        Option(help="Training rows (default: 100,000, or a whole dataset). Repeatable."),
    ] = None,
    start: Annotated[
        str | None, Option(metavar="FILE", help="A solution for the solvers to start from.")
    ] = None,
    debug: Annotated[
        bool, Option("--debug", help="Call the solver in this process, and store nothing.")
    ] = False,
    out: Annotated[Path, Option(help="The results folder.")] = Path("runs"),
    force: Annotated[bool, Option("--force", help="Run finished runs again.")] = False,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Run failed runs again.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only list what would run.")] = False,
    device: o.Device = "auto",
    jobs: Annotated[int, Option(help="How many runs at a time. They share the cores or GPUs.")] = 1,
    threads: Annotated[int | None, Option(help="Threads for each run.")] = None,
    memory_limit: Annotated[
        str | None, Option(help="The memory that each run may use, such as 4GB.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(help="Wall seconds after which a solver's process is killed.")
    ] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    slurm: Annotated[Path | None, Option(help="Start Slurm workers with these settings.")] = None,
    columns: o.Columns = None,
    holdout: o.Holdout = None,
    read: o.Read = None,
    units: o.UnitName = "nats",
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Run solvers, judge them, and rank them."""
    from ..analysis.leaderboard import Results
    from ..records.folders import StoredResults
    from ..records.schema import FAULTS
    from ..records.store import Store
    from ..registry.plan import Selection, plan
    from ..running.resources import Resources
    from ..running.resuming import Resume
    from ..running.schedule import complete, preview

    known = o.open_registry(registry)
    selection = Selection(
        suite=suite,
        sources=o.open_sources(known, source or [], columns, holdout, read),
        lams=lam or (),
        solvers=solver or (),
        grid=o.settings(set_, "--set"),
        seeds=seeds,
        seconds=seconds or (),
        steps=steps or (),
        samples=samples or (),
        start=start,
    )
    resources = Resources(
        device=device,
        jobs=jobs,
        threads=threads,
        memory_limit=memory_limit,
        time_limit=time_limit,
        scheduler=scheduler,
        slurm=slurm,
    )
    runs = plan(known, selection)
    resume = Resume(Store(out), force, retry_failed)
    if dry_run:
        return _show_preview(preview(runs, resume, resources), resources.width, json)

    def show_task(records: list["Record"]) -> None:
        if json:
            return
        results = Results(StoredResults(records=records), known)
        for task in results.tasks:
            show_ranking(results, task, units)

    if debug:
        records = _debugged(runs, resources, units, json)
        show_task(records)
    else:
        records = complete(runs, resume, resources, show_task)
        _show_results(records, resume.store.folder, registry, units, json)
    if any(record.status in FAULTS for record in records):
        raise Exit(1)


def _debugged(runs: list["Run"], resources: "Resources", units: Unit, json: bool) -> list["Record"]:
    """After a solver's error, a terminal gets the debugger's prompt at that line."""
    import pdb
    import traceback
    from bdb import BdbQuit

    from ..running.schedule import SolverError, debug

    records = []
    try:
        with redirect_stdout(sys.stderr if json else sys.stdout):
            for record in debug(runs, resources):
                records.append(record)
                show_course(record, units)
    except SolverError as wrapped:
        if not isinstance(wrapped.error, BdbQuit):
            traceback.print_exception(wrapped.error)
            if sys.stdin.isatty():
                pdb.post_mortem(wrapped.error.__traceback__)
        raise Exit(1) from None
    if json:
        o.print_json([record.model_dump(mode="json") for record in records])
    return records


def _show_results(
    records: list["Record"], folder: Path, registry: Path | None, units: Unit, json: bool
) -> None:
    from ..analysis.leaderboard import Results
    from ..records.folders import StoredResults, read_same_tasks
    from ..report.time_chart import save_panels

    known = o.open_registry(registry)
    in_folder = Results(read_same_tasks(folder, records), known) if len(records) > 1 else None
    results = Results(StoredResults(records=records), known, beside=in_folder)
    if json:
        o.print_json([r.model_dump(mode="json") | {"path": r.solution_place} for r in records])
    else:
        for board in results.boards if len(results.tasks) > 1 else ():
            show_board(results, board, units)
        show_flags(flag for record in records for flag in record.flags)
        show(f"records: {folder}", wrap=False)
    figure = save_panels(results, units, folder / FIGURE)
    if figure and not json:
        show(f"figure:  {figure}", wrap=False)
    if not json:
        more = ["--registry", str(registry)] if registry else []
        command = ["rdbench", "report", str(folder), "--out", str(folder / "site"), *more]
        show(f"report:  {shlex.join(command)}", wrap=False)


def _show_preview(runs: list[tuple["Run", bool]], width: int, json: bool) -> None:
    from ..running.progress import expected_seconds

    if json:
        return o.print_json(
            [
                {"source": run.source.name, "lam": run.lam, "solver": run.solver.name}
                | {"params": run.params, "seed": run.seed, "key": run.key, "done": done}
                | {"expected_seconds": 0 if done else expected_seconds([run])}
                for run, done in runs
            ]
        )
    for run, done in runs:
        params = " ".join(
            f"{key}={value}" for key, value in run.params.items() if value is not None
        )
        print(
            printable(f"{'done  ' if done else 'to run'}  {run}, {run.budget}  {params}".rstrip())
        )
    pending = [run for run, done in runs if not done]
    total = duration(expected_seconds(pending) / min(width, len(pending) or 1))
    steps = ", plus the time of the steps" if any(run.budget.steps for run in pending) else ""
    show(f"{len(runs) - len(pending):,} done, {len(pending):,} to run: about {total}{steps}")
