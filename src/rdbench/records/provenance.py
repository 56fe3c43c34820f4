"""What is known about a record's file, apart from what it says of itself.

A file is known by its fingerprint. The package lists those that the maintainers have published.
The cache has a receipt for each record that the judge has made or confirmed on this machine.
Neither is in a results folder, so a submission cannot bring its own.
"""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..base import machine
from ..base.atomic_files import atomic
from ..base.downloads import cache_folder
from ..identity.sources import source_code
from ..scoring.judge import VERSION

PUBLISHED = Path(__file__).with_name("published.txt")


class Origin(NamedTuple):
    """Whose records these are. Those of one origin never replace or rename those of another."""

    folder: Path
    turn: int | None
    """When they were published: 0 for the maintainers' own, then 1, 2 and so on. Or None."""

    @property
    def is_published(self) -> bool:
        return self.turn is not None


@dataclass(frozen=True)
class RecordFile:
    path: Path
    fingerprint: str

    @classmethod
    def of(cls, path: Path, content: bytes) -> "RecordFile":
        content = content.replace(b"\r\n", b"\n")  # git may change the line endings
        return cls(path, hashlib.sha256(content).hexdigest()[:32])

    @property
    def pending(self) -> Path:
        """Where a new solution waits until the record is in place."""
        return self.path.with_name(f".{self.path.stem}.npz")

    @property
    def is_published(self) -> bool:
        return self.fingerprint in published_turns()

    @property
    def origin(self) -> Origin:
        return Origin(self.path.parent, published_turns().get(self.fingerprint))

    def receipt(self) -> bytes | None:
        """The record with the judge's own figures; empty if it has those already."""
        try:
            return self._receipt_path().read_bytes()
        except OSError:
            return None

    def keep_receipt(self, judged: bytes = b"") -> None:
        with suppress(OSError):  # without a cache, the record is only scored again
            path = self._receipt_path()
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic(path, durable=False) as file:
                file.write(judged)

    def _receipt_path(self) -> Path:
        return judged_here(self.fingerprint)


def judged_here(name: str) -> Path:
    """A file in the cache for something that today's judge has found on this machine."""
    return cache_folder() / "confirmed" / _edition() / name


@cache
def _edition() -> str:
    """Receipts lapse with a new release or judge, and with new code for the sources' rows."""
    return f"{machine.version('rdbench')}-{VERSION}-{source_code()}"


@cache
def published_turns() -> dict[str, int]:
    """The turn of each published fingerprint."""
    lines = (line.split() for line in PUBLISHED.read_text().splitlines())
    return {fingerprint: int(turn) for turn, fingerprint in lines}
