"""Benchmarks for asv, which track your solver over your own commits."""

import os
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

from .analysis.run_times import clock_for, seconds_by
from .base.escaping import slug
from .base.grouping import grouped
from .identity.digests import digest
from .interface import InputError
from .records.schema import Record
from .records.store import Store
from .registry.lookup import Registry, Solver
from .registry.plan import Run, Selection, plan
from .running.resources import Resources
from .running.resuming import Resume
from .running.schedule import complete
from .scoring.judge import VERSION

__all__ = ["track"]

# asv compares by ratio, so 0 must not be far from a value that is next to nothing.
_LEAST_NATS = 1e-6
_LEAST_SECONDS = 1e-6
_ALLOWANCE = 300.0  # seconds for a run, beyond its budget


def track(suite: str, solver: str, registry: str | os.PathLike[str] | None = None) -> type:
    """A class of asv benchmarks: a solver's gap, step time and peak memory on each task of a suite.

    Assign it to a name in a module of your `benchmarks` folder. Each run has one thread. A run
    that fails makes its benchmarks fail. Where no gap is known, the objective stands for it.

    Args:
        suite: the name of a suite, which gives the tasks, the seeds and the budget.
        solver: a name from the registry, or `"module:function"`. Its code must be in your package,
            because asv installs that at each commit.
        registry: a YAML file of your own sources, solvers and suites. A relative path starts at
            the folder of `asv.conf.json`.

    Returns:
        The class.

    Raises:
        InputError: if a name is unknown, or the solver is a file that asv does not install.
    """
    root = Path(os.environ.get("ASV_CONF_DIR", ""))
    known = Registry(None if registry is None else root / Path(registry).expanduser())
    runs = plan(known, Selection(suite=suite, solvers=[solver]))
    _check_is_installed(runs[0].solver)
    tasks = {_label(same[0], runs): same for same in grouped(runs, _task)}
    name = slug(f"{suite} {solver}").replace("-", "_")

    class Tracked:
        params = (list(tasks),)
        param_names = ("task",)
        version = digest([VERSION, [[run.source_key, *_task(run), run.seed] for run in runs]])
        timeout = max(sum(map(_patience, same)) for same in tasks.values())

        def setup_cache(self) -> Path:
            """A new folder for each commit. The first benchmark fills it for the others."""
            return Path.cwd()

        def setup(self, folder: Path, task: str) -> None:
            self.records = _finished(tasks[task], folder / name)

        def track_gap(self, *_: object) -> float:
            return geometric_mean(map(_gap, self.records))

        def track_step_time(self, *_: object) -> float:
            clock = clock_for(self.records) or "wall"
            steps = (seconds_by(clock, record) / (record.steps or 1) for record in self.records)
            return geometric_mean(max(seconds, _LEAST_SECONDS) for seconds in steps)

        def track_peak_memory(self, *_: object) -> float:
            return fmean(record.peak_memory or 1 for record in self.records)

    units = {"track_gap": "nats", "track_step_time": "seconds", "track_peak_memory": "bytes"}
    for method, unit in units.items():
        getattr(Tracked, method).unit = unit
    Tracked.__name__ = Tracked.__qualname__ = name
    return Tracked


def _check_is_installed(solver: Solver) -> None:
    builds_commits = os.environ.get("ASV_ENV_TYPE", "existing") != "existing"
    if builds_commits and solver.code.root is not None:
        raise InputError(
            f"{solver.name} is the file {solver.code.path}, so every commit would get today's "
            "code; put it in your package, and name it as module:function"
        )


def _task(run: Run) -> tuple[Any, ...]:
    return run.source.name, run.lam, run.samples, str(run.budget)


def _label(run: Run, runs: list[Run]) -> str:
    """The samples and the budget are named only where they tell tasks apart."""
    label = f"{run.source.name} lam={run.lam:g}"
    namesakes = {_task(other) for other in runs if _task(other)[:2] == _task(run)[:2]}
    return f"{label} samples={run.samples} {run.budget}" if len(namesakes) > 1 else label


def _patience(run: Run) -> float:
    return (run.budget.seconds or _ALLOWANCE) + _ALLOWANCE


def _finished(runs: list[Run], folder: Path) -> list[Record]:
    records = complete(runs, Resume(Store(folder), False, False), Resources(threads=1))
    for record in records:
        if record.status != "ok":
            raise RuntimeError(f"seed {record.seed}: {record.status}: {record.reason}")
    return records


def _gap(record: Record) -> float:
    if record.gap is None:
        return max(record.score.objective, _LEAST_NATS)
    return record.score.known_gap.resolved(_LEAST_NATS)
