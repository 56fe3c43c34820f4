"""One task's ranking: who is ahead, and who cannot be told apart."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median
from typing import NamedTuple, TypeVar

import numpy as np

from ..base.grouping import grouped
from ..base.units import plural
from ..identity.runs import Task
from ..records.latest import ANONYMOUS
from ..records.schema import Record, TracePoint
from ..registry.entries import Budget
from ..scoring.score import Gap
from .counting import SELF_REPORTED, why_it_does_not_count
from .intervals import margin, margin_of_difference
from .labels import code_versions, folder_marks, labeller

GAP_FLOOR = 1e-9  # of a logarithmic axis
OLDER_CODE = "its solver has been edited since"

T = TypeVar("T")


class Setting(NamedTuple):
    """Only runs with the same setting are ranked against each other, and only if it is timed."""

    budget: Budget
    hardware: tuple[str, int | None, str | None]

    @classmethod
    def of(cls, record: Record) -> "Setting":
        return cls(record.budget, record.hardware)

    @property
    def machine(self) -> str:
        """Empty for a solution that was handed in."""
        cpu, threads, gpu = self.hardware
        return "" if threads is None else f"{gpu or cpu}, {plural(threads, 'thread')}"

    def __str__(self) -> str:
        return f"{self.budget} on {self.machine}" if self.machine else str(self.budget)


@dataclass(frozen=True, eq=False)
class TaskEntry:
    """One solver with one code and one set of parameters, on one task, over its seeds."""

    label: str
    records: list[Record]
    setting: Setting
    code: str
    """Tells apart the versions of one solver."""
    is_older: bool = False
    """Whether its entrant has since run this task with other code."""

    @property
    def entrant(self) -> Hashable:
        return entrant_of(self.first)

    @cached_property
    def objection(self) -> str | None:
        """Why it has no place in a ranking."""
        reasons = filter(None, map(why_it_does_not_count, self.records))
        return next(reasons, OLDER_CODE if self.is_older else None)

    @property
    def faults(self) -> list[Record]:
        return [record for record in self.records if record.status != "ok"]

    @property
    def flags(self) -> list[str]:
        return sorted({flag for record in self.records for flag in record.flags})

    @property
    def self_reported(self) -> bool:
        return "self-reported" in self.flags

    @property
    def is_drawable(self) -> bool:
        """Whether it belongs in a figure. A self-reported rate is drawn, and marked as such."""
        return {*map(why_it_does_not_count, self.records)} <= {None, SELF_REPORTED}

    @property
    def shortfall(self) -> str:
        """One or two words for why it has no place, as in a cell of a table."""
        if self.faults:
            return self.faults[0].status
        return next(
            (flag for flag in ("leak", "self-reported") if flag in self.flags), "too few seeds"
        )

    @property
    def order(self) -> tuple[bool, float, str]:
        """Best first, and those that have no place last."""
        return self.objection is not None, self.objective, self.label

    @property
    def has_traces(self) -> bool:
        return not self.faults and bool(self.first.trace)

    @property
    def verifiable(self) -> str:
        """How many of its runs have a solution that can be had, as in 2 of 3."""
        return f"{sum(record.has_solution for record in self.records)} of {len(self.records)}"

    def mean(self, field: str) -> float:
        return fmean(getattr(record, field) for record in self.records)

    @property
    def first(self) -> Record:
        return self.records[0]

    @cached_property
    def objective(self) -> float:
        return np.inf if self.faults else self.mean("objective")

    @property
    def plotted(self) -> float:
        """The mean gap, or else the objective, as a logarithmic axis can show it."""
        if self.first.gap is None:
            return max(self.objective, GAP_FLOOR)
        return resolved(self.mean("gap"), self.first)

    def seconds_until(self, there: Callable[[Record, TracePoint], bool]) -> float:
        """The first checkpoint that is there, as a median over seeds; infinite if there is none."""
        return median(
            min((point.seconds for point in run.trace if there(run, point)), default=np.inf)
            for run in self.records
        )

    def interval(self, other: "TaskEntry | None" = None) -> tuple[float, float]:
        """The 95% interval of the objective, or of its excess over another entry's."""
        if other is None:
            middle = self.objective
            half = margin(self.records)
        else:
            middle = self.objective - other.objective
            half = 0.0 if other is self else margin_of_difference(self.records, other.records)
        return middle - half, middle + half


@dataclass(frozen=True)
class Place:
    first: int
    last: int

    @property
    def mean(self) -> float:
        return (self.first + self.last) / 2

    def __str__(self) -> str:
        return f"{self.first}=" if self.last > self.first else str(self.first)


