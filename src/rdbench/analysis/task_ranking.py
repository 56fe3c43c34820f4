"""One task's ranking in one setting. Every page and table takes a task's figures from here."""

from dataclasses import dataclass, replace
from statistics import fmean

from ..identity.runs import Task
from ..records.schema import Record
from .baseline import BaselineGain
from .intervals import margin_of_difference
from .ranking import Place, Setting, TaskEntry, places
from .standings import Standing, excess


@dataclass(frozen=True, eq=False)
class TaskRanking:
    task: Task
    board: str | None
    """The title of the leaderboard that it is a part of."""
    setting: Setting
    entries: list[TaskEntry]
    """Best first, with those that are only shown beside the ranking. The last may not count."""
    places: dict[TaskEntry, Place]
    baseline: TaskEntry | None
    """Its result is the same in any setting, so it may be from another."""
    reference: list[Record]
    """What an excess is measured from, where the optimum is unknown."""

    @property
    def is_timed(self) -> bool:
        return bool(self.setting.budget.seconds)

    @property
    def best_checked(self) -> TaskEntry | None:
        """The first entry that has a place."""
        return next((e for e in self.entries if e in self.places), None)

    @property
    def baseline_gain(self) -> BaselineGain | None:
        if self.baseline and self.best_checked:
            return BaselineGain(self.baseline, self.best_checked)
        return None

    def marked(self, entry: TaskEntry) -> str:
        """Its label, with what sets it apart from a checked and ranked entry."""
        label = entry.label
        if entry.self_reported:
            label += " (self-reported)"
        elif entry.faults:
            label += f" ({entry.shortfall})"
        elif entry not in self.places:
            label += " (not ranked)"
        return label

    def excess(self, entry: TaskEntry) -> float:
        return excess(entry, self.reference)

    def interval_of_excess(self, entry: TaskEntry) -> tuple[float, float]:
        """Its ends may be below 0."""
        reference = self.reference or entry.records
        middle = entry.objective - fmean(record.score.objective for record in reference)
        half = 0.0 if reference == entry.records else margin_of_difference(entry.records, reference)
        return middle - half, middle + half


def ranking_on_board(
    task: Task,
    board: str,
    standings: list[Standing],
    spare: list[TaskEntry],
    baseline: TaskEntry | None,
    reference: list[Record],
) -> TaskRanking:
    """With the board's own names and places.

    Args:
        task: one of the board's.
        board: its title.
        standings: its entrants.
        spare: entries of the same setting that the board does not rank, as for other parameters.
        baseline: the baseline's entry.
        reference: the runs that an excess is measured from.
    """
    entries = list(spare)
    found = {}
    for standing in standings:
        if task not in standing.entrant.entries:
            continue
        entry = replace(standing.entrant.entries[task], label=standing.entrant.label)
        entries.append(entry)
        if standing.is_ranked and task in standing.places:
            found[entry] = standing.places[task]
    entries.sort(key=lambda entry: entry.order)
    setting = next(each for each in standings if each.is_ranked).entrant.first.setting
    return TaskRanking(task, board, setting, entries, found, baseline, reference)


def ranking_of(
    entries: list[TaskEntry], baseline: TaskEntry | None, reference: list[Record]
) -> TaskRanking:
    """The ranking of entries in one setting that no board has, best first."""
    first = entries[0]
    return TaskRanking(
        first.first.task, None, first.setting, entries, places(entries), baseline, reference
    )
