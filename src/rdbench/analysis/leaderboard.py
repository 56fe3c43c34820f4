"""Which runs are ranked together: a board for each suite, in each setting that it was run in."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, cached_property
from typing import Any

from ..base.grouping import grouped
from ..identity.runs import Task
from ..interface import Source
from ..records.folders import StoredResults
from ..records.schema import Bound, Record
from ..registry.entries import Suite
from ..registry.lookup import Registry
from .best_known import Curve, curve_with
from .confirmation import Confirmer
from .labels import code_marks, labeller
from .origins import by_origin
from .ranking import Place, Setting, TaskEntry, by_setting, entries_by_task, task_names
from .screening import screen
from .standings import Entrant, Standing, standings
from .task_ranking import TaskRanking, ranking_of, ranking_on_board

BEGUN = 0.5  # a suite is ranked once this share of its tasks has runs


@dataclass(frozen=True)
class Board:
    name: str
    suite: Suite | None
    setting: Setting
    tasks: list[Task]
    counted: list[Task]
    """The tasks without the Gaussian ones, whose answer some solvers contain."""
    standings: list[Standing]

    @property
    def title(self) -> str:
        return f"{self.name}, version {self.suite.version}" if self.suite else self.name

    @property
    def ranked(self) -> list[Standing]:
        return [standing for standing in self.standings if standing.is_ranked]

    @property
    def headings(self) -> list[str]:
        names = zip(self.tasks, task_names(self.tasks), strict=True)
        return [name if task in self.counted else f"{name} (not counted)" for task, name in names]

    def place(self, standing: Standing) -> Place | None:
        if not standing.is_ranked or standing.score() is None:
            return None
        ahead = sum(other.is_ahead_of(standing) for other in self.ranked)
        return Place(ahead + 1, sum(not standing.is_ahead_of(other) for other in self.ranked))


class Results:
    """Records, ranked, with what the registry knows of their sources."""

    def __init__(
        self, stored: StoredResults, registry: Registry, confirmer: Confirmer | None = None
    ) -> None:
        self.stored = stored
        self.registry = registry
        self.confirmer = confirmer or Confirmer(registry)
        self.screened = screen(stored, self.confirmer)
        self.records = self.screened.records
        self.tasks = entries_by_task(self.records)
        self.rankings = cache(self._rankings)
        self.curve = cache(self._curve)
        self.recorded_source = cache(registry.recorded_source)

    @cached_property
    def task_names(self) -> dict[Task, str]:
        return dict(zip(self.tasks, task_names(self.tasks), strict=True))

    def _rankings(self, task: Task) -> list[TaskRanking]:
        """One for each board that has the task, and then one for each other setting."""
        entries = self.tasks[task]
        name = self.registry.roles["baseline"]
        baseline = next((e for e in entries if e.is_sound and e.first.solver == name), None)
        found = []
        shown = set()
        for board in self.boards:
            if task not in board.tasks:
                continue
            on_board = {standing.entrant.entries.get(task) for standing in board.standings}
            spare = [e for e in entries if e.setting == board.setting and e not in on_board]
            found.append(ranking_on_board(task, board.title, board.standings, spare, baseline))
            shown |= on_board
        settings = {ranking.setting for ranking in found}
        for same in by_setting([entry for entry in entries if entry.setting not in settings]):
            is_only_beside_a_board = len(same) == 1 and same[0] in shown
            if not is_only_beside_a_board:
                found.append(ranking_of(same, baseline))
        return found

    def ranking_on(self, board: Board, task: Task) -> TaskRanking:
        own = (board.title, board.setting)
        return next(each for each in self.rankings(task) if (each.board, each.setting) == own)

    def source(self, task: Task) -> Source | None:
        return self.recorded_source(task.source, task.source_key)

    def synthetic(self, task: Task) -> bool:
        source = self.source(task)
        if source:
            return not source.is_dataset
        return any(entry.first.gap is not None for entry in self.tasks[task])

    @cached_property
    def sources(self) -> list[tuple[str, str]]:
        """Each one's name and key."""
        stored = [*self.records, *self.stored.bounds.values()]
        return sorted({(each.source, each.source_key) for each in stored})

    def _curve(self, name: str, key: str) -> Curve:
        """A dataset's best known curve. That of any other source is empty."""
        source = self.recorded_source(name, key)
        if source is None or not source.is_dataset:
            return Curve()
        return curve_with(key, self.stored, self.confirmer)

    def bounds(self, name: str, key: str) -> list[Bound]:
        """At each slope and by each method: a published one, or else the newest."""

        def order(bound: Bound) -> tuple[float, bool, datetime]:
            return bound.lam, bool(bound.file and bound.file.is_published), bound.created

        stored = sorted(self.stored.bounds.values(), key=order)
        own = (bound for bound in stored if (bound.source, bound.source_key) == (name, key))
        return list({(bound.lam, bound.method): bound for bound in own}.values())

    def is_doubted(self, entry: TaskEntry) -> bool:
        """Whether it claims a checked score that the judge has not confirmed."""
        return any(record.file in self.screened.doubts for record in entry.records)

    @cached_property
    def boards(self) -> list[Board]:
        """A board for each suite that has been run, or else one for all the tasks."""
        found: list[Board] = []
        for name in self.registry.entries["suites"]:
            suite = self.registry.suite(name)
            if suite.ranked:
                found += self._boards(name, suite, self._tasks_of(suite))
        found = [board for board in found if not any(_includes(other, board) for other in found)]
        return found or list(self._boards("All tasks", None, list(self.tasks)))

    def _tasks_of(self, suite: Suite) -> list[Task]:
        found = []
        for wanted in suite.tasks:
            same = [t for t in self.tasks if t.source == wanted.source and self.source(t)]
            source = self.source(same[0]) if same else None
            if source:
                largest = max(same, key=lambda task: (self._credibility(task), task.samples))
                sizes = wanted.samples or [source.default_samples or largest.samples]
                found += [task for task in same if task.lam in wanted.lam and task.samples in sizes]
        return found

    def _records_of(self, task: Task) -> list[Record]:
        return [record for entry in self.tasks[task] for record in entry.records]

    def _credibility(self, task: Task) -> tuple[bool, bool]:
        return self.screened.credibility(self._records_of(task))

    def _current_rows(self, tasks: list[Task]) -> list[Task]:
        """Among tasks that differ only in their rows, keep the most credible, then the newest."""

        def order(task: Task) -> tuple[tuple[bool, bool], datetime]:
            return self._credibility(task), max(each.created for each in self._records_of(task))

        return [max(same, key=order) for same in grouped(tasks, lambda task: task.asked)]

    def _boards(self, name: str, suite: Suite | None, tasks: list[Task]) -> Iterator[Board]:
        """A board for the largest setting, and for each other in which solvers have met."""
        tasks = self._current_rows(tasks)
        timed = (e for task in tasks for e in self.tasks[task] if e.setting.budget.seconds)
        settings = [self._entrants(same, suite) for same in grouped(timed, lambda e: e.setting)]
        settings.sort(key=lambda entrants: -_finished(entrants))
        for entrants in settings:
            ranked = [each for each in entrants if not each.is_rerun]
            setting = ranked[0].first.setting
            run = [task for task in tasks if any(task in each.entries for each in ranked)]
            alone = len(ranked) == 1 and entrants is not settings[0]
            if alone or not _has_begun(suite, setting, run):
                continue
            others = (
                each for own in settings for each in own if own is not entrants or each.is_rerun
            )
            beside = [each for each in others if _is_of_interest(each, ranked, run)]
            counted = [task for task in run if not self._is_gaussian(task)]
            found = standings(ranked, beside, run, counted, suite.seeds if suite else 0)
            yield Board(name, suite, setting, run, counted, found)

    def _is_gaussian(self, task: Task) -> bool:
        source = self.source(task)
        return source is not None and source.is_gaussian

    def _entrants(self, entries: list[TaskEntry], suite: Suite | None) -> list[Entrant]:
        """One setting's entrants. A namesake from another folder needs all the first's tasks."""
        found: list[Entrant] = []
        for namesakes in grouped(entries, lambda entry: entry.first.solver):
            own: list[Entrant] = []
            for suffix, records in by_origin(r for entry in namesakes for r in entry.records):
                of_origin = [
                    entry for entry in namesakes if entry.first.origin == records[0].origin
                ]
                for entrant in self._versions(of_origin, suite, suffix):
                    own = _with_namesake(own, entrant) if suffix else [*own, entrant]
            found += own
        return found

    def _versions(
        self, entries: list[TaskEntry], suite: Suite | None, suffix: str
    ) -> Iterator[Entrant]:
        """Each version of one folder's solver, and each set of its parameters that is ranked."""
        marks = code_marks([(entry.first, entry.code) for entry in entries])
        for same in grouped(entries, lambda entry: entry.code):
            if _ranks_every_set(suite, same[0].first.solver):
                sets = grouped(same, lambda entry: entry.first.entrant)
            else:
                sets = [self._one_set_of_parameters(same, suite)]
            name = labeller([own[0].first for own in sets])
            for own in sets:
                label = name(own[0].first) + marks[own[0].code] + suffix
                yield Entrant(label, {entry.first.task: entry for entry in own})

    def _one_set_of_parameters(
        self, entries: list[TaskEntry], suite: Suite | None
    ) -> list[TaskEntry]:
        """The declared ones, else those that cover most tasks, else the earliest: not the best."""
        sets = grouped(entries, lambda entry: entry.first.entrant)
        if len(sets) == 1:
            return entries
        declared = self._declared(entries[0].first.solver, suite)

        def priority(own: list[TaskEntry]) -> tuple[bool, int, datetime]:
            earliest = min(entry.first.created for entry in own)
            return own[0].first.params != declared, -len(own), earliest

        return min(sets, key=priority)

    def _declared(self, name: str, suite: Suite | None) -> dict[str, Any] | None:
        if name not in self.registry.entries["solvers"]:
            return None
        solver = self.registry.solver(name)
        listed = (suite and suite.solvers) or ()
        params = next((each.params for each in listed if each.name == name), {})
        return None if solver.signature.required else solver.bind(params)


