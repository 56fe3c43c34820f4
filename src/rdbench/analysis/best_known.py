"""The best known curve of a dataset: the lowest checked objective at each slope, by anyone.

It is a view of records. Those that hold or held a published point come with the package.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ..base.grouping import grouped
from ..identity.sources import source_key
from ..interface import InputError, Source
from ..records.folders import StoredResults
from ..records.migrations import migrated
from ..records.schema import Record
from ..scoring.judge import VERSION
from .intervals import margin_of_difference

PUBLISHED = Path(__file__).with_name("best_known.json")
FIELDS = (
    *("lam", "objective", "objective_se", "rate", "distortion", "bits", "mse"),
    *("solver", "by", "link", "date"),
)


@dataclass(frozen=True)
class Lead:
    """The records that have held one slope, in turn."""

    holders: list[Record]

    @property
    def holder(self) -> Record:
        return self.holders[-1]


@cache
def published() -> list[Record]:
    return list(map(migrated, TypeAdapter(list[Record]).validate_json(PUBLISHED.read_bytes())))


def candidates(stored: StoredResults) -> list[Record]:
    """The checked records whose solution can be had, oldest first. Even replaced ones count."""

    def counts(record: Record) -> bool:
        if record.solution is None or record.judge > VERSION or "leak" in record.flags:
            return False
        return record.status == "ok" and bool(record.solution.url or stored.solution(record))

    return sorted(filter(counts, stored.files.values()), key=lambda record: record.created)


def leads(key: str, records: Iterable[Record], earlier: Iterable[Record]) -> list[Lead]:
    """Each slope's holders, by rising slope.

    Args:
        key: the source's key.
        records: candidates of any source, oldest first.
        earlier: the holders that they have to beat. These also decide which rows are the source's.
    """
    own, held = ([r for r in each if r.source_key == key] for each in (records, earlier))
    rows = [record.rows_key for record in held or own[::-1] if record.rows_key][:1]
    own = [r for r in own if r.rows_key in rows or (r.format == 1 and r.rows_key is None)]
    found = []
    for first, *others in grouped([*held, *own], lambda record: record.lam):
        holders = [first]
        for record in others:
            holders += [record] * is_surely_ahead([record], holders[-1])
        found.append(Lead(holders))
    return sorted(found, key=lambda lead: lead.holder.lam)


def is_surely_ahead(records: list[Record], holder: Record) -> bool:
    """Whether the 95% interval of the paired difference lies below 0."""
    margin = margin_of_difference(records, [holder])
    return all((r.objective or 0) < (holder.objective or 0) - margin for r in records)


def holders(source: Source, stored: StoredResults) -> list[Record]:
    """The record that holds each slope, among the published and the `stored` ones."""
    if not source.is_dataset:
        raise InputError(
            f"{source.name} is synthetic, and anyone could hand in its optimum, so it has no best "
            "known curve; see `rdbench truth`"
        )
    return [lead.holder for lead in leads(source_key(source), candidates(stored), published())]


def published_holders(source: Source) -> list[Record]:
    """No key is computed for a source of another name, which may be a huge file."""
    is_named = any(record.source == source.name for record in published())
    return holders(source, StoredResults()) if is_named and source.is_dataset else []


def summary(record: Record) -> dict[str, Any]:
    units = record.units("bits")
    fields = record.model_dump() | {
        "bits": units.information(record.rate or 0),
        "mse": units.distortion(record.distortion or 0),
        "date": record.created.date().isoformat(),
    }
    return {name: fields[name] for name in FIELDS}
