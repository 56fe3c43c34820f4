"""From a solution and its checkpoints to the fields of a record."""

import hashlib
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from . import machine, solutions
from .files import digest
from .identity import source_key
from .interface import Array, Atoms, InputError, Mixture, Source
from .judge import VERSION, Judge, Score
from .process.launch import Report
from .ranking import grouped
from .records import FORMAT, Budget, Machine, Record, SolutionFile, TracePoint
from .solutions import Applied, Invalid, Stored
from .store import Outcome

TRACE_PAIRS = 2e6  # of rows and atoms, for one checkpoint


def untimed(judge: Judge, solution: Stored, name: str, seed: int, samples: int | None) -> Outcome:
    """The record of a solution that was made elsewhere."""
    train, key = judge.source.sample("train", seed, samples), source_key(judge.source)
    fields, content = assess(judge, solution, train)
    record = Record(
        **describe(judge.source, judge.lam),
        **fields,
        key=digest([key, judge.lam, samples, seed, name, fields["solution"].sha256, VERSION]),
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


def describe(source: Source, lam: float, gpu: str | None = None) -> dict[str, Any]:
    """The fields of a record that do not depend on the solver."""
    hardware = Machine(
        cpu=machine.processor(), cores=len(machine.cores()), system=machine.system(), gpu=gpu
    )
    task = {"source": source.name, "dim": source.dim, "metric": source.distortion, "lam": lam}
    return {"format": FORMAT, "judge": VERSION, "machine": hardware, **task}


def assess(judge: Judge, solution: Stored, train: Array) -> tuple[dict[str, Any], bytes | None]:
    """A record's scores, and the file that the solution is kept in."""
    fields = {"status": "ok", **asdict(judge.score(solution))}
    solution = solutions.checked(solution, judge.source.dim)
    if isinstance(solution, Applied):
        return fields, None
    content = solutions.dumps(solution)
    fields["train_objective"] = judge.train_objective(solution, train)
    fields["solution"] = SolutionFile(
        kind=type(solution).__name__.lower(),
        size=solutions.size(solution) or 0,
        sha256=hashlib.sha256(content).hexdigest(),
    )
    return fields, content


def trace(
    report: Report, judge: Judge, final: Stored, scores: dict[str, Any], stride: int
) -> list[TracePoint]:
    """Checkpoints are scored on a few rows, as differences from the final solution on the same."""
    # A step's first checkpoint of a channel is on the few rows, so all those have the same noise.
    *earlier, last = (same[0] for same in grouped(report.checkpoints, lambda each: each.steps))
    pairs = len(judge.test) / stride * (solutions.size(final) or 0)
    stride *= min(max(1, round(pairs / TRACE_PAIRS)), max(1, len(judge.test) // stride // 250))
    objective, gap = scores["objective"], scores["gap"]
    points = []
    with suppress(Invalid):
        final = load(report, last.file) if isinstance(final, Applied) else final
        end: Score | None = judge.score(final, stride) if earlier else None
        for checkpoint in earlier:
            with suppress(InputError):
                score = judge.score(load(report, checkpoint.file), stride)
                assert end
                # A two-sided gap has a small relative error, which a difference would lose.
                exact = score.estimator == end.estimator == "two-sided"
                change = score.objective - (objective if exact else end.objective)
                points.append((checkpoint, change))
    return [
        TracePoint(
            steps=checkpoint.steps,
            seconds=checkpoint.seconds,
            objective=objective + change,
            gap=None if gap is None else gap + change,
        )
        for checkpoint, change in [*points, (last, 0.0)]
    ]


def load(report: Report, file: str) -> Stored:
    return solutions.load(report.folder / file, (Atoms, Mixture, Applied))
