"""Names that tell the entrants of a task apart."""

import math
from collections import Counter
from collections.abc import Callable, Iterable

from ..base.grouping import grouped
from ..records.latest import ANONYMOUS
from ..records.provenance import Origin
from ..records.schema import Record


def labeller(
    records: list[Record],
    version: Callable[[Record], str] = lambda _: "",
    others: Iterable[Record] = (),
) -> Callable[[Record], str]:
    """Names a record's solver, with the parameters and the code that tell it from its namesakes.

    Its parameters are also compared with those of `others`, which get no names.
    """
    namesakes = {same[0].solver: same for same in grouped(records, lambda record: record.solver)}
    compared = grouped([*records, *others], lambda record: record.solver)
    varying = {same[0].solver: _varying(same) for same in compared}
    marks = {}
    for solver, same in namesakes.items():
        marks[solver] = _code_marks([(record, version(record)) for record in same])

    def label(record: Record) -> str:
        params = {key: record.params.get(key) for key in varying[record.solver]}
        words = [f"{key}={value}" for key, value in params.items() if value is not None]
        return " ".join([record.solver, *words]) + marks[record.solver][version(record)]

    return label


def folder_marks(namesakes: list[Record]) -> dict[Origin | None, str]:
    """What to put after one solver's name, for each folder that has a solver of that name.

    The folder that was published first needs no mark, so no stranger can take a name from it.
    """
    counts = Counter(record.origin for record in namesakes)
    if len(counts) == 1:
        return dict.fromkeys(counts, "")

    def order(origin: Origin | None) -> tuple[float, int]:
        turn = math.inf if origin is None or origin.turn is None else origin.turn
        return turn, -counts[origin]

    settings = {
        same[0].origin: {(record.budget, record.hardware) for record in same}
        for same in grouped(namesakes, lambda record: record.origin)
    }
    marks: dict[Origin | None, str] = {}
    for origin in sorted(counts, key=order):
        mark = ""
        if origin and (marks or not origin.is_published):
            mark = f" ({origin.folder.resolve().name})"
        if origin and origin.turn == 0:  # the maintainers' folders are named after suites
            is_repeat = any(settings[origin] & settings[other] for other in marks)
            mark = " (another run)" * is_repeat
        marks[origin] = f"{mark} {len(marks) + 1}" if mark and mark in marks.values() else mark
    return marks


def _code_marks(versions: list[tuple[Record, str]]) -> dict[str, str]:
    """What to put after one solver's name, for each version of its code. Nothing, if it has one."""
    record, last = max(versions, key=lambda pair: pair[0].last_asked)
    marks = {code: f" #{code}" if code else "" for _, code in versions}
    if len(marks) == 1:
        return {last: ""}
    if record.solver != ANONYMOUS:
        for code in marks:
            if code and code != last:
                marks[code] += " (older)"
    return marks


def _varying(records: list[Record]) -> list[str]:
    keys = sorted({key for record in records for key in record.params})

    def differs(key: str) -> bool:
        return len({repr(record.params.get(key)) for record in records}) > 1

    return [key for key in keys if differs(key)]


def code_versions(records: Iterable[Record]) -> Callable[[Record], str]:
    """Gives a short name for the code that made each of these records.

    Two runs had the same code if their solver's key is the same, and so is each module that both
    loaded. A module that only one of them needed does not tell them apart.
    """
    names = {}
    for same in grouped(records, lambda record: record.solver_key):
        key = (same[0].solver_key or "")[:6]
        versions: list[dict[str, str]] = []
        for record in sorted(same, key=lambda record: record.created):
            agreeing = (i for i, known in enumerate(versions) if _agree(known, record.modules))
            index = next(agreeing, len(versions))
            if index == len(versions):
                versions.append({})
            versions[index] |= record.modules
            names[id(record)] = f"{key}.{index + 1}" if index else key
    return lambda record: names[id(record)]


def _agree(first: dict[str, str], second: dict[str, str]) -> bool:
    return all(first[path] == second[path] for path in first.keys() & second.keys())
