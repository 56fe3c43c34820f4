"""One task's ranking in one setting. Every page and table takes a task's figures from here."""

from dataclasses import dataclass, replace

from ..identity.runs import Task
from .baseline import BaselineGain
from .ranking import Place, Setting, TaskEntry, places
from .standings import Standing, excess


@dataclass(frozen=True, eq=False)
class TaskRanking:
    task: Task
    board: str | None
    """The title of the leaderboard that it is a part of."""
    setting: Setting
    entries: list[TaskEntry]
    """Best first. They include those that are only shown beside the ranking."""
    places: dict[TaskEntry, Place]
    baseline: TaskEntry | None
    """Its result is the same in any setting, so it may be from another."""

    @property
    def is_timed(self) -> bool:
        return bool(self.setting.budget.seconds)

    @property
    def best_checked(self) -> TaskEntry | None:
        """The first ranked entry whose objective is an upper bound."""
        return next((e for e in self.entries if e in self.places and e.is_sound), None)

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
        if entry not in self.places:
            label += " (not ranked)"
        return label

    def excess(self, entry: TaskEntry) -> float:
        return excess(entry, list(self.places))


def ranking_on_board(
    task: Task,
    board: str,
    standings: list[Standing],
    spare: list[TaskEntry],
    baseline: TaskEntry | None,
) -> TaskRanking:
    """With the board's own names and places.

    Args:
        task: one of the board's.
        board: its title.
        standings: its entrants.
        spare: entries of the same setting that the board does not rank, as for other parameters.
        baseline: the baseline's entry.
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
    entries.sort(key=lambda entry: (entry.objective, entry.label))
    setting = next(each for each in standings if each.is_ranked).entrant.first.setting
    return TaskRanking(task, board, setting, entries, found, baseline)


def ranking_of(entries: list[TaskEntry], baseline: TaskEntry | None) -> TaskRanking:
    """The ranking of entries in one setting that no board has, best first."""
    first = entries[0]
    return TaskRanking(first.first.task, None, first.setting, entries, places(entries), baseline)