def entrant_of(record: Record) -> Hashable:
    """An entrant is a folder, a name and its parameters. A function without a name is its code."""
    return record.origin, record.entrant, record.solver == ANONYMOUS and record.solver_key


def entries_by_task(records: list[Record]) -> dict[Task, list[TaskEntry]]:
    """Each task's entries in every setting, in their `order`."""
    origins = grouped(records, lambda record: record.origin)
    versions = {same[0].origin: code_versions(same) for same in origins}
    found = {}
    for task in grouped(records, lambda record: record.task):
        entries: list[TaskEntry] = []
        for namesakes in grouped(task, lambda record: record.solver):
            marks = folder_marks(namesakes)
            for same in grouped(namesakes, lambda record: record.origin):
                origin = same[0].origin
                entries += _entries(same, versions[origin], marks[origin], namesakes)
        found[task[0].task] = sorted(entries, key=lambda entry: entry.order)
    return dict(sorted(found.items()))


def _entries(
    records: list[Record], version: Callable[[Record], str], mark: str, namesakes: list[Record]
) -> Iterator[TaskEntry]:
    """One solver's entries in one folder. A `mark` tells them from those of its namesakes."""
    label = labeller(records, version, namesakes if mark else ())
    for runs in grouped(records, lambda record: (entrant_of(record), Setting.of(record))):
        latest = version(max(runs, key=lambda record: record.last_asked))
        for seeds in grouped(sorted(runs, key=lambda record: record.seed), version):
            code = version(seeds[0])
            name = label(seeds[0]) + mark
            yield TaskEntry(name, seeds, Setting.of(seeds[0]), code, is_older=code != latest)


def behind_the_best(entries: list[TaskEntry]) -> dict[TaskEntry, tuple[float, float]]:
    """Of one task's scored entries: the paired interval of each one's excess over the best."""
    scored = sorted((entry for entry in entries if not entry.faults), key=lambda e: e.order)
    return {entry: entry.interval(scored[0]) for entry in scored}


def places(entries: Iterable[TaskEntry]) -> dict[TaskEntry, Place]:
    """The places of those entries that count."""
    counted = sorted((e for e in entries if not e.objection), key=lambda e: e.objective)
    return with_ties(counted, lambda entry, rival: entry.interval(rival)[0] > 0)


def with_ties(best_first: list[T], is_surely_behind: Callable[[T, T], bool]) -> dict[T, Place]:
    """Each ties with the first of the group above it, unless it is surely behind that one."""
    groups: list[list[T]] = []
    for each in best_first:
        if groups and not is_surely_behind(each, groups[-1][0]):
            groups[-1].append(each)
        else:
            groups.append([each])
    found: dict[T, Place] = {}
    for group in groups:
        found |= dict.fromkeys(group, Place(len(found) + 1, len(found) + len(group)))
    return found


def has_one_seed(entries: Iterable[TaskEntry]) -> bool:
    """Whether a ranking of these says nothing of the methods, but only of their solutions."""
    return any(len(entry.records) == 1 for entry in entries)


def by_setting(entries: list[TaskEntry]) -> list[list[TaskEntry]]:
    """Timed settings first; then those with the most checked solvers, solvers and runs."""

    def size(same: list[TaskEntry]) -> tuple[bool, int, int, int]:
        checked = {entry.first.solver for entry in same if not entry.objection}
        solvers = {entry.first.solver for entry in same}
        runs = sum(len(entry.records) for entry in same)
        return bool(same[0].setting.budget.seconds), len(checked), len(solvers), runs

    return sorted(grouped(entries, lambda entry: entry.setting), key=size, reverse=True)


def resolved(gap: float | None, record: Record) -> float:
    """A gap in the course of this run, as a logarithmic axis can show it."""
    assert gap is not None
    error = record.score.known_gap.error if record.status == "ok" else 0.0
    return Gap(gap, error).resolved(GAP_FLOOR)


def task_names(tasks: Iterable[Task]) -> list[str]:
    """The samples, and then the rows, are named only where they tell two tasks apart."""
    tasks = list(tasks)
    at_slope = Counter((task.source, task.lam) for task in tasks)
    at_size = Counter((task.source, task.lam, task.samples) for task in tasks)

    def name(task: Task) -> str:
        parts = [str(task)]
        of_same_size = at_size[task.source, task.lam, task.samples]
        if at_slope[task.source, task.lam] > of_same_size:
            parts.append(f"{task.samples:,} samples")
        if of_same_size > 1:
            key = task.rows_key or task.source_key
            parts.append(f"rows #{key[:6]}")
        return ", ".join(parts)

    return [name(task) for task in tasks]
