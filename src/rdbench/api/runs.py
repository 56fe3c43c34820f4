"""Running solvers, reading their records, and comparing two folders of them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..interface import Reproduction
from ..registry.lookup import Registry, SolverLike, SourceLike
from .arguments import PathLike, grid_of, numbers, several

if TYPE_CHECKING:
    import pandas as pd

    from ..records.schema import Record


def run(
    suite: str | None = None,
    *,
    source: SourceLike | Sequence[SourceLike] = (),
    lam: float | Sequence[float] = (),
    solver: SolverLike | Sequence[SolverLike] = (),
    params: Mapping[str, Any] | None = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    seeds: int | None = None,
    seconds: float | Sequence[float] | None = None,
    steps: int | Sequence[int] | None = None,
    samples: int | Sequence[int] | None = None,
    start: Reproduction | PathLike | None = None,
    debug: bool = False,
    out: PathLike = "runs",
    registry: PathLike | None = None,
    force: bool = False,
    retry_failed: bool = False,
    device: str = "auto",
    jobs: int = 1,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    time_limit: float | None = None,
    scheduler: str | None = None,
    slurm: PathLike | None = None,
    executor: Executor | None = None,
) -> "pd.DataFrame":
    """Run a suite, or each solver on each source at each slope; then judge and store each run.

    A run that is already stored in `out` is read and not repeated. A solver that fails raises
    nothing here: its row has the `status` and the `reason`.

    Args:
        suite: the name of a suite. `source` and `lam` then choose among its tasks, and the other
            arguments override the rest of it.
        source: one source or several, each as `load_source` takes it.
        lam: one slope or several.
        solver: one solver or several, each a name, `"file.py:function"` or a function. By
            default, every registered solver.
        params: the solvers' parameters. `"n"` sets that of each solver that has one, and
            `"wgd.n"` that of one solver.
        grid: several values for each of some parameters. Every combination is run.
        seeds: how many seeds to run, counted from 0. By default, one.
        seconds: each run's budget, or several. By default, 10.
        steps: a budget in steps, instead of `seconds`.
        samples: how many rows to train on, or several sizes. By default 100,000, or a whole
            dataset.
        start: a solution or its file, which the solvers get as `problem.start`.
        debug: whether to call the solvers in this process, and store nothing. A solver's error is
            then raised here.
        out: the folder of the records.
        registry: a YAML file of your own sources, solvers and suites.
        force: whether to repeat runs that are stored.
        retry_failed: whether to repeat stored runs that failed. `contended` ones always are.
        device: `"auto"`, `"cpu"`, `"cuda"` or `"cuda:N"`.
        jobs: how many runs go at a time. They divide the cores and the memory.
        threads: the threads of each run. By default, all of its cores.
        memory_limit: for each run, in bytes or as in `"4GB"`.
        time_limit: the wall seconds after which a solver's process is killed.
        scheduler: the address of a Dask scheduler to run on.
        slurm: a file of settings with which to start workers on Slurm.
        executor: any other executor to run on.

    Returns:
        A table with the record of one run in each row, as `load_results` gives it.

    Raises:
        InputError: if the request is faulty, or a source cannot be read.
        Incomplete: if some runs left no record, as when a worker is lost.
    """
    from ..records.store import Store
    from ..registry.plan import Selection, plan
    from ..running import schedule
    from ..running.resources import Resources
    from ..running.resuming import Resume

    selection = Selection(
        suite=suite,
        sources=several(source),
        lams=numbers(lam),
        solvers=several(solver),
        grid=grid_of(params, grid),
        seeds=seeds,
        seconds=numbers(seconds),
        steps=numbers(steps),
        samples=numbers(samples),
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
        executor=executor,
    )
    runs = plan(Registry(registry), selection)
    if not debug:
        return _frame(schedule.complete(runs, Resume(Store(out), force, retry_failed), resources))
    try:
        return _frame(list(schedule.debug(runs, resources)))
    except schedule.SolverError as wrapped:
        error = wrapped.error
    raise error


def compare(
    old: PathLike,
    new: PathLike,
    *,
    ratio: float = 1.5,
    objective_ratio: float = 1.005,
    time_ratio: float = 2,
    floor: float = 1e-5,
    require_times: bool = True,
    registry: PathLike | None = None,
) -> "pd.DataFrame":
    """Find the regressions between two results folders.

    Args:
        old: the folder of the good version.
        new: the folder of the version to check.
        ratio: by which a gap may grow.
        objective_ratio: by which an objective may grow, where no gap is known.
        time_ratio: by which the time of a step may grow.
        floor: a change in nats that never counts.
        require_times: whether times count. Then those that cannot be compared are a regression
            too. `False` is the command's `--ignore-times`.
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        A table with a row for each task and solver. `regression` is a boolean, and `verdict` says
            which kind. `old` and `new` are the gaps or the objectives, as `measure` says.
            `time_ratio` is by the `clock`, which is `"wall"`, `"cpu"` or missing.

    Raises:
        InputError: if a folder is missing, or `old` holds no records.
    """
    import pandas as pd

    from ..analysis.regressions import Limits, compare_folders

    limits = Limits(ratio, objective_ratio, time_ratio, floor, require_times)
    changes = compare_folders(Path(old), Path(new), limits, Registry(registry))
    return pd.DataFrame(
        asdict(change) | {"regression": bool(change.regressions), "verdict": change.verdict}
        for change in changes
    )


def load_results(folder: PathLike) -> "pd.DataFrame":
    """Read the records that no newer one in their folder has replaced. None is scored again.

    Args:
        folder: a results folder. The results folders inside it are read too.

    Returns:
        A table with one record in each row. A damaged record is left out, with a warning. `path`
            is the solution's file. `behind` is how far the mean over the solver's seeds is above
            the task's best in this table, with the paired 95% interval `behind_low` to
            `behind_high`.

    Raises:
        InputError: if there is no such folder.
    """
    from ..records.folders import read_folders

    return _frame(read_folders([Path(folder)]).records)


def _frame(records: list["Record"]) -> "pd.DataFrame":
    import pandas as pd

    from ..analysis.ranking import behind_the_best, entries_by_task
    from ..records.schema import Record

    behind = {
        id(record): {"behind": (low + high) / 2, "behind_low": low, "behind_high": high}
        for entries in entries_by_task(records).values()
        for entry, (low, high) in behind_the_best(entries).items()
        for record in entry.records
    }
    rows = [
        record.model_dump() | behind.get(id(record), {}) | {"path": record.solution_place}
        for record in records
    ]
    floats = [name for name, f in Record.model_fields.items() if f.annotation == float | None]
    paired = ["behind", "behind_low", "behind_high"]
    frame = pd.DataFrame(rows, columns=[*Record.model_fields, *paired, "path"])
    return frame.astype(dict.fromkeys(floats + paired, float))
