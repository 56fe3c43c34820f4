"""The Python functions. docs/python.md is their manual."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .base.units import Unit
from .interface import Channel, InputError, Solution, Source, positive
from .records.credit import Credit
from .records.folders import read_folders
from .records.new_record import enter, untimed_record
from .records.schema import Record
from .records.store import Store
from .registry.lookup import BUILT_IN, Registry, SolverLike, SourceLike
from .scoring.channel import apply_channel
from .scoring.flags import judged
from .scoring.judge import Judge
from .scoring.networks.sandbox import one_sandbox
from .scoring.score import Score
from .scoring.solutions import checked

if TYPE_CHECKING:
    import pandas as pd

    Codec = str | os.PathLike[str] | pd.DataFrame | Callable[..., Any]

PathLike = str | os.PathLike[str]


def load_source(source: SourceLike, *, registry: PathLike | None = None) -> Source:
    """Open a source. No rows are drawn or downloaded until they are asked for.

    Args:
        source: a name from the registry, a definition as a mapping, the path of a data file or a
            folder, an array with samples along its first axis, or a DataFrame.
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        The source.

    Raises:
        InputError: if the name is unknown, the file is missing, or the definition is faulty.
    """
    return Registry(registry).source(source)


def catalogue(*, registry: PathLike | None = None) -> dict[str, dict[str, dict[str, Any]]]:
    """List what is registered, as `rdbench list --json` does.

    Args:
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        A mapping with `sources`, `solvers` and `suites`, each of which maps names to their facts.

    Raises:
        InputError: if the registry is faulty.
    """
    known = Registry(registry)
    listing: dict[str, dict[str, dict[str, Any]]] = {section: {} for section in known.entries}
    for name, (_, file) in known.entries["sources"].items():
        source = known.source(name)
        fields = ("kind", "distortion", "segment", "description", "licence", "citation")
        dim = source.dim if file == BUILT_IN else None  # a user's file is not read for it
        listing["sources"][name] = {"dim": dim} | {f: getattr(source, f) for f in fields}
    for name in known.entries["solvers"]:
        solver = known.solver(name)
        params = solver.signature.defaults | solver.entry.params
        listing["solvers"][name] = {"params": params, "description": solver.entry.description}
    for name in known.entries["suites"]:
        listing["suites"][name] = known.suite(name).model_dump(mode="json")
    return listing


def score(
    source: SourceLike,
    solution: Solution,
    lam: float,
    *,
    registry: PathLike | None = None,
    name: str | None = None,
    by: str | None = None,
    link: str | None = None,
    out: PathLike | None = None,
) -> Score:
    """Judge a solution on a source's held-out rows.

    Args:
        source: anything that `load_source` takes.
        solution: any type of solution. Its arrays may be numpy's, JAX's, torch's or CuPy's.
        lam: the slope λ, in nats per unit of distortion.
        registry: a YAML file of your own sources, solvers and suites.
        name: if given, the solution is stored, with an untimed record under this solver's name.
        by: the authors, for that record.
        link: the http or https address of the code or the paper, for that record.
        out: the folder of that record. By default, `runs`.

    Returns:
        The objective, the rate and the distortion, with the gap where the optimum is known.

    Raises:
        InputError: if the source is faulty, or the solution is invalid.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"cannot score {type(solution).__name__}; wrap points as Atoms(points)")
    judge = Judge(load_source(source, registry=registry), positive("lam", lam))
    if (out is not None or by or link) and name is None:
        raise InputError("a stored record needs its solver's name; add name=")
    given = apply_channel(solution, judge.test, 0) if isinstance(solution, Channel) else solution
    credit = None if name is None else Credit(name, by, link)
    valid = checked(given, judge.source.shape)
    with one_sandbox():
        valid, choice = judge.completed(valid)
        if choice:
            logging.getLogger("rdbench").warning("%s", choice)
        if credit:
            found = enter(Store(out or "runs"), untimed_record(judge, valid, credit)).score
        else:
            found = judged(judge, valid)
    return found


