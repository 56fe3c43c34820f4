"""Solvers of the same name in several folders. One folder keeps the name, and none is replaced."""

import math
from collections.abc import Iterable

from ..base.grouping import grouped
from ..records.schema import Record


def by_origin(namesakes: Iterable[Record]) -> list[tuple[str, list[Record]]]:
    """Each origin's records, with what to put after the solver's name. The first gets nothing.

    An origin that only repeats the runs of an earlier one is left out.
    """
    found: list[tuple[str, list[Record]]] = []
    for own in sorted(grouped(namesakes, lambda record: record.origin), key=_claim, reverse=True):
        if any(_runs(own) <= _runs(earlier) for _, earlier in found):
            continue
        origin = own[0].origin
        suffix = f" ({origin.folder.resolve().name})" if origin and found else ""
        if suffix in (taken for taken, _ in found):
            suffix += f" {len(found) + 1}"
        found.append((suffix, own))
    return found


def _claim(records: list[Record]) -> tuple[float, int, float, int]:
    """How strong an origin's claim to the name is. Only the maintainers' dates are believed."""
    origin = records[0].origin
    turn = math.inf if origin is None or origin.turn is None else origin.turn
    finished = sum(record.status == "ok" for record in records)
    newest = max(record.created for record in records).timestamp() if turn == 0 else 0.0
    return -turn, finished, newest, sum(record.has_solution for record in records)


def _runs(records: list[Record]) -> set[str]:
    """A published run is known by its key. Any other could claim a key, so its file counts."""
    found = set()
    for record in records:
        if record.file and not record.file.is_published:
            found.add(record.file.fingerprint)
        else:
            found.add(record.key)
    return found
