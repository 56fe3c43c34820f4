"""Which stored runs may be ranked."""

from dataclasses import dataclass, field

from ..records.folders import StoredResults
from ..records.migrations import with_gaps
from ..records.provenance import RecordFile
from ..records.schema import Record
from .confirmation import (
    NO_SOLUTION,
    SELF_REPORTED,
    UNKNOWN_SOURCE,
    Confirmer,
    Verdict,
    with_judged_fields,
)


@dataclass
class Screened:
    records: list[Record] = field(default_factory=list)
    """Those that are ranked. A confirmed one has the judge's own figures."""
    left_out: list[tuple[Record, str]] = field(default_factory=list)
    """Each with the reason."""
    doubts: dict[RecordFile | None, str] = field(default_factory=dict)
    """Why each of the other `records` that claim a checked score is not confirmed."""
    confirmed: set[RecordFile | None] = field(default_factory=set)

    def credibility(self, records: list[Record]) -> tuple[bool, bool]:
        """For sorting: whether any of them is published, and whether any is confirmed."""
        is_published = any(record.file and record.file.is_published for record in records)
        return is_published, any(record.file in self.confirmed for record in records)


def screen(stored: StoredResults, confirmer: Confirmer) -> Screened:
    """Leave out what the evidence contradicts, and what is not confirmed but has confirmed rivals.

    So an unconfirmed score never takes a place from a confirmed one, nor changes its excess.
    Runs on a user's own file are all kept, because no record says where that file is.
    """

    def verdict_on(record: Record) -> Verdict:
        as_read = stored.files.get(record.file.path) if record.file else None
        return confirmer.confirm(as_read) if as_read else Verdict(record)  # it has just been run

    by_task = sorted(stored.records, key=lambda record: record.task)  # to share a judge
    verdicts = {id(record): verdict_on(record) for record in by_task}
    confirmed = [record for record in stored.records if verdicts[id(record)].confirmed]
    contested = {record.task for record in confirmed if record.status == "ok"}
    found = Screened(confirmed={record.file for record in confirmed})
    for record in stored.records:
        verdict = verdicts[id(record)]
        is_contradicted = verdict.faults and (record.solution or record.status != "ok")
        if verdict.confirmed:
            found.records.append(with_judged_fields(record, verdict.confirmed))
        elif verdict.unchecked in (NO_SOLUTION, SELF_REPORTED):
            found.records.append(record)
        elif is_contradicted or (record.task in contested and verdict.unchecked != UNKNOWN_SOURCE):
            found.left_out.append((record, verdict.reason))
        else:
            found.records.append(record)
            found.doubts[record.file] = verdict.reason
    found.records = with_gaps(found.records, confirmed)
    return found