def best(
    source: SourceLike, *folders: PathLike, registry: PathLike | None = None
) -> "pd.DataFrame":
    """Give a dataset's best known curve: the lowest checked objective at each slope.

    Args:
        source: anything that `load_source` takes. The published curves need no download.
        folders: results folders, whose records count beside the published ones. A record that
            would lead is scored again first, unless it was made on this machine.
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        A table by rising slope, with `lam`, `objective`, `objective_se`, `rate` and `distortion` as
            in a record; `bits` for each row and `mse`; and `solver`, `by`, `link` and `date`.
            It also has `bits_per_value`, and for whole images `bpp` and the mean `psnr`. What
            papers report is in the list `attrs["reported"]`, and for whole images the BD-rate
            against each, in percent, is in `attrs["bd_rates"]`.

    Raises:
        InputError: if the source is synthetic, or a folder is missing.
    """
    import pandas as pd

    from .analysis import best_known
    from .analysis.confirmation import Confirmer
    from .analysis.reported import bd_rates, per_value, reported_points

    known = Registry(registry)
    stored = read_folders(map(Path, folders))
    found = known.source(source)
    holders = best_known.curve_of(found, stored, Confirmer(known)).holders
    columns = [*best_known.FIELDS, *per_value(found, 0, None)]
    frame = pd.DataFrame([best_known.summary(each, found) for each in holders], columns=columns)
    reported = reported_points(found, known)
    frame.attrs["reported"] = [point.summary(found) for point in reported]
    differences = bd_rates(
        [(each.score.rate, each.psnr) for each in holders if each.psnr], reported
    )
    frame.attrs["bd_rates"] = {name: 100 * each.share for name, each in differences.items()}
    return frame


