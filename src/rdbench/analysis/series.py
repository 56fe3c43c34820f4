"""Which entries lie on one line of a figure. Nothing here looks at a score.

A line that took the best setting at each point would be tuned on held-out rows. So all the
entries of a line agree in everything but the one quantity that runs along it.
"""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from ..base.grouping import grouped
from ..base.units import plural
from .ranking import TaskEntry

Traits = dict[str, tuple[Hashable, str]]
"""For each thing in which two lines may differ: its value, and the words for it."""

SELF_REPORTED = " (self-reported)"
ALWAYS_COMPARED = ("source", "budget", "processor", "threads", "lam", "samples", "rows")
"""These are named if any two lines differ in them. The others only tell namesakes apart."""
OF_A_SOURCE = ("samples", "rows")
"""These differ from source to source anyway."""


@dataclass(frozen=True)
class Series:
    label: str
    entries: list[TaskEntry]
    """In the order of the quantity along the line."""

    @property
    def solver(self) -> str:
        return self.entries[0].first.solver

    def has(self, part: str) -> bool:
        """Whether this part of a label is true of it, as `n=20` or `20 s` may be."""
        entry = self.entries[0]
        params = [f"{name}={value}" for name, value in entry.first.params.items()]
        words = [text for _, text in _traits(entry, along="").values() if text]
        return part.removesuffix(SELF_REPORTED) in [self.solver, *params, *words]


def position(entry: TaskEntry, along: str) -> Any:
    """Its figure of that name, as `lam` or `dim`, or else its parameter. Or None."""
    record = entry.first
    own: dict[str, Any] = {"lam": record.lam, "samples": record.samples, "dim": record.dim}
    own |= {"source": record.source, "seconds": record.budget.seconds, "steps": record.budget.steps}
    return own[along] if along in own else record.params.get(along)


def lines_along(entries: list[TaskEntry], along: str) -> list[list[TaskEntry]]:
    """The entries of each line. Those that have no position are left out."""
    placed = [entry for entry in entries if position(entry, along) is not None]
    placed.sort(
        key=lambda entry: (_order(position(entry, along)), -len(entry.records), entry.label)
    )
    lines = []
    for same in grouped(placed, lambda entry: _identity(entry, along)):
        lines += _without_repeats(same, along)
    return sorted(lines, key=lambda line: line[0].first.solver)


def labelled(lines: list[list[TaskEntry]], along: str) -> list[Series]:
    """Each line, named by its solver and by what tells it from the others."""
    traits = [_traits(line[0], along) for line in lines]
    found = []
    taken: Counter[str] = Counter()
    for line, own in zip(lines, traits, strict=True):
        namesakes = [each for each in traits if each["solver"] == own["solver"]]
        words = [line[0].first.solver]
        for name, (value, text) in own.items():
            others = traits if name in ALWAYS_COMPARED else namesakes
            if name in OF_A_SOURCE:
                others = [each for each in others if each.get("source") == own.get("source")]
            if text and any(each.get(name, (None,))[0] != value for each in others):
                words.append(text)
        label = ", ".join(words)
        if line[0].self_reported:
            label += SELF_REPORTED
        taken[label] += 1
        found.append(Series(label if taken[label] == 1 else f"{label} ({taken[label]})", line))
    return found


def _traits(entry: TaskEntry, along: str) -> Traits:
    record = entry.first
    cpu, threads, gpu = entry.setting.hardware
    traits: Traits = {"solver": (record.solver, "")}
    for name, value in record.params.items():
        is_default = record.overrides is not None and name not in record.overrides
        if name != along:
            traits[f"{name}="] = (repr(value), "" if is_default else f"{name}={value}")
    traits |= {
        "source": (record.source, record.source),
        "lam": (record.lam, f"λ = {record.lam:g}"),
        "samples": (record.samples, f"{record.samples:,} samples"),
        "budget": (record.budget, str(record.budget)),
        "processor": ((cpu, gpu), "" if threads is None else gpu or cpu),
        "threads": (threads, "" if threads is None else plural(threads, "thread")),
        "rows": (record.rows_key, f"rows #{(record.rows_key or '')[:6]}"),
        "code": (entry.code, f"code #{entry.code}" if entry.code else ""),
        "by": (record.by, f"by {record.by}" if record.by else ""),
        "turn": (record.origin.turn if record.origin else None, ""),
        "self-reported": (entry.self_reported, ""),
    }
    varying = {"dim": ("source", "rows"), "source": ("source", *OF_A_SOURCE)}.get(along, (along,))
    if along in ("seconds", "steps"):
        start = record.budget.start
        traits["budget"] = (start, f"from the start #{start[:6]}" if start else "")
    return {name: trait for name, trait in traits.items() if name not in varying}


def _identity(entry: TaskEntry, along: str) -> Hashable:
    return frozenset((name, value) for name, (value, _) in _traits(entry, along).items())


def _without_repeats(entries: list[TaskEntry], along: str) -> list[list[TaskEntry]]:
    """Two folders may have the same setting at the same position. The second starts a new line."""
    lines: list[list[TaskEntry]] = []
    for repeats in grouped(entries, lambda entry: repr(position(entry, along))):
        for i, entry in enumerate(repeats):
            if i == len(lines):
                lines.append([])
            lines[i].append(entry)
    return lines


def _order(value: Any) -> tuple[float, str]:
    return (value, "") if isinstance(value, int | float) else (0, str(value))
