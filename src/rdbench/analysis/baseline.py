"""How far a task's best solver has come from the baseline."""

from dataclasses import dataclass

from ..base.units import Unit, formatted, information
from ..scoring.audit import JUDGE_ROUNDING
from .ranking import TaskEntry

SOLVED = 0.005  # a baseline within this many nats of the optimum leaves no gap to close


@dataclass(frozen=True)
class BaselineGain:
    """How far a task's best solver is ahead of the baseline."""

    baseline: TaskEntry
    best: TaskEntry
    """The best checked entry of the ranking. It may be the baseline itself."""

    @property
    def gain(self) -> float:
        return max(self.baseline.objective - self.best.objective, 0.0)

    @property
    def closed(self) -> float | None:
        """The share of the baseline's gap, if that is known and worth closing."""
        if self.baseline.first.gap is None:
            return None
        gap = self.baseline.mean("gap")
        return self.gain / gap if gap > SOLVED else None

    def sentence(self, unit: Unit) -> str:
        name = self.baseline.label
        if self.baseline.first.gap is not None and self.closed is None:
            return f"{name} nearly solves this task."
        if self.gain <= JUDGE_ROUNDING:
            return f"No checked solver is ahead of {name}."
        if self.baseline.interval(self.best)[0] <= 0:
            return f"No checked solver is surely ahead of {name}."
        gain = f"{formatted(information(self.gain, unit), '.3g')} {unit}"
        if self.closed is None:
            return f"{self.best.label}, the best checked solver, is {gain} ahead of {name}."
        return (
            f"{self.best.label}, the best checked solver, closes {self.closed:.1%} of {name}'s gap."
        )
