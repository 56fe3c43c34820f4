"""Whether a new folder of records is worse than an old one. docs/regressions.md gives the rules."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean, geometric_mean, stdev

from ..base.grouping import grouped
from ..interface import InputError, positive
from ..records.folders import read_folders
from ..records.latest import current
from ..records.schema import FAULTS, Record
from ..registry.entries import Budget
from ..registry.lookup import Registry
from .labels import code_versions, labeller
from .run_times import Clock, clock_for, seconds_by

CONFIDENCE = 0.95
ONE_SEED_RATIO = 2.0  # one seed shows no spread, so its gap may vary by this ratio
LEAST_LOST_SECONDS = 0.1  # a smaller loss of time is never a regression

Pairs = list[tuple[Record, Record]]


@dataclass(frozen=True)
class Limits:
    ratio: float
    objective_ratio: float
    time_ratio: float
    floor: float
    require_times: bool = True
    """Whether times count. Then those that cannot be compared are a regression too."""

    def __post_init__(self) -> None:
        positive("--floor", self.floor)
        for name in ("ratio", "objective_ratio", "time_ratio"):
            flag = f"--{name.replace('_', '-')}"
            value = positive(flag, getattr(self, name))
            if value <= 1:
                raise InputError(f"{flag} must be above 1, not {value:g}")


@dataclass(frozen=True)
class Change:
    """One solver with one set of parameters on one task, over the seeds that both folders have."""

    source: str
    lam: float
    samples: int
    budget: str
    solver: str
    seeds: int = 0
    measure: str | None = None
    old: float | None = None
    new: float | None = None
    time_ratio: float | None = None
    clock: Clock | None = None
    """By which the times were compared."""
    regressions: list[str] = field(default_factory=list)
    improvements: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def verdict(self) -> str:
        if self.regressions:
            return " ".join(self.regressions).upper()
        return " ".join(self.improvements) or ("same" if self.seeds else "–")


def compare_folders(old: Path, new: Path, limits: Limits, registry: Registry) -> list[Change]:
    before = _records(old)
    if not before:
        raise InputError(f"{old} holds no records; name the --out folder of a run")
    return compare(before, _records(new), limits, registry)


def _records(folder: Path) -> list[Record]:
    """A folder's own records; or else, as one may lie inside the other, those of its subfolders."""
    records = read_folders([folder], inner=False).records or read_folders([folder]).records
    on_each_machine = grouped(records, lambda record: record.hardware)
    return [record for same in on_each_machine for record in current(same)]


def compare(
    old: list[Record], new: list[Record], limits: Limits, registry: Registry
) -> list[Change]:
    """Pair the runs of two folders, and test each pair for regressions.

    Args:
        old: the records of the good version.
        new: those of the version to test.
        limits: the ratios and the floor of a regression.
        registry: to tell whether the new runs are of today's code.

    Returns:
        A change for each task and solver, with its verdicts.
    """
    old = _last_code(old)
    new = _last_code(new)
    label = labeller(old + new)
    changes = []
    for same in _paired(old, new):
        before, after = ({record.seed: record for record in side} for side in same)
        first = next(iter((before | after).values()))
        change = Change(first.source, first.lam, first.samples, str(first.budget), label(first))
        _note_statuses(change, before, after)
        if after and registry.has_other_code(first.solver, first.solver_key):
            change.notes.append("the new run is not of the code that the registry names now")
        pairs = [(before[seed], after[seed]) for seed in sorted(before.keys() & after.keys())]
        finished = [(a, b) for a, b in pairs if a.status == b.status == "ok"]
        defaults = _changed_parameters(*pairs[0]) if pairs else None
        if defaults:
            change.notes.append(f"a default has changed: {defaults}")
        if any(a.rows_key and b.rows_key and a.rows_key != b.rows_key for a, b in pairs):
            change.regressions.append("missing")
            change.notes.append("the source yields other rows now; run the old code on them")
        elif finished:
            change = _scores(change, finished, limits)
            has_times = any(record.budget != Budget() for pair in finished for record in pair)
            if limits.require_times and has_times:
                change = _times(change, finished, limits)
        changes.append(replace(change, improvements=[]) if change.regressions else change)
    return changes


def _by_entrant(records: list[Record]) -> dict[Hashable, list[Record]]:
    def key(record: Record) -> Hashable:
        return record.task.asked, record.budget, record.entrant

    return {key(same[0]): same for same in grouped(records, key)}


def _last_code(records: list[Record]) -> list[Record]:
    """Without the seeds that earlier code has left behind."""
    version = code_versions(records)
    kept = []
    for same in _by_entrant(records).values():
        last = max(same, key=lambda record: record.last_asked)
        kept += [record for record in same if version(record) == version(last)]
    return kept


def _paired(old: list[Record], new: list[Record]) -> list[tuple[list[Record], list[Record]]]:
    """The runs of each entrant on each task, before and after. One side may have none."""
    before = _by_entrant(old)
    after = _by_entrant(new)
    unmatched = [same for key, same in after.items() if key not in before]
    pairs = []
    for key, same in before.items():
        heirs = [each for each in unmatched if _differs_by_defaults(same[0], each[0])]
        if key not in after and len(heirs) == 1:
            unmatched.remove(heirs[0])
            pairs.append((same, heirs[0]))
        else:
            pairs.append((same, after.get(key, [])))
    return pairs + [([], same) for same in unmatched]


