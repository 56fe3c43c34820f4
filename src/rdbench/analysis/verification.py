"""Checking records against their stored solutions. docs/running.md says what that runs."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..base.downloads import fetch
from ..identity.digests import digest_file
from ..identity.sources import RowsChecker
from ..interface import InputError, Invalid, Source
from ..records.schema import Record
from ..registry.lookup import Registry
from ..scoring import solutions
from ..scoring.checks import Verifiable
from ..scoring.judge import VERSION, Judge
from ..scoring.leaks import has_leaked
from ..scoring.networks.sandbox import one_sandbox

SCORES = ("objective", "objective_se", "rate", "distortion", "gap", "gap_se", "blocks")


@dataclass
class Finding:
    file: str
    faults: list[str] = field(default_factory=list)
    unchecked: str | None = None
    """Why its solution was not scored again."""
    older_code: bool = False


class Verifier:
    def __init__(self, registry: Registry) -> None:
        self.source = cache(registry.recorded_source)
        self.registry = registry
        self.rows = RowsChecker()
        self.judges: dict[Hashable, Judge] = {}

    def check(self, path: Path, record: Record) -> Finding:
        found = Finding(str(path))
        found.older_code = self.registry.has_other_code(record.solver, record.solver_key)
        if record.status != "ok":
            found.unchecked = "a run without a solution"
            return found
        source, file = self.source(record.source, record.source_key), path.with_suffix(".npz")
        changed = source is not None and self._rows_changed(record, source)
        found.faults += _inconsistencies(record, None if changed else source)
        if record.solution and record.solution.url and not file.is_file():
            try:
                file = fetch(record.solution.url, record.solution.sha256, solutions.MAX_BYTES)
            except InputError as error:
                found.faults.append(str(error))
        if record.solution is None:
            found.unchecked = "a self-reported rate"
        elif not file.is_file():
            found.unchecked = "the solution is not stored"
        elif digest_file(file) != record.solution.sha256:
            found.faults.append("its solution's file is not the one that was judged")
        elif source is None:
            found.unchecked = "the source is not in the registry as it was then; give --registry"
        elif changed:
            found.unchecked = "the source now yields other rows"
        elif record.judge > VERSION:
            found.unchecked = "a later version of the judge"
        elif not found.faults:
            self._rescore(record, source, file, found)
        return found

    def _rows_changed(self, record: Record, source: Source) -> bool:
        try:
            return not self.rows.unchanged(record, source)
        except InputError:  # the data cannot be had, which scoring will say
            return False

    def _judge(self, source: Source, record: Record) -> Judge:
        """The last one is kept, for records come task by task."""
        use_truth = not _predates_its_truth(record, source)
        if (task := (record.task, use_truth, record.judge)) not in self.judges:
            judge = Judge(source, record.lam, use_truth=use_truth, version=record.judge)
            self.judges = {task: judge}
        return self.judges[task]

    def _rescore(self, record: Record, source: Source, file: Path, found: Finding) -> None:
        try:
            judge = self._judge(source, record)
            train = source.sample("train", record.seed, record.samples)
        except InputError as error:
            found.unchecked = f"the data are not available: {error}"
            return
        try:
            with one_sandbox():
                solution = solutions.load_verifiable(file, source.dim)
                score, trained = judge.score(solution), judge.train_objective(solution, train)
        except Invalid as error:
            found.faults.append(f"its solution is invalid: {error}")
            return
        except InputError as error:
            found.unchecked = str(error)
            return
        assert record.solution
        pairs = {name: (getattr(record, name), getattr(score, name)) for name in SCORES}
        pairs["train_objective"] = record.train_objective, trained
        pairs["the solution's size"] = record.solution.size, solution.size
        for name, (stored, true) in pairs.items():
            if not _agree(stored, true, solution.tolerance):
                values = "" if name == "blocks" else f": it is {stored}, and the judge finds {true}"
                found.faults.append(f"{name} disagrees{values}")
        flags = {*score.flags, *["leak"] * has_leaked(judge, solution, score, train, trained)}
        had_flags = record.format > 1 or solution.size >= 16  # format 1 flagged no fewer atoms
        if had_flags and (hidden := flags - set(record.flags)):
            found.faults.append(f"it lacks the flag {', '.join(hidden)}")


def _inconsistencies(record: Record, source: Source | None) -> Iterator[str]:
    """What can be checked without the solution."""
    objective, sizes = record.objective, record.block_sizes
    if not _agree(objective, (record.rate or 0) + record.lam * (record.distortion or 0)):
        yield "objective is not rate + lam * distortion"
    if not _agree(objective, np.average(record.blocks, weights=sizes) if sizes else None):
        yield "objective is not the mean of its blocks"
    if record.trace and not _agree(objective, record.trace[-1].objective):
        yield "objective is not where its trace ends"
    if record.solution is None and "self-reported" not in record.flags:
        yield "it has no solution, and lacks the flag self-reported"
    if record.budget.seconds and (record.seconds or 0) > record.budget.seconds:
        yield "its solution came after its budget"
    if source and record.judge <= VERSION and not _predates_its_truth(record, source):
        truth = source.known(record.lam)
        if not _agree(objective if truth else None, truth and truth.objective + (record.gap or 0)):
            yield "objective is not the optimum plus its gap"
        elif (truth is None) != (record.gap is None):
            yield "it has a gap where no optimum is known, or none where one is"


def _predates_its_truth(record: Record, source: Source) -> bool:
    """The release of format 1 had no brackets at high rate."""
    if record.format > 1 or record.gap is not None:
        return False
    truth = source.known(record.lam)
    return truth is not None and truth.kind != "exact"


def _agree(stored: Any, true: Any, tolerance: tuple[float, float] = Verifiable.tolerance) -> bool:
    if stored is None or true is None:
        return stored is true
    same_shape = np.shape(stored) == np.shape(true)
    return same_shape and bool(np.allclose(stored, true, *tolerance))
