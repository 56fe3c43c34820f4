"""One task's ranking, with bootstrap intervals over seeds and paired held-out blocks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from ..base.grouping import grouped
from ..interface import Array
from ..records.schema import Record, TracePoint
from ..registry.entries import Budget
from .labels import labeller

GAP_FLOOR = 1e-9  # of a logarithmic axis
DRAWS = 1000
TAILS = (2.5, 97.5)


class Task(NamedTuple):
    source: str
    lam: float
    samples: int
    source_key: str

    @classmethod
    def of(cls, record: Record) -> "Task":
        return cls(record.source, record.lam, record.samples, record.source_key)

    def __str__(self) -> str:
        return f"{self.source}, λ = {self.lam:g}"


class Setting(NamedTuple):
    """Only runs with the same setting are ranked against each other, and only if it is timed."""

    budget: Budget
    hardware: tuple[str, int | None, str | None]

    @classmethod
    def of(cls, record: Record) -> "Setting":
        return cls(record.budget, record.hardware)

    def __str__(self) -> str:
        cpu, threads, gpu = self.hardware
        if threads is None:
            return str(self.budget)
        return f"{self.budget} on {gpu or cpu}, {threads} thread{'s' * (threads > 1)}"


@dataclass(frozen=True, eq=False)
class Entry:
    """One solver with one set of parameters on one task, over its seeds."""

    label: str
    records: list[Record]
    setting: Setting

    @property
    def faults(self) -> list[Record]:
        return [record for record in self.records if record.status != "ok"]

    @property
    def flags(self) -> list[str]:
        return sorted({flag for record in self.records for flag in record.flags})

    @property
    def has_traces(self) -> bool:
        return not self.faults and bool(self.first.trace)

    def mean(self, field: str) -> float:
        return fmean(getattr(record, field) or 0 for record in self.records)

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

    @cached_property
    def draws(self) -> Array:
        """The objective over resampled seeds and blocks. Like entries get like resamples."""
        records = self.records
        draws = self.objective + _resampled([r.objective or 0 for r in records], None, stream=0)
        sizes = self.first.block_sizes
        if len(sizes) > 1:
            blocks = np.mean([r.blocks for r in records if r.block_sizes == sizes], axis=0)
            return np.asarray(draws + _resampled(blocks, sizes, stream=1))
        noise = np.random.default_rng(2).standard_normal(DRAWS)
        return np.asarray(draws + self.mean("objective_se") * noise)

    def seconds_until(self, there: Callable[[Record, TracePoint], bool]) -> float:
        """The first checkpoint that is there, as a median over seeds; infinite if there is none."""
        return median(
            min((point.seconds for point in run.trace if there(run, point)), default=np.inf)
            for run in self.records
        )

    def interval(self, other: "Entry | None" = None) -> tuple[float, float]:
        """Of the objective, or of its excess over another entry's."""
        low, high = np.percentile(self.draws - (other.draws if other else 0), TAILS)
        return float(low), float(high)


@dataclass(frozen=True)
class Place:
    first: int
    last: int

    @property
    def mean(self) -> float:
        return (self.first + self.last) / 2

    def __str__(self) -> str:
        return f"{self.first}{'=' * (self.last > self.first)}"


def entries_by_task(records: Iterable[Record]) -> dict[Task, list[Entry]]:
    """Each task's entries in every setting, best first."""
    found = {}
    for task in grouped(records, Task.of):
        label = labeller(task)
        entries = [
            Entry(label(own[0]), sorted(own, key=lambda r: r.seed), Setting.of(own[0]))
            for own in grouped(task, lambda record: (record.entrant, Setting.of(record)))
        ]
        found[Task.of(task[0])] = sorted(entries, key=lambda e: (e.objective, e.label))
    return dict(sorted(found.items()))


def places(entries: Iterable[Entry]) -> dict[Entry, Place]:
    """An entry ties with the best of its group unless it is surely behind. A failure has none."""
    groups: list[list[Entry]] = []
    for entry in sorted((e for e in entries if not e.faults), key=lambda e: e.objective):
        if groups and entry.interval(groups[-1][0])[0] <= 0:
            groups[-1].append(entry)
        else:
            groups.append([entry])
    found: dict[Entry, Place] = {}
    for group in groups:
        found |= dict.fromkeys(group, Place(len(found) + 1, len(found) + len(group)))
    return found


def main_setting(entries: list[Entry]) -> Setting | None:
    """The timed setting with the most solvers, then the most runs."""
    timed = grouped((e for e in entries if e.setting.budget.seconds), lambda entry: entry.setting)

    def size(same: list[Entry]) -> tuple[int, int]:
        return len({e.first.solver for e in same}), sum(len(e.records) for e in same)

    return max(timed, key=size)[0].setting if timed else None


def _resampled(values: Array | list[float], sizes: list[int] | None, stream: int) -> Array:
    """How the mean moves. It is widened, for a plain bootstrap of few values is too narrow."""
    count = len(values)
    picks = np.random.default_rng(stream).integers(count, size=(DRAWS, count))
    weights = np.asarray(sizes or np.ones(count))
    means = np.average(np.asarray(values)[picks], axis=1, weights=weights[picks])
    widening = (count / max(count - 1, 1)) ** 0.5
    return np.asarray(widening * (means - np.average(values, weights=weights)))


def resolved(gap: float | None, record: Record) -> float:
    """A gap, but no less than the run's standard error, below which it would show only noise."""
    return max(gap or 0, record.gap_se or 0, GAP_FLOOR)
