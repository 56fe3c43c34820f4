"""Which records count when a solver has been edited."""

from collections.abc import Callable, Hashable, Iterable

from ..identity.digests import digest
from .schema import Record

ANONYMOUS = "<lambda>"  # not a name: two such functions are never versions of one solver


def current(records: Iterable[Record], *, apart: bool = False) -> list[Record]:
    """For each task, solver, parameters and seed: the record last asked for, never the best.

    Parameters are the same if their values are, or if the same ones were set and only a default
    has changed. If `apart`, a record replaces only those of its own hardware and origin.
    """

    def place(record: Record) -> Hashable:
        function = record.solver == ANONYMOUS and record.solver_key
        entrant = record.solver, function, record.seed
        where = (record.hardware, record.origin) if apart else None
        return record.task.asked, record.budget, entrant, where

    by_values = _latest(records, lambda record: (place(record), digest(record.params)))
    return _latest(by_values, lambda record: (place(record), digest(record.overrides)))


def _latest(records: Iterable[Record], key: Callable[[Record], Hashable]) -> list[Record]:
    ordered = sorted(records, key=lambda record: record.last_asked)
    return list({key(record): record for record in ordered}.values())
