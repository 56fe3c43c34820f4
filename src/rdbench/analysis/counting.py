"""Whether a record counts: for a place in a ranking, or for a point of a best known curve."""

from ..records.schema import Record
from .confirmation import Verdict

SELF_REPORTED = "its rate is self-reported"
LEAK = "it has the flag leak"


def why_it_does_not_count(record: Record, verdict: Verdict | None = None) -> str | None:
    """None if it counts. Given a `verdict`, it must be confirmed too, and has the judge's flags."""
    if verdict and verdict.confirmed:
        record = verdict.confirmed
    if record.status != "ok":
        return f"its status is {record.status}"
    if "leak" in record.flags:
        return LEAK
    if "self-reported" in record.flags:
        return SELF_REPORTED
    if verdict and not verdict.confirmed:
        return verdict.reason
    return None
