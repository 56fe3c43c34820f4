"""`rdbench bound`: a solver's held-out objective above the optimum, and a lower bound below."""

import math
import time
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ..base import machine
from ..base.digests import digest
from ..base.numerics.potential import potential
from ..base.source_keys import source_key
from ..interface import Atoms, Incomplete, InputError, Source, positive, whole
from ..records.bound import Bound, Method
from ..records.new_record import task_fields
from ..records.rows_keys import RowsChecker
from ..records.run_keys import run_key
from ..records.schema import stem
from ..records.store import Store
from ..registry.entries import Budget
from ..registry.lookup import Registry, Solver
from ..registry.plan import Run
from ..running.devices import with_devices
from ..running.resources import Resources, open_pool
from ..running.schedule import Resume, complete
from ..running.single_run import attempt, reason
from ..scoring import solutions
from ..scoring.channel import ChannelOutput
from ..scoring.checks import Distribution
from ..scoring.judge import ROUNDING, VERSION, Judge, Score
from .dual import affordable_rows, dual_bound
from .neural import batch_size, neural_bound

SOLVER_SHARE = 0.25  # of the budget, for the upper bound
NETWORK_SHARE = 0.35  # of it, for training; starting torch and judging take about as much again
USED = 0.85  # of the budget; the rest is for starting, and for judging the last atoms
DUAL_ROWS = 40_000
NODES = 4000
FAR_APART = 0.5  # nats


@dataclass(frozen=True, kw_only=True)
class Question:
    source: Source
    lam: float
    method: Method = "dual"
    seconds: float = 30.0
    seed: int = 0
    samples: int | None = None
    solver: Solver
    solution: Distribution | None = None
    """Stands in for a run of the solver."""

    def __post_init__(self) -> None:
        positive("lam", self.lam)
        positive("seconds", self.seconds)
        whole("seed", self.seed, 0)
        whole("samples", 2 if self.samples is None else self.samples, 2)

    def run(self, solver: Solver, share: float, **params: Any) -> Run:
        budget = Budget(seconds=share * self.seconds)
        task = (self.source, source_key(self.source))
        return Run(*task, solver, solver.bind(params), self.lam, self.seed, self.samples, budget)


def bound(question: Question, registry: Registry, out: Path, device: str, force: bool) -> Bound:
    """The stored answer to the question, which is computed if there is none."""
    deadline = time.monotonic() + USED * question.seconds
    store, resources = Store(Store(out).folder / "bounds"), Resources(device=device)
    run = replace(question.run(question.solver, SOLVER_SHARE), start=question.solution)
    network = registry.bound_network() if question.method == "neural" else None
    key = digest([run_key(run), question.method, network and network.key, VERSION])
    name = stem(question.source.name, question.lam, question.method, question.seed, key)
    found = store.read(name, Bound)
    if not force and found and RowsChecker().unchanged(found, question.source):
        return found
    judge = Judge(question.source, question.lam)
    below = _neural(question, network, judge, resources) if network else {}
    start, uppers = question.solution, {}
    if start is None:
        start, uppers[question.solver.name] = _solve(run, store, resources, force)
    else:
        uppers["given"] = judge.score(start)
    atoms = None
    if not network:
        seconds = max(deadline - time.monotonic(), SOLVER_SHARE * question.seconds)
        below, atoms = _dual(question, start, seconds)
        uppers["tightened atoms"] = judge.score(atoms)
    solver, upper = min(uppers.items(), key=lambda item: item[1].objective)
    if not network and question.source.units() is not None:
        # Rows come in groups, and the training split has only so many of them.
        ratio = len(judge.test) / len(question.source.train(question.seed, None))
        below["lower_se"] = math.hypot(below["lower_se"], upper.objective_se * ratio**0.5)
    width = upper.objective - below["lower"]
    result = Bound(
        **task_fields(question.source, question.lam),
        **below,
        key=key,
        source_key=run.source_key,
        method=question.method,
        seed=question.seed,
        budget=Budget(seconds=question.seconds),
        upper=upper.objective,
        upper_se=upper.objective_se,
        upper_kind="certified" if upper.estimator == "quadrature" else "estimated",
        upper_solver=solver,
        flags=["crossed"] * (width < 0)
        + ["far-apart"] * (width > FAR_APART)
        + [flag for flag in upper.flags if flag == "self-reported"],
        versions=machine.versions(run.solver.libraries),
    )
    store.write(name, result, solutions.dumps(atoms) if atoms else None)
    return result


def _solve(
    run: Run, store: Store, resources: Resources, force: bool
) -> tuple[Distribution | None, Score]:
    runs = Store(store.folder / "runs")
    (record,) = complete([run], Resume(runs, force, retry_failed=True), resources)
    if record.status != "ok":
        error = InputError if record.status == "unsupported" else Incomplete
        raise error(f"{record.solver}: {record.reason}; raise --seconds or change --solver")
    solution = None
    if record.solution:
        solution = solutions.load_distribution(runs.folder / f"{record.stem}.npz", record.dim)
    return solution, Score(**record.model_dump(include={f.name for f in fields(Score)}))


def _dual(
    question: Question, start: Distribution | None, seconds: float
) -> tuple[dict[str, Any], Atoms]:
    """On the source itself where it has a quadrature rule, else on training rows."""
    source = question.source
    rule = None if question.samples else source.quadrature(NODES)
    rows = question.samples or min(DUAL_ROWS, affordable_rows(source.dim, question.seconds))
    x, mass = rule or (source.train(question.seed, rows), None)
    found = dual_bound(x, mass, question.lam, source.distortion, start, seconds)
    error = found.deviation / math.sqrt(len(x))
    if rule and (finer := source.quadrature(25 * NODES)):
        phi = potential(finer[0], found.atoms, question.lam, source.distortion)[0]
        error = abs(float(phi @ finer[1]) - found.objective) + ROUNDING
    return {
        "samples": len(x),
        "lower": found.lower,
        "lower_se": error,
        "lower_kind": "certified" if rule and found.exhaustive else "estimated",
        "train_objective": found.objective,
        "train_objective_kind": "certified",
        "search": "exhaustive" if found.exhaustive else "local",
    }, found.atoms


def _neural(
    question: Question, network: Solver, judge: Judge, resources: Resources
) -> dict[str, Any]:
    """The network comes back as a channel, with log v in the place of its rate."""
    run = question.run(network, NETWORK_SHARE, batch=min(1024, batch_size(len(judge.test))))
    (run,) = with_devices([run], resources, None)
    train = question.source.train(question.seed, question.samples)
    with (
        open_pool(resources) as pool,
        attempt(pool.job(run, pool.allocations[0]), train, judge.test, lambda: False) as report,
    ):
        if report.end.status != "ok":
            error = InputError if report.end.status == "unsupported" else Incomplete
            raise error(f"the neural bound cannot be had: {reason(run, report.end)}")
        applied = report.solution(report.checkpoints[-1], question.source.dim)
    assert isinstance(applied, ChannelOutput)
    lower, lower_se = neural_bound(question.source, question.lam, judge.test, applied.rate)
    return {
        "samples": len(train),
        "lower": lower,
        "lower_se": lower_se,
        "lower_kind": "estimated",
        "train_objective": None,
        "train_objective_kind": None,
        "search": "local",
    }
