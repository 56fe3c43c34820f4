"""Which records count when a solver has been edited, and which were made by the same code."""

from collections.abc import Callable, Hashable, Iterable

from ..base.digests import digest
from ..base.grouping import grouped
from .schema import Record

ANONYMOUS = "<lambda>"  # not a name: two such functions are never versions of one solver


def current(records: Iterable[Record], *, each_machine: bool = False) -> list[Record]:
    """Of each task, solver, parameters and seed, the one that was last asked for: never the best.

    Parameters are the same if their values are, or if the same ones were set and only a default
    has changed.
    """

    def place(record: Record) -> Hashable:
        function = record.solver == ANONYMOUS and record.solver_key
        return record.task, record.solver, function, record.seed, each_machine and record.hardware

    def overrides(record: Record) -> str:
        return record.key if record.overrides is None else digest(record.overrides)

    by_values = _latest(records, lambda record: (place(record), digest(record.params)))
    return _latest(by_values, lambda record: (place(record), overrides(record)))


def _latest(records: Iterable[Record], key: Callable[[Record], Hashable]) -> list[Record]:
    ordered = sorted(records, key=lambda record: record.last_asked)
    return list({key(record): record for record in ordered}.values())


def code_versions(records: Iterable[Record]) -> Callable[[Record], str]:
    """Gives a short name for the code that made each of these records.

    Two runs had the same code if their solver's key is the same, and so is each module that both
    loaded. A module that only one of them needed does not tell them apart.
    """
    names = {}
    for same in grouped(records, lambda record: record.solver_key):
        key, versions = same[0].solver_key or "", list[dict[str, str]]()
        for record in sorted(same, key=lambda record: record.created):
            agreeing = (i for i, known in enumerate(versions) if _agree(known, record.modules))
            if (index := next(agreeing, len(versions))) == len(versions):
                versions.append({})
            versions[index] |= record.modules
            names[id(record)] = key[:6] + f".{index + 1}" * bool(index)
    return lambda record: names[id(record)]


def _agree(first: dict[str, str], second: dict[str, str]) -> bool:
    return all(first[path] == second[path] for path in first.keys() & second.keys())
