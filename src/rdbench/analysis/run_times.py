"""How long a run's steps took, also when other work slowed its clock."""

from typing import Literal

from ..records.schema import Record

Clock = Literal["wall", "cpu"]

WAITING = 0.1  # a run's wall time is not trusted if it waited for over this share of it


def was_held_back(record: Record) -> bool:
    """The flag `contended` needs a larger loss, and is not given to very short runs."""
    if (
        record.waiting_seconds
        and record.seconds
        and record.waiting_seconds > WAITING * record.seconds
    ):
        return True
    return "contended" in record.flags


def clock_for(records: list[Record]) -> Clock | None:
    """The one by which these runs of one machine can be compared, if there is one."""
    if not any(map(was_held_back, records)):
        return "wall"
    if all(None not in (r.cpu_seconds, r.waiting_seconds) and r.device == "cpu" for r in records):
        return "cpu"
    if any("contended" in record.flags for record in records):
        return None
    return "wall"


def seconds_by(clock: Clock, record: Record) -> float:
    """CPU time would miss a solver that sleeps, or waits for a disk.

    So it is raised to the wall time less the time that the run waited for a core.
    """
    assert record.seconds is not None
    if clock == "wall":
        return record.seconds
    assert record.cpu_seconds is not None and record.waiting_seconds is not None
    return max(record.cpu_seconds, record.seconds - record.waiting_seconds)