def _ranks_every_set(suite: Suite | None, solver: str) -> bool:
    """Whether each set of the solver's parameters has a place. Otherwise only one set has."""
    if suite is None:
        return True
    return any(each.name == solver and each.grid for each in suite.solvers or ())


def _with_namesake(entrants: list[Entrant], namesake: Entrant) -> list[Entrant]:
    """It may complete an entrant with other tasks, or stand beside it, but never replaces a run."""
    for i, entrant in enumerate(entrants):
        if entrant.is_continued_by(namesake):
            whole = replace(entrant, entries=entrant.entries | namesake.entries)
            return [*entrants[:i], whole, *entrants[i + 1 :]]
    if not entrants[0].entries.keys() <= namesake.entries.keys():
        return entrants
    is_rerun = any(entrant.is_same_solver(namesake) for entrant in entrants)
    return [*entrants, replace(namesake, is_rerun=is_rerun)]


def _finished(entrants: list[Entrant]) -> int:
    return sum(not entry.faults for each in entrants for entry in each.entries.values())


def _has_begun(suite: Suite | None, setting: Setting, run: list[Task]) -> bool:
    """Under another budget than the suite's own, every task is needed."""
    if suite is None:
        return True
    return len(run) >= suite.size * (BEGUN if setting.budget.seconds == suite.seconds else 1)


def _is_of_interest(entrant: Entrant, ranked: list[Entrant], tasks: list[Task]) -> bool:
    """From another setting, a new solver is so on any of the tasks, and a ranked one on all."""
    enough = all if any(entrant.solver == other.solver for other in ranked) else any
    return enough(task in entrant.entries for task in tasks)


def _includes(board: Board, other: Board) -> bool:
    """Whether `other` is there only because its suite's tasks were run as part of `board`'s."""
    if not (board.suite and other.suite and board.setting == other.setting):
        return False
    budget = board.setting.budget.seconds
    return board.suite.seconds == budget != other.suite.seconds and {*other.tasks} <= {*board.tasks}