def run(
    suite: str | None = None,
    *,
    source: SourceLike | Sequence[SourceLike] = (),
    lam: float | Sequence[float] = (),
    solver: SolverLike | Sequence[SolverLike] = (),
    params: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    seconds: float | None = None,
    steps: int | None = None,
    samples: int | None = None,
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
        suite: the name of a suite. It brings its own sources and slopes, and the other arguments
            override the rest of it.
        source: one source or several, each as `load_source` takes it.
        lam: one slope or several.
        solver: one solver or several, each a name, `"file.py:function"` or a function. By
            default, every registered solver.
        params: the solvers' parameters. `"n"` sets that of each solver that has one, and
            `"wgd.n"` that of one solver.
        seeds: how many seeds to run, counted from 0. By default, one.
        seconds: each run's budget. By default, 10.
        steps: a budget in steps, instead of `seconds`.
        samples: how many rows to train on. By default 100,000, or a whole dataset.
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
        A table with the record of one run in each row.

    Raises:
        InputError: if the request is faulty, or a source cannot be read.
        Incomplete: if some runs left no record, as when a worker is lost.
    """
    from .registry.plan import Selection, plan
    from .running.resources import Resources
    from .running.resuming import Resume
    from .running.schedule import complete

    selection = Selection(
        suite=suite,
        sources=_several(source),
        lams=_several(lam.tolist() if isinstance(lam, np.ndarray) else lam),
        solvers=_several(solver),
        params=params or {},
        seeds=seeds,
        seconds=seconds,
        steps=steps,
        samples=samples,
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
    return _frame(complete(runs, Resume(Store(out), force, retry_failed), resources))


def curve(
    source: SourceLike,
    *,
    seconds: float = 60,
    mse: float | None = None,
    bits: float | None = None,
    against: "Codec | Sequence[Codec] | None" = None,
    peak: float | None = None,
    seed: int = 0,
    device: str = "auto",
    threads: int | None = None,
    registry: PathLike | None = None,
) -> "pd.DataFrame":
    """Estimate the whole curve R(D) of a source, or one point of it.

    Args:
        source: anything that `load_source` takes.
        seconds: the whole budget.
        mse: find only the rate at this mean squared error, or a finite source's mean cost.
        bits: find only the error at this many bits for each row.
        against: one codec or a list of them. Each is the name of a real one, such as `"avif"` or
            `"sperr"`; a function `codec(train, rows)` that yields `(size, reproduction)` for each
            setting; or a table of points, as a file or a DataFrame. docs/codecs.md says more.
        peak: the peak value that `psnr` refers to. For images it is 1 by default.
        seed: for the training rows and the solvers.
        device: `"auto"`, `"cpu"`, `"cuda"` or `"cuda:N"`.
        threads: the most that it may use. By default, one for each core.
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        A table of points, by rising rate. Each setting of a codec follows, with `codec`, `bits`,
            `mse` and its verdict. The warnings are logged, and kept in `attrs["warnings"]`; a codec
            that fails is among them. For whole images, `attrs["bd_rates"]` has the BD-rate against
            each reported curve, in percent.

    Raises:
        InputError: if a file is faulty, the source is constant, or the target is out of reach.
        Incomplete: if the solvers' process dies.
    """
    import pandas as pd

    from .curves.estimate import Question, trace_curve
    from .curves.output import against_reported, rows, warnings
    from .running.resources import Resources

    known = Registry(registry)
    question = Question(
        seconds=seconds,
        mse=mse,
        bits=bits,
        against=[] if against is None else _several(against),
        peak=peak,
        seed=seed,
        resources=Resources(device=device, threads=threads),
    )
    found = trace_curve(known.source(source), known, question)
    frame = pd.DataFrame(rows(found, found.result))
    frame.attrs["warnings"] = warnings(found, "bits") + found.failures
    frame.attrs["bd_rates"] = {
        name: 100 * each.share for name, each in against_reported(found).items()
    }
    for warning in frame.attrs["warnings"]:
        logging.getLogger("rdbench").warning("%s", warning)
    return frame


def plot(
    source: SourceLike,
    *folders: PathLike,
    out: PathLike,
    solver: str | Sequence[str] = (),
    lam: float | Sequence[float] = (),
    sweep: str | None = None,
    units: Unit = "nats",
    registry: PathLike | None = None,
) -> "pd.DataFrame":
    """Draw solvers, the best known curve or the truth, and reported results in one figure.

    Args:
        source: anything that `load_source` takes.
        folders: the results folders of your runs.
        out: a .pdf, .svg or .png file. The numbers go beside it, in a .csv and a .tex file.
        solver: names of solvers, or of some of their lines, as `"wgd, n=20"`. By default, all.
        lam: the slopes whose runs are drawn. By default, all.
        sweep: draw the gap, or else the objective, against this: the name of a parameter, or
            `"samples"`, `"seconds"` or `"lam"`.
        units: `"nats"`, or `"bits"` with the mean squared error.
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        The table that the .csv file has, with a row for each point.

    Raises:
        InputError: if there is nothing to draw, or the numbers would replace a file of yours.
        Incomplete: if the figure cannot be drawn. The numbers are saved even then.
    """
    import pandas as pd

    from .report.plot import Choice, plot_of
    from .report.plot_files import PlotFiles

    files = PlotFiles.free(Path(out))
    known = Registry(registry)
    choice = Choice(_several(solver), _several(lam), sweep, units)
    drawn = plot_of(known.source(source), [Path(each) for each in folders], known, choice)
    files.save(drawn)
    return pd.DataFrame(drawn.chart.rows)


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

    from .analysis.regressions import Limits, compare_folders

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
        A table with one record in each row. A damaged record is left out, with a warning.

    Raises:
        InputError: if there is no such folder.
    """
    return _frame(read_folders([Path(folder)]).records)


def _frame(records: list[Record]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame([r.model_dump() for r in records], columns=list(Record.model_fields))
    numbers = [name for name, f in Record.model_fields.items() if f.annotation == float | None]
    return frame.astype(dict.fromkeys(numbers, float))


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]
