"""Records grouped by task and ranked by their held-out objective."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from statistics import fmean, variance
from typing import TypeVar

from .records import Record

T = TypeVar("T")


@dataclass(frozen=True)
class Standing:
    """One solver with one set of parameters on one task, over its seeds."""

    label: str
    records: list[Record]

    @property
    def faults(self) -> list[Record]:
        return [record for record in self.records if record.status != "ok"]

    @property
    def flags(self) -> list[str]:
        return sorted({flag for record in self.records for flag in record.flags})

    def mean(self, field: str) -> float:
        return fmean(getattr(record, field) or 0 for record in self.records)

    def error(self, field: str) -> float:
        """The judge's error, which seeds share, with the error of the mean over seeds."""
        values = [getattr(record, field) for record in self.records]
        spread = variance(values) / len(values) if len(values) > 1 else 0
        return math.sqrt(self.mean(f"{field}_se") ** 2 + spread)


def rank(records: Iterable[Record]) -> list[list[Standing]]:
    """For each task its standings, best first. One with a seed that is not ok comes last."""
    tables = []
    for task in grouped(records, lambda record: record.task):
        entrants = grouped(task, lambda record: record.entrant)
        label = labeller(task)
        standings = [Standing(label(own[0]), own) for own in entrants]
        standings.sort(key=lambda s: math.inf if s.faults else s.mean("objective"))
        tables.append(standings)
    return tables


def task_names(tasks: Iterable[tuple[str, float, int]]) -> list[str]:
    """Of each source, slope and number of samples. That number is named only to tell two apart."""
    named = [(f"{source}, λ = {lam:g}", samples) for source, lam, samples in tasks]
    counts = Counter(name for name, _ in named)
    return [name + f", {samples:,} samples" * (counts[name] > 1) for name, samples in named]


def labeller(records: list[Record]) -> Callable[[Record], str]:
    """Names a record's solver, with the parameters that tell it from its namesakes."""
    varying = {same[0].solver: _varying(same) for same in grouped(records, lambda r: r.solver)}

    def label(record: Record) -> str:
        params = {key: record.params.get(key) for key in varying[record.solver]}
        return " ".join([record.solver, *(f"{k}={v}" for k, v in params.items() if v is not None)])

    return label


def _varying(records: list[Record]) -> list[str]:
    keys = sorted({key for record in records for key in record.params})
    return [key for key in keys if len({repr(record.params.get(key)) for record in records}) > 1]


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())