def _differs_by_defaults(old: Record, new: Record) -> bool:
    def request(record: Record) -> tuple[object, ...]:
        return record.task.asked, record.budget, record.solver, record.overrides

    return request(old) == request(new)


def _changed_parameters(old: Record, new: Record) -> str:
    pairs = {k: (old.params.get(k), new.params.get(k)) for k in old.params | new.params}
    return ", ".join(f"{k} from {a} to {b}" for k, (a, b) in pairs.items() if a != b)


def _note_statuses(change: Change, before: dict[int, Record], after: dict[int, Record]) -> None:
    missing = sorted(before.keys() - after.keys())
    if missing:
        change.regressions.append("missing")
        change.notes.append(f"no new run of seed {', '.join(map(str, missing[:10]))}")
    if not before:
        change.notes.append("no old run")
    for seed, record in sorted(after.items()):
        was = before[seed].status if seed in before else None
        broke = record.status != "ok" if was == "ok" else record.status in FAULTS
        if broke and was in FAULTS:
            change.notes.append(f"seed {seed} did not run well before either: {record.reason}")
        elif broke and record.status not in change.regressions:
            change.regressions.append(record.status)
            change.notes.append(f"seed {seed}: {record.reason}")


def _scores(change: Change, pairs: Pairs, limits: Limits) -> Change:
    """Gaps are compared by their logarithms; objectives, which have no natural zero, directly."""
    sides = list(zip(*pairs, strict=True))
    by_gap = all(record.gap is not None for pair in pairs for record in pair)
    if by_gap:
        old = [_log_gap(record, limits.floor) for record in sides[0]]
        new = [_log_gap(record, limits.floor) for record in sides[1]]
        means = math.exp(fmean(old)), math.exp(fmean(new))
        allowed = math.log(limits.ratio if len(pairs) > 1 else max(limits.ratio, ONE_SEED_RATIO))
    else:
        old = [record.score.objective for record in sides[0]]
        new = [record.score.objective for record in sides[1]]
        means = fmean(old), fmean(new)
        allowed = (limits.objective_ratio - 1) * abs(means[0])
    shift = fmean(new) - fmean(old)
    if abs(shift) > max(allowed, _chance(old, new)) and abs(means[1] - means[0]) > limits.floor:
        if shift > 0:
            change.regressions.append("looser")
        else:
            change.improvements.append("tighter")
    if any(a.judge != b.judge for a, b in pairs):
        change.notes.append("the judge's version differs")
    measure = "gap" if by_gap else "objective"
    return replace(change, seeds=len(pairs), measure=measure, old=means[0], new=means[1])


def _chance(old: list[float], new: list[float]) -> float:
    """How far the mean may move by chance.

    Pairing narrows that where the seeds act alike in both. It must not widen it, or one seed that
    blows up would excuse itself.
    """
    from scipy.special import stdtrit

    if len(old) < 2:
        return 0
    paired = stdev(b - a for a, b in zip(old, new, strict=True))
    spread = min(paired, math.sqrt(2) * stdev(old))
    return float(stdtrit(len(old) - 1, CONFIDENCE) * spread / math.sqrt(len(old)))


def _times(change: Change, pairs: Pairs, limits: Limits) -> Change:
    """By the time of a step. Within a budget of seconds, slower steps that do better are fine."""
    timed = pairs[0][0].budget.seconds is not None
    if any(a.hardware != b.hardware for a, b in pairs):
        warning = ", and a budget of seconds favours the faster machine" if timed else ""
        return _untimed(change, f"the hardware differs, so times are not compared{warning}")
    clock = clock_for([record for pair in pairs for record in pair])
    if clock is None:
        reason = "other work held back a run that used a GPU or recorded no CPU time"
        return _untimed(change, f"{reason}, so times are not compared")
    if clock == "cpu":
        change.notes.append("other work held a run back, so CPU times are compared")
    spent = [
        (seconds_by(clock, a) / a.steps * b.steps, seconds_by(clock, b))
        for a, b in pairs
        if a.seconds and a.steps and b.seconds and b.steps
    ]
    if not spent or not all(old and new for old, new in spent):
        return _untimed(change, "the records hold no times")
    ratio = geometric_mean(new / old for old, new in spent)
    if abs(fmean(new - old for old, new in spent)) > LEAST_LOST_SECONDS:
        if ratio > limits.time_ratio and not (timed and change.improvements):
            change.regressions.append("slower")
        elif ratio < 1 / limits.time_ratio:
            change.improvements.append("faster")
    return replace(change, time_ratio=ratio, clock=clock)


def _untimed(change: Change, note: str) -> Change:
    change.notes.append(f"{note}; --ignore-times compares the scores alone")
    change.regressions.append("untimed")
    return change


def _log_gap(record: Record, floor: float) -> float:
    return math.log(record.score.known_gap.resolved(floor / 100))
