"""Whether a stored record still stands for its run, so that the run can be skipped."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..identity.digests import digest_file
from ..identity.inputs import input_digest
from ..identity.sources import rows_key, source_code
from ..interface import Source
from ..records.schema import FAULTS, Record, Stamped
from ..records.store import Store
from ..registry.plan import Run


class RowsChecker:
    """Loads each source at most once, and a dataset only if the code that reads it has changed."""

    def __init__(self) -> None:
        self.known: dict[str, str] = {}

    def unchanged(self, stored: Stamped, source: Source) -> bool:
        if source.is_dataset and stored.source_code == source_code():
            return True
        if stored.source_key not in self.known:
            self.known[stored.source_key] = rows_key(source)
        return self.known[stored.source_key] == stored.rows_key


@dataclass(frozen=True)
class Resume:
    """A results folder, and the options that say which of its records to make again."""

    store: Store
    force: bool = False
    retry_failed: bool = False
    rows: RowsChecker = field(default_factory=RowsChecker)
    digest_of: Callable[[Path], str] = field(default_factory=lambda: cache(input_digest))

    def finished(self, run: Run, since: datetime | None = None) -> Record | None:
        """The run's record, if it has one that stands.

        A record that another command has made after the time `since` always stands.
        """
        record = self.store.find(run.stem)
        if record is None or record.key != run.key:
            return None
        if since and record.created >= since:
            return record
        if self.force or "contended" in record.flags or _lacked_what_is_now_installed(record):
            return None
        if self.retry_failed and record.status in FAULTS:
            return None
        if not self._same_inputs(record, run) or _has_another_solution(record):
            return None
        return record if self.rows.unchanged(record, run.source) else None

    def _same_inputs(self, record: Record, run: Run) -> bool:
        """Whether the files that the run read, beyond those in its key, are as they were."""
        return all(
            self.digest_of(Path(os.path.normpath(run.solver.code.folder / name))) == then
            for name, then in record.modules.items()
        )


def _lacked_what_is_now_installed(record: Record) -> bool:
    return bool(record.missing and record.missing.isidentifier() and find_spec(record.missing))


def _has_another_solution(record: Record) -> bool:
    """One that is missing may have been moved to an archive, and is no cause for a repeat."""
    path = record.solution_path
    return bool(path and record.solution and digest_file(path) != record.solution.sha256)
