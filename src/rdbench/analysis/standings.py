"""A solver's standing over many tasks, by how far behind it is. See docs/leaderboard.md."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

from ..identity.runs import Task
from ..records.schema import Record
from ..scoring.audit import JUDGE_ROUNDING
from .intervals import BySeed, margin_of_rows, margin_of_seeds, objectives
from .ranking import Place, TaskEntry, places

SHIFT = 0.01  # nats. Excesses far below it all count as solved, so that no one task decides.

# The runs that a task's excesses are measured from. There are none where the optimum is known.
Reference = Callable[[Task], list[Record]]


@dataclass(frozen=True)
class Entrant:
    """The runs of one folder's solver with one set of parameters, in one setting."""

    label: str
    entries: dict[Task, TaskEntry]

    @property
    def first(self) -> TaskEntry:
        return next(iter(self.entries.values()))

    @property
    def solver(self) -> str:
        return self.first.first.solver

    @property
    def flags(self) -> list[str]:
        return sorted({flag for entry in self.entries.values() for flag in entry.flags})


@dataclass(frozen=True, eq=False)
class Standing:
    """How an entrant did. Its figures are over the tasks that count."""

    entrant: Entrant
    is_ranked: bool
    """False for one from another setting, which is only shown beside the ranked ones."""
    excesses: dict[Task, float]
    """Its excess on every task on which its runs count."""
    places: dict[Task, Place]
    """A task that it skipped, or ran with too few seeds, has none either."""
    counted: list[Task]
    last_place: int
    reference: Reference

    @property
    def finished(self) -> int:
        return sum(task in self.places for task in self.counted)

    def score(self, tasks: list[Task] | None = None) -> float | None:
        """The shifted geometric mean of its excesses: exp(mean log(e + 0.01)) − 0.01."""
        scored = self._scored(self.counted if tasks is None else tasks)
        return _from_log(self._log_score(scored)) if scored else None

    def interval(self) -> tuple[float, float] | None:
        """The 95% interval of its score."""
        scored = self._scored(self.counted)
        if not scored:
            return None
        rows = {t: margin_of_rows(self._runs(t), self.reference(t) or None) for t in scored}
        own = {t: math.hypot(margin_of_seeds(objectives(self._runs(t))), rows[t]) for t in scored}

        def end(sign: int) -> float:
            weights = {t: _slope(self.excesses[t], sign * own[t]) / len(scored) for t in scored}
            margin = math.hypot(margin_of_seeds(self._by_seed(weights)), _together(rows, weights))
            return max(_from_log(self._log_score(scored) + sign * margin), 0.0)

        return end(-1), end(1)

    @property
    def worst(self) -> float | None:
        return max((self.excesses[task] for task in self._scored(self.counted)), default=None)

    @property
    def mean_rank(self) -> float | None:
        ranks = [self.places[t].mean if t in self.places else self.last_place for t in self.counted]
        return fmean(ranks) if ranks and self.finished else None

    @property
    def order(self) -> tuple[int, float]:
        """Who finishes fewer tasks comes after."""
        score = self.score()
        return -self.finished, math.inf if score is None else score

    def is_surely_behind(self, rival: "Standing") -> bool:
        """By the 95% interval of the difference of the logarithms, on the same seeds and blocks."""
        if self.finished != rival.finished:
            return self.finished < rival.finished
        ours = self._scored(self.counted)
        theirs = rival._scored(rival.counted)
        # On a task that only one of them has, its excess stands for both.
        own = rival.excesses | self.excesses
        other = self.excesses | rival.excesses
        weights = {t: _slope(own[t], other[t] - own[t]) / len(ours) for t in own}
        rows = {t: margin_of_rows(self._runs(t), rival._runs(t)) for t in ours if t in theirs}
        by_seeds = margin_of_seeds(self._by_seed(weights), rival._by_seed(weights))
        margin = math.hypot(by_seeds, _together(rows, weights))
        is_beyond_rounding = self.order[1] > rival.order[1] + JUDGE_ROUNDING
        return is_beyond_rounding and self._log_score(ours) - rival._log_score(theirs) > margin

    def _scored(self, tasks: list[Task]) -> list[Task]:
        return [task for task in tasks if task in self.excesses]

    def _runs(self, task: Task) -> list[Record]:
        return self.entrant.entries[task].records

    def _log_score(self, tasks: list[Task]) -> float:
        return fmean(math.log1p(self.excesses[task] / SHIFT) for task in tasks)

    def _by_seed(self, weights: dict[Task, float]) -> BySeed:
        """How far each seed moves the logarithm of the score. A seed may be lucky on many tasks."""
        moves: BySeed = defaultdict(float)
        for task in self._scored(self.counted):
            mean = self.entrant.entries[task].objective
            for seed, objective in objectives(self._runs(task)).items():
                moves[seed] += weights[task] * (objective - mean)
        return moves


def standings(
    ranked: list[Entrant],
    beside: list[Entrant],
    tasks: list[Task],
    counted: list[Task],
    seeds: int,
    reference: Reference,
) -> list[Standing]:
    """Best first. Each of `beside` is placed as if it alone had joined the `ranked`."""
    rivals = {task: [e.entries[task] for e in ranked if task in e.entries] for task in tasks}
    complete = {task: _with_every_seed(rivals[task], seeds) for task in tasks}
    ranked_places = {task: places(complete[task]) for task in tasks}

    def standing(entrant: Entrant, is_ranked: bool) -> Standing:
        sound = {t: e for t, e in entrant.entries.items() if t in rivals and not e.objection}
        placed: dict[Task, Place] = {}
        for task, entry in sound.items():
            found = ranked_places[task] if is_ranked else places([*complete[task], entry])
            if entry in found:
                placed[task] = found[entry]
        excesses = {task: excess(entry, reference(task)) for task, entry in sound.items()}
        last = len(ranked) if is_ranked else len(ranked) + 1
        return Standing(entrant, is_ranked, excesses, placed, counted, last, reference)

    found = [standing(each, is_ranked=True) for each in ranked]
    found += [standing(each, is_ranked=False) for each in beside]
    return sorted(found, key=lambda each: (each.order, each.entrant.label))


def excess(entry: TaskEntry, reference: list[Record]) -> float:
    """Its gap; or, where the optimum is unknown, how far it is behind the `reference`."""
    if entry.first.gap is not None:
        return max(entry.mean("gap"), 0.0)
    best = fmean(record.score.objective for record in reference or entry.records)
    return max(entry.objective - best, 0.0)


def _from_log(log_score: float) -> float:
    return SHIFT * math.expm1(min(log_score, 700))


def _slope(excess: float, change: float) -> float:
    """By how much the logarithm of a shifted excess moves for each nat of this change."""
    if not change:
        return 1 / (excess + SHIFT)
    return math.log1p(max(change, -excess) / (excess + SHIFT)) / change


def _together(margins: dict[Task, float], weights: dict[Task, float]) -> float:
    """Tasks of one source share their rows, so their margins add. Sources are independent."""
    by_source: dict[str, float] = defaultdict(float)
    for task, margin in margins.items():
        by_source[task.source_key] += weights[task] * margin
    return math.hypot(*by_source.values())


def _with_every_seed(entries: list[TaskEntry], seeds: int) -> list[TaskEntry]:
    """Those that have each of the suite's seeds that anyone has, so that none picks its best."""
    run = {entry: {record.seed for record in entry.records} for entry in entries}
    needed = set(range(seeds)) & set[int]().union(*run.values())
    return [entry for entry in entries if needed <= run[entry]]
