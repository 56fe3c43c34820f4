"""Whether a record is confirmed. `verify`, `best`, the site and the publishing tools all ask here.

A record is a claim. Only its source, its slope and its solution's file are evidence.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..base.downloads import fetch
from ..identity.digests import digest_file
from ..identity.sources import is_defined_by_code, rows_key, source_key
from ..interface import InputError, Invalid, Source
from ..records.credit import Credit
from ..records.new_record import scored_fields
from ..records.provenance import RecordFile
from ..records.schema import Record
from ..registry.lookup import Registry
from ..scoring import solutions
from ..scoring.audit import ERRORS_BEYOND_CHANCE, JUDGE_ROUNDING
from ..scoring.contract import Checked
from ..scoring.judge import VERSION, Judge, LastJudge
from ..scoring.networks.sandbox import one_sandbox
from ..scoring.score import Score

FIGURES = (
    *("objective", "objective_se", "rate", "distortion", "gap", "gap_se"),
    *("train_objective", "blocks", "psnr"),
)
JUDGED = (*FIGURES, "block_sizes", "estimator", "flags", "trace", "rows_key")
"""The fields that a confirmed record takes from today's judge."""
# An older record's error counts up to twice today's, or this share of its objective. Otherwise a
# large enough error would excuse any score.
LARGEST_ERROR = 0.01
MAX_REDRAWN_VALUES = 1 << 30  # in the training rows that a record may ask to have drawn

NO_SOLUTION = "a run without a solution"
SELF_REPORTED = "a self-reported rate"
NOT_STORED = "the solution is not stored"
LATER_JUDGE = "a later version of the judge"
UNKNOWN_SOURCE = "the source is not in the registry as it was then; give --registry"
ROWS_HAVE_CHANGED = "the source now yields other rows"


@dataclass(frozen=True)
class Verdict:
    """A record is confirmed, or has faults, or could not be checked."""

    confirmed: Record | None = None
    """The record, with the judge's own figures and flags."""
    faults: list[str] = field(default_factory=list)
    unchecked: str | None = None
    """Why its solution was not scored again."""

    @property
    def reason(self) -> str:
        return "; ".join(self.faults) or self.unchecked or ""


