"""The Python functions. docs/python.md is their manual."""

import logging
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .interface import Channel, InputError, Solution, Source, positive
from .records.folders import read_folders
from .records.schema import Record
from .records.store import Store
from .registry.lookup import BUILT_IN, Registry, SolverLike, SourceLike
from .scoring.channel import apply_channel
from .scoring.judge import Judge, Score

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


def load_source(source: SourceLike, *, registry: PathLike | None = None) -> Source:
    """A source from its name, its definition as a mapping, a data file's path or an array."""
    return Registry(registry).source(source)


def catalogue(*, registry: PathLike | None = None) -> dict[str, dict[str, dict[str, Any]]]:
    """The `sources`, `solvers` and `suites` by name, as `rdbench list` shows them."""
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
    source: SourceLike, solution: Solution, lam: float, *, registry: PathLike | None = None
) -> Score:
    """Judge a solution. Raises InputError if it is invalid."""
    if not isinstance(solution, Solution):
        raise InputError(f"cannot score {type(solution).__name__}; wrap points as Atoms(points)")
    judge = Judge(load_source(source, registry=registry), positive("lam", lam))
    if isinstance(solution, Channel):
        return judge.score(apply_channel(solution, judge.test, 0))
    return judge.score(solution)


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
    """Run a suite, or each solver on each source at each slope. Returns a row for each run."""
    from .registry.plan import Order, plan
    from .running.resources import Resources
    from .running.schedule import Resume, complete

    order = Order(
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
    runs = plan(Registry(registry), order)
    return _frame(complete(runs, Resume(Store(out), force, retry_failed), resources))


def curve(
    source: SourceLike,
    *,
    seconds: float = 60,
    mse: float | None = None,
    bits: float | None = None,
    seed: int = 0,
    device: str = "auto",
    registry: PathLike | None = None,
) -> "pd.DataFrame":
    """The points of R(D), by rising rate; with a target in `mse` or `bits`, that one point.

    Warnings are logged, and kept in the frame's `attrs["warnings"]`.
    """
    import pandas as pd

    from .curves.output import rows, warnings
    from .curves.sweep import trace_curve

    known = Registry(registry)
    found = trace_curve(
        known.source(source), known, seconds=seconds, mse=mse, bits=bits, seed=seed, device=device
    )
    frame = pd.DataFrame(rows(found, found.result))
    frame.attrs["warnings"] = warnings(found, "bits")
    for warning in frame.attrs["warnings"]:
        logging.getLogger("rdbench").warning("%s", warning)
    return frame


def load_results(folder: PathLike) -> "pd.DataFrame":
    """The records that count, a row for each. A damaged one is named in a warning."""
    return _frame(read_folders([Path(folder)]).records)


def _frame(records: list[Record]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame([r.model_dump() for r in records], columns=list(Record.model_fields))
    numbers = [name for name, f in Record.model_fields.items() if f.annotation == float | None]
    return frame.astype(dict.fromkeys(numbers, float))


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]
