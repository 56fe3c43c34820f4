"""A solver's standing over many tasks, by how far behind it is. See docs/leaderboard.md."""

import math
from dataclasses import dataclass
from statistics import fmean

from ..identity.runs import Task
from ..scoring.audit import JUDGE_ROUNDING
from .ranking import Place, TaskEntry, places

SHIFT = 0.01  # nats. Excesses far below it all count as solved, so that no one task decides.


@dataclass(frozen=True)
class Entrant:
    """One solver with one code and one set of parameters, in one setting."""

    label: str
    entries: dict[Task, TaskEntry]
    is_rerun: bool = False
    """Whether another folder has the same solver on the board, so that this one is not ranked."""

    @property
    def first(self) -> TaskEntry:
        return next(iter(self.entries.values()))

    @property
    def solver(self) -> str:
        return self.first.first.solver

    @property
    def flags(self) -> list[str]:
        return sorted({flag for entry in self.entries.values() for flag in entry.flags})

    def is_same_solver(self, other: "Entrant") -> bool:
        ours = self.first.first
        theirs = other.first.first
        return (ours.entrant, ours.solver_key) == (theirs.entrant, theirs.solver_key)

    def is_continued_by(self, other: "Entrant") -> bool:
        """Whether `other` is this solver on other tasks. Only runs of one turn are joined."""
        origins = self.first.first.origin, other.first.first.origin
        are_alike = len({each.turn if each else None for each in origins}) == 1
        is_elsewhere = self.entries.keys().isdisjoint(other.entries)
        return self.is_same_solver(other) and are_alike and is_elsewhere


@dataclass(frozen=True)
class Standing:
    """How an entrant did. Its figures are over the tasks that count."""

    entrant: Entrant
    is_ranked: bool
    """False for a rerun or one from another setting, which is scored against the ranked ones."""
    excesses: dict[Task, float]
    """Its excess on every task that it did not fail or skip."""
    places: dict[Task, Place]
    """A task that it failed, skipped or ran with too few seeds has none."""
    counted: list[Task]
    last_place: int

    @property
    def finished(self) -> int:
        return sum(task in self.places for task in self.counted)

    def score(self, tasks: list[Task] | None = None) -> float | None:
        """The shifted geometric mean of its excesses: exp(mean log(e + 0.01)) − 0.01."""
        excesses = self._excesses(self.counted if tasks is None else tasks)
        if not excesses:
            return None
        return SHIFT * math.expm1(fmean(math.log1p(excess / SHIFT) for excess in excesses))

    @property
    def worst(self) -> float | None:
        return max(self._excesses(self.counted), default=None)

    @property
    def mean_rank(self) -> float | None:
        ranks = [self.places[t].mean if t in self.places else self.last_place for t in self.counted]
        return fmean(ranks) if ranks else None

    @property
    def order(self) -> tuple[int, float]:
        """Who finishes fewer tasks comes after."""
        score = self.score()
        return -self.finished, math.inf if score is None else score

    def is_ahead_of(self, other: "Standing") -> bool:
        return (self.order[0], self.order[1] + JUDGE_ROUNDING) < other.order

    def _excesses(self, tasks: list[Task]) -> list[float]:
        return [self.excesses[task] for task in tasks if task in self.excesses]


def standings(
    ranked: list[Entrant], beside: list[Entrant], tasks: list[Task], counted: list[Task], seeds: int
) -> list[Standing]:
    """Best first. Each of `beside` is placed as if it alone had joined the `ranked`."""
    rivals = {task: [e.entries[task] for e in ranked if task in e.entries] for task in tasks}
    complete = {task: _with_every_seed(rivals[task], seeds) for task in tasks}
    ranked_places = {task: places(complete[task]) for task in tasks}

    def standing(entrant: Entrant, is_ranked: bool) -> Standing:
        sound = {t: e for t, e in entrant.entries.items() if t in rivals and not e.faults}
        own_places: dict[Task, Place] = {}
        for task, entry in sound.items():
            found = ranked_places[task] if is_ranked else places([*complete[task], entry])
            if entry in found:
                own_places[task] = found[entry]
        excesses = {task: excess(entry, complete[task]) for task, entry in sound.items()}
        last = len(ranked) if is_ranked else len(ranked) + 1
        return Standing(entrant, is_ranked, excesses, own_places, counted, last)

    found = [standing(each, is_ranked=True) for each in ranked]
    found += [standing(each, is_ranked=False) for each in beside]
    return sorted(found, key=lambda each: (each.order, each.entrant.label))


def excess(entry: TaskEntry, rivals: list[TaskEntry]) -> float:
    """Its gap; or, where the optimum is unknown, how far it is behind the best checked rival."""
    if entry.first.gap is not None:
        return max(entry.mean("gap"), 0.0)
    checked = [rival.objective for rival in rivals if rival.is_sound]
    return max(entry.objective - min(checked, default=entry.objective), 0.0)


def _with_every_seed(entries: list[TaskEntry], seeds: int) -> list[TaskEntry]:
    """Those that have each of the suite's seeds that anyone has, so that none picks its best."""
    own = {entry: {record.seed for record in entry.records} for entry in entries}
    needed = set(range(seeds)) & set[int]().union(*own.values())
    return [entry for entry in entries if needed <= own[entry]]