class Confirmer:
    def __init__(self, registry: Registry, *, afresh: bool = False) -> None:
        """Unless `afresh`, a record is not scored again if it is published or has a receipt."""
        self.afresh = afresh
        self._registered = cache(registry.recorded_source)
        self._with_key = cache(registry.source_with_key)
        self._names = set(registry.entries["sources"])
        self._named = cache(registry.source)
        self._added: dict[str, Source] = {}
        self._noises: dict[RecordFile | None, float] = {}
        self._rows_keys: dict[str, str] = {}
        self._judges = LastJudge()
        self.files: dict[str, Path] = {}
        """The solutions that it has met, by their digests."""
        self._verdicts: dict[RecordFile, Verdict] = {}

    def add_source(self, source: Source) -> str:
        """Let it confirm records of a source that may be in no registry. Gives the source's key."""
        key = source_key(source)
        self._added[key] = source
        return key

    def source(self, record: Record) -> Source | None:
        """The key says which source a record is of. The name may be the entrant's own."""
        key = record.source_key
        return self._registered(record.source, key) or self._added.get(key) or self._with_key(key)

    def confirm(self, record: Record) -> Verdict:
        """The verdict on a record, which must be as it was read from its file."""
        assert record.file
        if record.file not in self._verdicts:
            self._verdicts[record.file] = self._decide(record, record.file)
        return self._verdicts[record.file]

    def judge(self, record: Record, lam: float) -> Judge:
        """The judge of a confirmed record's source, at any slope."""
        source = self.source(record)
        assert source
        return self._judges.of(source, lam)

    def noise(self, record: Record) -> float:
        """The standard error that the judge's own draws give to a confirmed record's objective."""
        assert record.solution
        if not solutions.is_sampled(record.solution.kind):
            return 0.0
        if record.file not in self._noises:
            judge = self.judge(record, record.lam)
            solution = solutions.load_verifiable(solution_file(record), judge.source.shape)
            self._noises[record.file] = judge.noise(solution)
        return self._noises[record.file]

    def _decide(self, record: Record, file: RecordFile) -> Verdict:
        try:
            Credit(record.solver, record.by, record.link)
        except InputError as error:
            return Verdict(faults=[str(error)])
        path = record.solution_path
        if path and record.solution and digest_file(path) != record.solution.sha256:
            return Verdict(faults=[f"{path.name} is not the one that was judged"])
        if path and record.solution:
            self.files[record.solution.sha256] = path
        known = None if self.afresh else _known_already(record, file)
        if known:
            return Verdict(known)
        if record.status != "ok":
            return Verdict(unchecked=NO_SOLUTION)
        try:
            verdict = self._from_evidence(record)
        except Invalid as error:
            return Verdict(faults=[f"its solution is invalid: {error}"])
        except InputError as error:  # the data, a library or the memory is not to be had
            return Verdict(unchecked=str(error))
        if verdict.confirmed and not file.is_published:
            file.keep_receipt(verdict.confirmed.model_dump_json().encode())
        return verdict

    def _from_evidence(self, record: Record) -> Verdict:
        faults = list(_inconsistencies(record))
        if faults:
            return Verdict(faults=faults)
        if record.judge > VERSION:
            return Verdict(unchecked=LATER_JUDGE)
        source = self.source(record)
        if source and source.name != record.source and record.source in self._names:
            return Verdict(faults=[f"it names {record.source}, but has the key of {source.name}"])
        faults = list(_errors_about_the_source(record, source)) if source else []
        if faults:
            return Verdict(faults=faults)
        if not record.has_solution:
            return Verdict(unchecked=NOT_STORED if record.solution else SELF_REPORTED)
        if source is None:
            return self._by_name_alone(record)
        return self._scored_again(record, source)

    def _by_name_alone(self, record: Record) -> Verdict:
        """A source's code may get another key and still give the same rows and scores."""
        source = self._named(record.source) if record.source in self._names else None
        if (
            source
            and is_defined_by_code(source)
            and not any(_errors_about_the_source(record, source))
        ):
            verdict = self._scored_again(record, source)
            if verdict.confirmed:
                return verdict
        return Verdict(unchecked=UNKNOWN_SOURCE)

    def _scored_again(self, record: Record, source: Source) -> Verdict:
        try:
            path = solution_file(record)
        except InputError as error:
            return Verdict(faults=[str(error)])
        judge = self._judges.of(source, record.lam)
        train = source.sample("train", record.seed, record.samples)
        with one_sandbox():
            solution = solutions.load_verifiable(path, source.shape)
            fields, _ = scored_fields(judge, solution, train, path.read_bytes())
        faults = list(_disagreements(record, fields, solution.tolerance))
        if record.source_key not in self._rows_keys:
            self._rows_keys[record.source_key] = rows_key(source)
        rows = self._rows_keys[record.source_key]
        if record.rows_key not in (None, rows):
            if faults:
                return Verdict(unchecked=ROWS_HAVE_CHANGED)
            faults.append(f"rows_key disagrees: it is {record.rows_key}, and the rows have {rows}")
        if record.samples != len(train):
            faults.append(f"samples is {record.samples:,}, and the source has {len(train):,} rows")
        if faults:
            return Verdict(faults=faults)
        return Verdict(_as_judged(record, fields | {"rows_key": rows}))


def _as_judged(record: Record, judged: dict[str, Any]) -> Record:
    """The record with the judge's figures. Its trace moves along, to end at the new score."""
    trace = []
    for point in record.trace:
        excess = point.objective - record.score.objective
        gap = None if judged["gap"] is None else judged["gap"] + excess
        trace.append(
            point.model_copy(update={"objective": judged["objective"] + excess, "gap": gap})
        )
    flags = list(dict.fromkeys([*record.flags, *judged["flags"]]))
    fields = judged | {"trace": trace, "flags": flags}
    return record.model_copy(update={name: fields[name] for name in JUDGED})


def with_judged_fields(record: Record, confirmed: Record) -> Record:
    judged = {name: getattr(confirmed, name) for name in JUDGED}
    return record.model_copy(update=judged | {"rows_key": confirmed.rows_key or record.rows_key})


def _known_already(record: Record, file: RecordFile) -> Record | None:
    """The confirmed record, if the maintainers or this machine have had it judged."""
    receipt = b"" if file.is_published else file.receipt()
    if receipt is None:
        return None
    if not receipt:
        return record
    try:
        judged = Record.model_validate_json(receipt)
    except ValidationError:
        return None
    return with_judged_fields(record, judged)


