"""Which runs are ranked together: a board for each suite, in each setting that it was run in."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property

from ..base.grouping import grouped
from ..identity.runs import Task
from ..interface import Source
from ..records.folders import StoredResults
from ..records.latest import ANONYMOUS
from ..records.schema import Bound, Record
from ..registry.entries import Suite
from ..registry.lookup import Registry
from .best_known import Curve, curve_with, published_point
from .confirmation import Confirmer
from .labels import folder_marks, labeller
from .ranking import Place, Setting, TaskEntry, by_setting, entries_by_task, task_names, with_ties
from .screening import screen
from .standings import Entrant, Reference, Standing, standings
from .task_ranking import TaskRanking, ranking_of, ranking_on_board

# A suite is ranked once this share of its tasks has runs, and an entrant is on its board once it
# has this share of the tasks that the most active one has.
BEGUN = 0.5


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

    @cached_property
    def places(self) -> dict[Standing, Place]:
        placed = [standing for standing in self.ranked if standing.finished]
        return with_ties(placed, Standing.is_surely_behind)

    def place(self, standing: Standing) -> Place | None:
        return self.places.get(standing)

    @property
    def entries(self) -> list[TaskEntry]:
        """Those of the entrants that have a place."""
        return [
            entry
            for each in self.places
            for entry in each.entrant.entries.values()
            if not entry.objection
        ]


class Results:
    """Records, ranked, with what the registry knows of their sources."""

    def __init__(
        self,
        stored: StoredResults,
        registry: Registry,
        confirmer: Confirmer | None = None,
        *,
        beside: "Results | None" = None,
    ) -> None:
        """Where `stored` is a part of the results `beside`, excesses are measured as in those."""
        self.stored = stored
        self.registry = registry
        self.confirmer = confirmer or Confirmer(registry)
        self.screened = screen(stored, self.confirmer)
        self.records = self.screened.records
        self.tasks = entries_by_task(self.records)
        self.rankings = cache(self._rankings)
        self.curve = cache(self._curve)
        self.reference: Reference = cache((beside or self)._reference)
        self.recorded_source = cache(registry.recorded_source)

    @cached_property
    def task_names(self) -> dict[Task, str]:
        return dict(zip(self.tasks, task_names(self.tasks), strict=True))

    def _reference(self, task: Task) -> list[Record]:
        """The published best known result, so that no excess depends on who else has entered.

        Where there is none, it is the best entry that counts, in any setting.
        """
        best = next((entry for entry in self.tasks.get(task, ()) if not entry.objection), None)
        if best and best.first.gap is not None:
            return []
        published = published_point(task)
        if published:
            return [published]
        return best.records if best else []

    def _rankings(self, task: Task) -> list[TaskRanking]:
        """One for each board that has the task, and then one for each other setting."""
        entries = self.tasks[task]
        name = self.registry.roles["baseline"]
        baseline = next((e for e in entries if not e.objection and e.first.solver == name), None)
        reference = self.reference(task)
        found = []
        shown = set()
        for board in self.boards:
            if task not in board.tasks:
                continue
            on_board = {standing.entrant.entries.get(task) for standing in board.standings}
            spare = [e for e in entries if e.setting == board.setting and e not in on_board]
            found.append(
                ranking_on_board(task, board.title, board.standings, spare, baseline, reference)
            )
            shown |= on_board
        settings = {ranking.setting for ranking in found}
        for same in by_setting([entry for entry in entries if entry.setting not in settings]):
            is_only_beside_a_board = len(same) == 1 and same[0] in shown
            if not is_only_beside_a_board:
                found.append(ranking_of(same, baseline, reference))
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
        settings = [_entrants(same, suite) for same in grouped(timed, lambda e: e.setting)]
        settings.sort(key=lambda entrants: -_finished(entrants))
        for ranked in settings:
            setting = ranked[0].first.setting
            run = [task for task in tasks if any(task in each.entries for each in ranked)]
            alone = len(ranked) == 1 and ranked is not settings[0]
            if alone or not _has_begun(suite, setting, run):
                continue
            others = (each for entrants in settings if entrants is not ranked for each in entrants)
            beside = [e for e in others if len(e.entries.keys() & run) >= BEGUN * len(run)]
            counted = [task for task in run if not self._is_gaussian(task)]
            seeds = suite.seeds if suite else 0
            found = standings(ranked, beside, run, counted, seeds, self.reference)
            yield Board(name, suite, setting, run, counted, found)

    def _is_gaussian(self, task: Task) -> bool:
        source = self.source(task)
        return source is not None and source.is_gaussian


def _entrants(entries: list[TaskEntry], suite: Suite | None) -> list[Entrant]:
    """One setting's entrants, each with the entries of its latest code."""
    latest = []
    for same in grouped(entries, lambda entry: entry.entrant):
        newest = max(same, key=lambda entry: max(record.last_asked for record in entry.records))
        latest.append([entry for entry in same if entry.code == newest.code])
    least = BEGUN * max(map(len, latest)) if suite else 0
    active = [same for same in latest if len(same) >= least]
    found = []
    for namesakes in grouped(active, lambda same: same[0].first.solver):
        marks = folder_marks([r for same in namesakes for entry in same for r in entry.records])
        for of_folder in grouped(namesakes, lambda same: same[0].first.origin):
            firsts = [same[0].first for same in of_folder]
            label = labeller(firsts, _code_of_a_nameless_one)
            for first, same in zip(firsts, of_folder, strict=True):
                by_task = {entry.first.task: entry for entry in same}
                found.append(Entrant(label(first) + marks[first.origin], by_task))
    return found


def _code_of_a_nameless_one(record: Record) -> str:
    return (record.solver_key or "")[:6] if record.solver == ANONYMOUS else ""


def _finished(entrants: list[Entrant]) -> int:
    return sum(not entry.objection for each in entrants for entry in each.entries.values())


def _has_begun(suite: Suite | None, setting: Setting, run: list[Task]) -> bool:
    """Under another budget than the suite's own, every task is needed."""
    if suite is None:
        return True
    return len(run) >= suite.size * (BEGUN if setting.budget.seconds == suite.seconds else 1)


def _includes(board: Board, other: Board) -> bool:
    """Whether `other` is there only because its suite's tasks were run as part of `board`'s."""
    if not (board.suite and other.suite and board.setting == other.setting):
        return False
    budget = board.setting.budget.seconds
    return board.suite.seconds == budget != other.suite.seconds and {*other.tasks} <= {*board.tasks}
