"""What `verify` makes of each verdict: which records that cannot be checked are failures too."""

from dataclasses import dataclass, field

from ..records.schema import Bound, Record
from ..registry.lookup import Registry
from ..scoring.judge import VERSION
from . import best_known
from .confirmation import LATER_JUDGE, NO_SOLUTION, NOT_STORED, SELF_REPORTED, Confirmer
from .holders import faults_of_points


@dataclass
class Finding:
    file: str
    faults: list[str] = field(default_factory=list)
    unchecked: str | None = None
    """Why its solution was not scored again."""
    older_code: bool = False


class Verifier:
    def __init__(self, registry: Registry, *, strict: bool = False) -> None:
        """If `strict`, every score that is not published yet must be confirmed."""
        self.registry = registry
        self.strict = strict
        self.confirmer = Confirmer(registry, afresh=True)

    def check(self, record: Record) -> Finding:
        assert record.file
        verdict = self.confirmer.confirm(record)
        faults = list(verdict.faults)
        if verdict.unchecked:
            need = self._why_it_must_be_checked(record, verdict.unchecked)
            if need:
                faults.append(f"it cannot be scored again ({verdict.unchecked}), and {need}")
        if verdict.confirmed and not best_known.has_published_rows(verdict.confirmed):
            faults.append(best_known.OTHER_ROWS)
        if verdict.confirmed and best_known.is_holder(record):
            faults += faults_of_points(record, self.confirmer)
        if self.strict and record.judge < VERSION and not record.file.is_published:
            faults.append("an older judge scored it; run or score it again with this rdbench")
        older_code = self.registry.has_other_code(record.solver, record.solver_key)
        return Finding(str(record.file.path), faults, verdict.unchecked, older_code)

    def check_bound(self, bound: Bound) -> Finding:
        assert bound.file
        is_refused = self.strict and not bound.file.is_published
        faults = ["a bound cannot be checked, so it cannot be submitted"] if is_refused else []
        return Finding(str(bound.file.path), faults, "a bound")

    def _why_it_must_be_checked(self, record: Record, reason: str) -> str | None:
        assert record.file
        if reason == NO_SOLUTION:
            return None
        if record.file.is_published:
            return "it holds a best known point" if best_known.is_holder(record) else None
        if reason == NOT_STORED:
            return "a record must come with its solution's file or URL"
        if self.strict:
            return "every score of a submission must be confirmed"
        if reason == SELF_REPORTED:
            return None
        if reason == LATER_JUDGE:
            return "only a later rdbench can confirm it"
        source = self.confirmer.source(record)
        if source is None and record.source in self.registry.entries["sources"]:
            source = self.registry.source(record.source)
        if source and source.is_dataset:
            return "it could hold a best known point"
        if source and record.budget.seconds:
            return "it could be ranked on a leaderboard"
        return None