def solution_file(record: Record) -> Path:
    if record.solution_path:
        return record.solution_path
    assert record.solution
    assert record.solution.url
    return fetch(record.solution.url, record.solution.sha256, solutions.MAX_SOLUTION_BYTES)


def _inconsistencies(record: Record) -> Iterator[str]:
    """What can be checked on the record alone."""
    score = record.score
    objective = score.objective
    sizes = record.block_sizes
    if record.seed < 0 or record.samples < 1 or record.judge < 1:
        yield "seed must be at least 0, and samples and judge at least 1"
    if not _agree(objective, score.rate + record.lam * score.distortion):
        yield "objective is not rate + lam * distortion"
    if not _agree(objective, np.average(record.blocks, weights=sizes) if sizes else None):
        yield "objective is not the mean of its blocks"
    if record.trace and not _agree(objective, record.trace[-1].objective):
        yield "objective is not where its trace ends"
    if record.solution is None and "self-reported" not in record.flags:
        yield "it has no solution, and lacks the flag self-reported"
    if record.budget.seconds and record.seconds and record.seconds > record.budget.seconds:
        yield "its solution came after its budget"


def _errors_about_the_source(record: Record, source: Source) -> Iterator[str]:
    if (record.dim, record.metric) != (source.dim, source.distortion):
        yield f"dim or metric disagrees: the source has {source.dim} and {source.distortion}"
    if not source.is_dataset and record.samples * source.dim > MAX_REDRAWN_VALUES:
        yield f"its {record.samples:,} samples are too many to draw again"
    if record.judge < VERSION:  # the optimum may have been found, or made more precise, since
        return
    truth = source.known(record.lam)
    if (truth is None) != (record.gap is None):
        yield "it has a gap where no optimum is known, or none where one is"
    elif truth and not _agree(record.objective, truth.objective + record.score.known_gap.value):
        yield "objective is not the optimum plus its gap"


def _disagreements(
    record: Record, judged: dict[str, Any], tolerance: tuple[float, float]
) -> Iterator[str]:
    """Between a record and the fields that the judge gives to its solution."""
    assert record.solution
    stored = judged["solution"]
    if record.judge < VERSION:
        yield from _beyond_their_errors(record.score, judged["objective"], judged["objective_se"])
    else:
        yield from other_figures(record, judged, FIGURES, tolerance)
        yield from _other_facts(record, judged)
    if (record.solution.kind, record.solution.size) != (stored.kind, stored.size):
        yield f"the solution's kind or size disagrees: they are {stored.kind} and {stored.size}"


def _beyond_their_errors(older: Score, objective: float, error: float) -> Iterator[str]:
    """An older judge took other rows or draws, so its score is another estimate of the same."""
    older_error = min(older.objective_se, max(2 * error, LARGEST_ERROR * abs(objective)))
    allowed = ERRORS_BEYOND_CHANCE * math.hypot(older_error, error) + JUDGE_ROUNDING
    if not _agree(older.objective, objective, (Checked.tolerance[0], allowed)):
        yield (
            f"objective disagrees: it is {older.objective} ± {older.objective_se:.2g}, and "
            f"today's judge finds {objective} ± {error:.2g}"
        )


def other_figures(
    record: Record, judged: dict[str, Any], names: Iterable[str], tolerance: tuple[float, float]
) -> Iterator[str]:
    for name in names:
        claimed = getattr(record, name)
        if not _agree(claimed, judged[name], tolerance):
            values = f": it is {claimed}, and the judge finds {judged[name]}"
            yield f"{name} disagrees{'' if name == 'blocks' else values}"


def _other_facts(record: Record, judged: dict[str, Any]) -> Iterator[str]:
    for name in ("block_sizes", "estimator"):
        if getattr(record, name) != judged[name]:
            yield f"{name} disagrees"
    hidden = set(judged["flags"]) - set(record.flags)
    if hidden:
        yield f"it lacks the flag {', '.join(sorted(hidden))}"


def _agree(stored: Any, true: Any, tolerance: tuple[float, float] = Checked.tolerance) -> bool:
    if stored is None or true is None:
        return stored is true
    same_shape = np.shape(stored) == np.shape(true)
    return same_shape and bool(np.allclose(stored, true, *tolerance))
