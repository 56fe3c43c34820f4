"""From a solution to the fields of its record."""

import hashlib
import logging
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..base import machine
from ..base.commits import rdbench_commit
from ..identity.runs import key_of
from ..identity.sources import rows_key, source_code, source_key
from ..interface import Array, Channel, InputError, Solution, Source
from ..registry.entries import Budget
from ..scoring import solutions
from ..scoring.channel import apply_channel
from ..scoring.contract import Checked
from ..scoring.flags import with_all_flags
from ..scoring.judge import VERSION, Judge
from ..scoring.networks.sandbox import one_sandbox
from .credit import Credit
from .schema import FORMAT, Machine, Record, SolutionFile
from .store import RunFiles, Store


@dataclass(frozen=True)
class HandedIn:
    """A solution that was made elsewhere, with nothing left open."""

    solution: Checked
    file: Path | None = None
    """If this holds just that solution, it is stored as it is, in its own precision."""
    url: str | None = None
    """Where that file came from. Then only the URL and the digest are stored."""


def handed_in(judge: Judge, given: Solution | str | os.PathLike[str]) -> HandedIn:
    file = url = None
    if isinstance(given, str | os.PathLike):
        file = solutions.file_of(given)
        url = str(given) if "://" in str(given) else None
        valid = solutions.load_verifiable(file, judge.source.shape)
    else:
        output = apply_channel(given, judge.test, 0) if isinstance(given, Channel) else given
        valid = solutions.checked(output, judge.source.shape)
    solution, choice = judge.completed(valid)
    if choice:
        logging.getLogger("rdbench").warning("%s", choice)
    if file and (solution is valid or solution.digest == valid.digest):
        return HandedIn(valid, file, url)
    if url:
        raise InputError(f"{url} must say its spread, for others score that very file; add it")
    return HandedIn(solution)


def untimed_record(
    judge: Judge, given: HandedIn, credit: Credit, seed: int = 0, samples: int | None = None
) -> RunFiles:
    """The record of a solution that was made elsewhere.

    Args:
        judge: of the source and the slope.
        given: the solution.
        credit: whose it is.
        seed: of the training rows that it was fitted to.
        samples: how many of them, or None for all.
    """
    solution, file, url = given.solution, given.file, given.url
    train = judge.source.sample("train", seed, samples)
    key = source_key(judge.source)
    with one_sandbox():
        fields, content = scored_fields(judge, solution, train, file.read_bytes() if file else None)
    if content is None:
        raise InputError(f"a {solution.kind} cannot be stored; hand in a type that can be checked")
    stored = fields.pop("solution").model_copy(update={"url": url})
    record = Record(
        **task_fields(judge.source, judge.lam),
        **fields,
        key=key_of(key, judge.lam, samples, seed, credit.name, stored.sha256),
        source_key=key,
        solver=credit.name,
        by=credit.by,
        link=credit.link,
        solver_key=None,
        params={},
        seed=seed,
        samples=len(train),
        budget=Budget(),
        solution=stored,
    )
    return RunFiles(record, None if url else content)


def enter(store: Store, files: RunFiles) -> Record:
    """Store an untimed record. If it is there already, it keeps its date and any credit it had.

    It is known by what was entered, and not by its key, which changes with the judge.
    """

    def entered(record: Record) -> tuple[Any, ...]:
        file = record.solution and record.solution.sha256
        return record.task.asked, record.seed, record.solver, record.budget, file

    record = files.record
    for earlier in filter(None, map(store.find, store.namesakes([record]))):
        if entered(earlier) == entered(record):
            credit = {"by": record.by or earlier.by, "link": record.link or earlier.link}
            record = record.model_copy(
                update={"key": earlier.key, "created": earlier.created, **credit}
            )
    store.save(RunFiles(record, files.solution))
    return record


def task_fields(source: Source, lam: float, gpu: str | None = None) -> dict[str, Any]:
    """The fields of a record that do not depend on the solver."""
    hardware = Machine(
        cpu=machine.processor(), cores=len(machine.cores()), system=machine.system(), gpu=gpu
    )
    task = {"source": source.name, "dim": source.dim, "metric": source.distortion, "lam": lam}
    rows = {"rows_key": rows_key(source), "source_code": source_code()}
    code = {"format": FORMAT, "judge": VERSION, "commit": rdbench_commit()}
    return {"machine": hardware, **code, **task, **rows}


def scored_fields(
    judge: Judge, solution: Checked, train: Array, content: bytes | None = None
) -> tuple[dict[str, Any], bytes | None]:
    """A record's scores and flags.

    Args:
        judge: of the source and the slope.
        solution: checked already.
        train: the training rows, for the training objective and the flags.
        content: the solution's file, if it has one.

    Returns:
        The fields, and the file to keep. A channel has none.
    """
    score = judge.score(solution)
    fit = None if solution.is_self_reported else judge.train_objective(solution, train)
    fields = {"status": "ok", **asdict(with_all_flags(judge, solution, score, train, fit))}
    if solution.is_self_reported:
        return fields, None
    fields |= {"train_objective": fit, "versions": machine.versions(solution.libraries)}
    content = content or solutions.dumps(solution, judge.source.shape)
    fields["solution"] = SolutionFile(
        kind=solution.kind, size=solution.recorded_size, sha256=hashlib.sha256(content).hexdigest()
    )
    return fields, content
