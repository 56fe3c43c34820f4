"""From a solution to the fields of its record."""

import hashlib
from dataclasses import asdict
from typing import Any

from ..base import machine
from ..identity.runs import untimed_key
from ..identity.sources import rows_key, source_code, source_key
from ..interface import Array, InputError, Source
from ..registry.entries import Budget
from ..scoring import solutions
from ..scoring.checks import Checked, Verifiable
from ..scoring.judge import VERSION, Judge
from ..scoring.networks.sandbox import one_sandbox
from .schema import FORMAT, Machine, Record, SolutionFile
from .store import Outcome

DOMINATED = 1.05  # times a constant's distortion; a smaller excess may be the sample's noise


def untimed_record(
    judge: Judge, solution: Checked, name: str, seed: int, samples: int | None
) -> Outcome:
    """The record of a solution that was made elsewhere."""
    train, key = judge.source.sample("train", seed, samples), source_key(judge.source)
    with one_sandbox():
        fields, content = scored_fields(judge, solution, train)
    if content is None:
        raise InputError(f"a {solution.kind} cannot be stored; hand in a type that can be checked")
    record = Record(
        **task_fields(judge.source, judge.lam),
        **fields,
        key=untimed_key(key, judge.lam, samples, seed, name, fields["solution"].sha256),
        source_key=key,
        solver=name,
        solver_key=None,
        params={},
        seed=seed,
        samples=len(train),
        budget=Budget(),
        versions=machine.versions(()),
    )
    return Outcome(record, content)


def task_fields(source: Source, lam: float, gpu: str | None = None) -> dict[str, Any]:
    """The fields of a record that do not depend on the solver."""
    hardware = Machine(
        cpu=machine.processor(), cores=len(machine.cores()), system=machine.system(), gpu=gpu
    )
    task = {"source": source.name, "dim": source.dim, "metric": source.distortion, "lam": lam}
    rows = {"rows_key": rows_key(source), "source_code": source_code()}
    return {"format": FORMAT, "judge": VERSION, "machine": hardware, **task, **rows}


def scored_fields(
    judge: Judge, solution: Checked, train: Array
) -> tuple[dict[str, Any], bytes | None]:
    """A record's scores, and the file that the solution is kept in."""
    score = judge.score(solution)
    fields = {"status": "ok", **asdict(score)}
    if score.distortion > DOMINATED * judge.distortion_at_rate_zero(train):
        fields["flags"].append("unconverged")
    if not isinstance(solution, Verifiable):
        return fields, None
    content = solutions.dumps(solution, judge.source.dim)
    fields["train_objective"] = judge.train_objective(solution, train)
    fields["solution"] = SolutionFile(
        kind=solution.kind, size=solution.size, sha256=hashlib.sha256(content).hexdigest()
    )
    return fields, content
