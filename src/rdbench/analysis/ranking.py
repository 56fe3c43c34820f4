"""One task's ranking: who is ahead, and who cannot be told apart."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from ..base.grouping import grouped
from ..base.units import plural
from ..identity.runs import Task
from ..records.schema import Record, TracePoint
from ..registry.entries import Budget
from ..scoring.judge import Gap
from .intervals import margin, margin_of_difference
from .labels import code_versions, labeller
from .origins import by_origin

GAP_FLOOR = 1e-9  # of a logarithmic axis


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
        """Whether it has an objective that belongs in a figure, even if a self-reported one."""
        return not self.faults and "leak" not in self.flags

    @property
    def is_sound(self) -> bool:
        """Whether its objective can be taken for an upper bound."""
        return self.is_drawable and not self.self_reported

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


def entries_by_task(records: list[Record]) -> dict[Task, list[TaskEntry]]:
    """Each task's entries in every setting, best first."""
    origins = grouped(records, lambda record: record.origin)
    versions = {same[0].origin: code_versions(same) for same in origins}
    found = {}
    for task in grouped(records, lambda record: record.task):
        entries: list[TaskEntry] = []
        for namesakes in grouped(task, lambda record: record.solver):
            for suffix, own in by_origin(namesakes):
                entries += _entries(own, versions[own[0].origin], suffix, namesakes)
        found[task[0].task] = sorted(entries, key=lambda entry: (entry.objective, entry.label))
    return dict(sorted(found.items()))


def _entries(
    records: list[Record], version: Callable[[Record], str], suffix: str, namesakes: list[Record]
) -> Iterator[TaskEntry]:
    """One solver's entries in one folder. A `suffix` tells them from those of its namesakes."""
    label = labeller(records, version, namesakes if suffix else ())
    for own in grouped(records, lambda r: (r.entrant, version(r), Setting.of(r))):
        own.sort(key=lambda record: record.seed)
        yield TaskEntry(label(own[0]) + suffix, own, Setting.of(own[0]), version(own[0]))


def places(entries: Iterable[TaskEntry]) -> dict[TaskEntry, Place]:
    """An entry ties with the best of its group unless it is surely behind. A failure has none."""
    groups: list[list[TaskEntry]] = []
    for entry in sorted((e for e in entries if not e.faults), key=lambda e: e.objective):
        if groups and entry.interval(groups[-1][0])[0] <= 0:
            groups[-1].append(entry)
        else:
            groups.append([entry])
    found: dict[TaskEntry, Place] = {}
    for group in groups:
        found |= dict.fromkeys(group, Place(len(found) + 1, len(found) + len(group)))
    return found


def by_setting(entries: list[TaskEntry]) -> list[list[TaskEntry]]:
    """Timed settings first; then those with the most checked solvers, solvers and runs."""

    def size(same: list[TaskEntry]) -> tuple[bool, int, int, int]:
        checked = {entry.first.solver for entry in same if entry.is_sound}
        solvers = {entry.first.solver for entry in same}
        runs = sum(len(entry.records) for entry in same)
        return bool(same[0].setting.budget.seconds), len(checked), len(solvers), runs

    return sorted(grouped(entries, lambda entry: entry.setting), key=size, reverse=True)


def resolved(gap: float | None, record: Record) -> float:
    """A gap in the course of this run, as a logarithmic axis can show it."""
    assert gap is not None
    return Gap(gap, record.score.known_gap.error).resolved(GAP_FLOOR)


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
