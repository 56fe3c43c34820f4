"""What a run notes as it goes: the solver's own figures, and how far it has come."""

import math
import mmap
import struct
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from ...supervision.child import Link

SPACING = 1.05  # between the calls whose figures are kept, so a million leave about 240
MAX_NAMES = 32
LONGEST_NAME = 64
POSITION = struct.Struct("qd")


class Position(NamedTuple):
    """The steps that are finished, and the seconds on the solver's clock."""

    steps: int
    seconds: float

    @classmethod
    def left_in(cls, folder: Path) -> "Position | None":
        """None if the clock never started."""
        path = folder / "position"
        return cls(*POSITION.unpack(path.read_bytes())) if path.is_file() else None


class Journal:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.calls: Counter[str] = Counter()
        self.due: dict[str, float] = {}
        self.unsent: dict[str, tuple[Position, float | None]] = {}
        # In a mapped file, which outlasts a crash and costs a step next to nothing.
        with Path(link.store("position", bytes(POSITION.size))).open("r+b") as file:
            self.shared = mmap.mmap(file.fileno(), POSITION.size)

    def move_to(self, steps: int, seconds: float) -> None:
        POSITION.pack_into(self.shared, 0, steps, seconds)

    def note(self, at: Position, figures: dict[str, Any]) -> None:
        for name, value in figures.items():
            self._check(name)
            self.calls[name] += 1
            self.unsent[name] = at, _number(name, value)
        due = [name for name in figures if self.calls[name] >= self.due.get(name, 0)]
        self.due |= {name: SPACING * self.calls[name] for name in due}
        self._send(due)

    def close(self) -> None:
        """The last value of each figure is always kept."""
        self._send(list(self.unsent))

    def _send(self, names: list[str]) -> None:
        entries: dict[Position, dict[str, float | None]] = {}
        for name in names:
            at, value = self.unsent.pop(name)
            entries.setdefault(at, {})[name] = value
        for at in sorted(entries):
            self.link.send(log=at._asdict() | entries[at])

    def _check(self, name: str) -> None:
        if name in self.calls:
            return
        if name in Position._fields:
            raise ValueError(f"problem.log adds {name} itself; give your figure another name")
        if len(self.calls) == MAX_NAMES or len(name) > LONGEST_NAME:
            raise ValueError(
                f"problem.log takes up to {MAX_NAMES} names, of up to {LONGEST_NAME} characters"
            )


def _number(name: str, value: Any) -> float | None:
    """None stands for NaN and infinity, which JSON lacks."""
    try:
        number = float(value.item() if hasattr(value, "item") else value)
    except (TypeError, ValueError, RuntimeError):
        raise TypeError(f"problem.log takes single numbers, and {name} is not one") from None
    return number if math.isfinite(number) else None
