"""How far a task's best solver has come from the baseline."""

from dataclasses import dataclass

from ..base.units import Unit, information
from ..scoring.audit import JUDGE_ROUNDING
from .ranking import TaskEntry, main_setting

SOLVED = 0.005  # a baseline within this many nats of the optimum leaves no gap to close


@dataclass(frozen=True)
class BaselineGain:
    """How far a task's best solver is ahead of the baseline."""

    baseline: TaskEntry
    best: TaskEntry
    """Of the entries whose rate the judge has checked. It may be the baseline itself."""

    @property
    def gain(self) -> float:
        return self.baseline.objective - self.best.objective

    @property
    def closed(self) -> float | None:
        """The share of the baseline's gap, if that is known and worth closing."""
        gap = self.baseline.mean("gap")
        return self.gain / gap if gap > SOLVED else None

    def sentence(self, unit: Unit) -> str:
        name = self.baseline.label
        if self.baseline.first.gap is not None and self.closed is None:
            return f"{name} nearly solves this task."
        if self.gain <= JUDGE_ROUNDING:
            return f"No checked solver is ahead of {name}."
        gain = f"{information(self.gain, unit):.3g} {unit}"
        if self.closed is None:
            return f"{self.best.label}, the best checked solver, is {gain} ahead of {name}."
        return (
            f"{self.best.label}, the best checked solver, closes {self.closed:.1%} of {name}'s gap."
        )


def baseline_gain(entries: list[TaskEntry], baseline: str) -> BaselineGain | None:
    """Of one task's entries, best first. The baseline's result is the same in any setting."""
    checked = [entry for entry in entries if entry.is_sound]
    own = [entry for entry in checked if entry.first.solver == baseline]
    if not own:
        return None
    setting = main_setting(entries) or own[0].setting
    best = next(entry for entry in checked if entry.setting == setting or entry is own[0])
    return BaselineGain(own[0], best)
