"""A suite's overall ranking, by mean rank. docs/leaderboard.md gives the rules."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from statistics import fmean
from typing import Any

from ..base.digests import digest
from ..base.grouping import grouped
from ..interface import Source
from ..records.bound import Bound
from ..records.folders import StoredResults
from ..records.schema import Record
from ..registry.entries import Suite
from ..registry.lookup import Registry
from .ranking import Entry, Place, Setting, Task, entries_by_task, places


@dataclass
class Row:
    """One solver with one set of parameters, in one setting."""

    solver: str
    params: dict[str, Any]
    setting: Setting
    entries: dict[Task, Entry]
    places: dict[Task, Place] = field(default_factory=dict)
    """A task that it failed, skipped or ran with too few seeds has none."""

    @property
    def flags(self) -> list[str]:
        return sorted({flag for entry in self.entries.values() for flag in entry.flags})


@dataclass
class Board:
    name: str
    suite: Suite | None
    setting: Setting
    tasks: list[Task]
    counted: list[Task]
    rows: list[Row]
    beside: list[Row]
    """From other settings, each placed as if it alone had joined the rows."""

    def mean_rank(self, row: Row, tasks: list[Task]) -> float | None:
        last = len(self.rows) + (row.setting != self.setting)
        ranks = [row.places[task].mean if task in row.places else last for task in tasks]
        return fmean(ranks) if ranks else None


class Results:
    """Records, ranked, with what the registry knows of their sources."""

    def __init__(
        self, collection: StoredResults, records: list[Record], registry: Registry
    ) -> None:
        self.collection, self.records, self.registry = collection, records, registry
        self.tasks = entries_by_task(records)
        self.recorded_source = cache(registry.recorded_source)

    def source(self, task: Task) -> Source | None:
        return self.recorded_source(task.source, task.source_key)

    def synthetic(self, task: Task) -> bool:
        if source := self.source(task):
            return bool(source.default_samples)
        return any(entry.first.gap is not None for entry in self.tasks[task])

    @cached_property
    def sources(self) -> list[tuple[str, str]]:
        """Each one's name and key."""
        stored = [*self.records, *self.collection.bounds.values()]
        return sorted({(each.source, each.source_key) for each in stored})

    def bounds(self, name: str, key: str) -> list[Bound]:
        """The newest at each slope, by each method."""
        stored = sorted(self.collection.bounds.values(), key=lambda b: (b.lam, b.created))
        own = (bound for bound in stored if (bound.source, bound.source_key) == (name, key))
        return list({(bound.lam, bound.method): bound for bound in own}.values())

    @cached_property
    def boards(self) -> list[Board]:
        """Of each suite that has been run; or else of all the tasks, as they are."""
        suites = ((name, self.registry.suite(name)) for name in self.registry.entries["suites"])
        found = [
            board
            for name, suite in suites
            if suite.ranked
            for board in self._boards(name, suite, self._tasks(suite))
        ]
        # A suite that only shares tasks with one that was run is not itself a result.
        found = [b for b in found if not any(_overshadows(other, b) for other in found)]
        return found or list(self._boards("All tasks", None, list(self.tasks)))

    def _tasks(self, suite: Suite) -> list[Task]:
        found = []
        for wanted in suite.tasks:
            same = [task for task in self.tasks if task.source == wanted.source]
            if same := [task for task in same if self.source(task)]:
                source = self.source(same[0])
                assert source
                sizes = wanted.samples or [source.default_samples or max(t.samples for t in same)]
                found += [task for task in same if task.lam in wanted.lam and task.samples in sizes]
        return found

    def _boards(self, name: str, suite: Suite | None, tasks: list[Task]) -> Iterator[Board]:
        timed = (e for task in tasks for e in self.tasks[task] if e.setting.budget.seconds)
        settings = [self._rows(same, suite) for same in grouped(timed, lambda e: e.setting)]
        settings.sort(key=lambda rows: -sum(len(row.entries) for row in rows))
        for rows in settings:
            setting = rows[0].setting
            run = [task for task in tasks if any(task in row.entries for row in rows)]
            if suite:  # under its own budget, half of a suite is one in progress
                needed = 0.5 if setting.budget.seconds == suite.seconds else 1
                if len(run) < needed * suite.size:
                    continue
            if len(rows) == 1 and rows is not settings[0]:
                continue
            others = (row for each in settings if each is not rows for row in each)
            beside = [replace(row, places={}) for row in others if _adds(row, rows, run)]
            counted = [task for task in run if not ((s := self.source(task)) and s.is_gaussian)]
            own = [replace(row, places={}) for row in rows]
            board = Board(name, suite, setting, run, counted, own, beside)
            _place(board)
            yield board

    def _rows(self, entries: list[Entry], suite: Suite | None) -> list[Row]:
        """Each solver's declared parameters, else those that cover most, else its earliest."""

        def priority(own: list[Entry]) -> tuple[bool, int, Any]:
            first = own[0].first
            declared = digest(self._declared(first.solver, suite)) == digest(first.params)
            return not declared, -len(own), min(entry.first.created for entry in own)

        rows = []
        for same in grouped(entries, lambda entry: entry.first.solver):
            sets = grouped(same, lambda entry: entry.first.entrant)
            own = min(sets, key=priority) if len(sets) > 1 else sets[0]
            first, by_task = own[0].first, {Task.of(entry.first): entry for entry in own}
            rows.append(Row(first.solver, first.params, own[0].setting, by_task))
        return rows

    def _declared(self, name: str, suite: Suite | None) -> dict[str, Any] | None:
        if name not in self.registry.entries["solvers"]:
            return None
        entrants = (suite and suite.solvers) or ()
        solver = self.registry.solver(name)
        params = next((each.params for each in entrants if each.name == name), {})
        return None if solver.signature.required else solver.bind(params)


def _adds(row: Row, ranked: list[Row], tasks: list[Task]) -> bool:
    """A new solver is of interest on any of the tasks, and a ranked one only on all of them."""
    enough = all if any(row.solver == other.solver for other in ranked) else any
    return enough(task in row.entries for task in tasks)


def _overshadows(board: Board, other: Board) -> bool:
    if not board.suite or board.setting != other.setting or not other.suite:
        return False
    budget = board.setting.budget.seconds
    return board.suite.seconds == budget != other.suite.seconds and {*other.tasks} <= {*board.tasks}


def _place(board: Board) -> None:
    for task in board.tasks:
        entries = [row.entries[task] for row in board.rows if task in row.entries]
        seeds = set(range(board.suite.seeds if board.suite else 0))
        seeds &= {record.seed for entry in entries for record in entry.records}
        whole = [e for e in entries if seeds <= {record.seed for record in e.records}]
        ranked = places(whole)
        for row in board.rows + board.beside:
            if entry := row.entries.get(task):
                found = ranked if row.setting == board.setting else places([*whole, entry])
                row.places |= {task: found[entry]} if entry in found else {}
