"""`rdbench bound`: a solver's held-out objective above the optimum, and a lower bound below."""

import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..base import machine
from ..identity.runs import key_of, stem
from ..identity.sources import source_key
from ..interface import Array, Incomplete, InputError, Source, positive, whole
from ..numerics.distortions import distortion_of
from ..numerics.potential import potential
from ..records.new_record import task_fields
from ..records.schema import Bound, Method
from ..records.store import Store
from ..registry.entries import Budget
from ..registry.lookup import Registry, Solver
from ..registry.plan import Run
from ..running.fitting import fitter
from ..running.resources import Resources
from ..running.resuming import Resume, RowsChecker
from ..running.schedule import complete
from ..scoring import solutions
from ..scoring.audit import JUDGE_ROUNDING
from ..scoring.contract import Checked, ClosedForm
from ..scoring.flags import judged
from ..scoring.judge import Judge
from ..scoring.score import Score
from .dual import affordable_rows, dual_bound
from .neural import batch_size, neural_bound

SOLVER_SHARE = 0.25  # of the budget, for the upper bound
NETWORK_SHARE = 0.35  # of the budget, for training. Starting torch and judging take about as long.
USED = 0.85  # of the budget; the rest is for starting, and for judging the last atoms
DUAL_ROWS = 40_000
BOUND_VALIDATION_ROWS = 10_000  # these choose between the tightened atoms and their start
NODES = 4000
FAR_APART_OBJECTIVE = 0.5  # nats


@dataclass(frozen=True, kw_only=True)
class BoundQuestion:
    source: Source
    lam: float
    method: Method = "dual"
    seconds: float = 30.0
    seed: int = 0
    samples: int | None = None
    solver: Solver
    solution: Checked | None = None
    """Stands in for a run of the solver."""

    def __post_init__(self) -> None:
        if self.source.finite:
            raise InputError(f"{self.source.name} has an exact answer; use `rdbench truth`")
        positive("lam", self.lam)
        positive("seconds", self.seconds)
        whole("seed", self.seed, 0)
        whole("samples", 2 if self.samples is None else self.samples, 2)

    def run(self, samples: int | None) -> Run:
        task = (self.source, source_key(self.source))
        budget = Budget(seconds=SOLVER_SHARE * self.seconds)
        entrant = self.solver, self.solver.bind({})
        return Run(*task, *entrant, self.lam, self.seed, samples, budget, start=self.solution)


def bound(
    question: BoundQuestion, registry: Registry, out: Path, device: str, force: bool
) -> Bound:
    """The stored answer to the question, which is computed if there is none.

    Args:
        question: the source, the slope, the method and the budget.
        registry: has the network of the neural bound.
        out: the results folder.
        device: as `--device` takes it.
        force: whether to compute a stored bound again.
    """
    deadline = time.monotonic() + USED * question.seconds
    store = Store(Store(out).folder / "bounds")
    run = question.run(question.samples)
    network = registry.bound_network() if question.method == "neural" else None
    key = key_of(run.key, question.method, network.key if network else None)
    name = stem(question.source.name, question.lam, question.method, question.seed, key)
    found = store.read(name, Bound)
    if not force and found and RowsChecker().unchanged(found, question.source):
        return found
    source = question.source
    judge = Judge(question.source, question.lam)
    if network:
        below = _neural(question, network, judge, device)
        samples = question.samples
    else:
        samples, validation = source.spare(question.seed, question.samples, BOUND_VALIDATION_ROWS)
    start = question.solution
    solver = "given" if question.solution else question.solver.name
    if start:
        upper = judged(judge, start)
    else:
        start, upper = _solve(question.run(samples), store, device, force)
    atoms = None
    if not network:
        seconds = max(deadline - time.monotonic(), SOLVER_SHARE * question.seconds)
        below, atoms = _dual(
            question, samples, start if isinstance(start, ClosedForm) else None, seconds
        )
        if start and _objective(atoms, judge, validation) < _objective(start, judge, validation):
            solver = "tightened atoms"
            upper = judge.score(atoms)
    if not network and question.source.units() is not None:
        # Rows come in groups, and the training split has only so many of them.
        ratio = len(judge.test) / len(question.source.train(question.seed, None))
        below["lower_se"] = math.hypot(below["lower_se"], upper.objective_se * ratio**0.5)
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
        flags=_flags(upper, below["lower"]),
        versions=machine.versions(run.solver.libraries),
    )
    store.write(name, result, solutions.dumps(atoms, source.dim) if atoms else None)
    return result


def _flags(upper: Score, lower: float) -> list[str]:
    flags = []
    width = upper.objective - lower
    if width < 0:
        flags.append("crossed")
    if width > FAR_APART_OBJECTIVE:
        flags.append("far-apart")
    return flags + [flag for flag in upper.flags if flag in ("self-reported", "leak")]


def _objective(solution: Checked, judge: Judge, validation: Array) -> float:
    """To choose by: on the source itself where it has a rule, and never on the held-out rows."""
    x, mass = judge.source.quadrature(25 * NODES) or (validation, None)
    return float(np.average(solution.potential(x, judge.lam, judge.distortion)[0], weights=mass))


def _solve(run: Run, store: Store, device: str, force: bool) -> tuple[Checked | None, Score]:
    runs = Store(store.folder / "runs")
    (record,) = complete([run], Resume(runs, force, retry_failed=True), Resources(device=device))
    if record.status != "ok":
        error = InputError if record.status == "unsupported" else Incomplete
        raise error(f"{record.solver}: {record.reason}; raise --seconds or change --solver")
    solution = None
    if record.solution:
        solution = solutions.load_verifiable(runs.folder / f"{record.stem}.npz", record.dim)
    return solution, record.score


def _dual(
    question: BoundQuestion, samples: int | None, start: ClosedForm | None, seconds: float
) -> tuple[dict[str, Any], ClosedForm]:
    """On the source itself where it has a quadrature rule, else on training rows."""
    source = question.source
    distortion = distortion_of(question.source)
    rule = None if question.samples else source.quadrature(NODES)
    rows = question.samples or min(DUAL_ROWS, affordable_rows(source.dim, question.seconds))
    if rule:
        x, mass = rule
    else:
        train = source.train(question.seed, samples)
        mass = None
        x = train[np.sort(np.random.default_rng(question.seed).permutation(len(train))[:rows])]
    found = dual_bound(x, mass, question.lam, distortion, start, seconds)
    error = found.deviation / math.sqrt(len(x))
    finer = source.quadrature(25 * NODES) if rule else None
    if finer:
        phi = potential(finer[0], found.atoms, question.lam, distortion)[0]
        error = abs(float(phi @ finer[1]) - found.objective) + JUDGE_ROUNDING
    return {
        "samples": len(x),
        "lower": found.lower,
        "lower_se": error,
        "lower_kind": "certified" if rule and found.exhaustive else "estimated",
        "train_objective": found.objective,
        "train_objective_kind": "certified",
        "search": "exhaustive" if found.exhaustive else "local",
    }, found.atoms


def _neural(question: BoundQuestion, network: Solver, judge: Judge, device: str) -> dict[str, Any]:
    params = {"batch": min(1024, batch_size(len(judge.test)))}
    train = question.source.train(question.seed, question.samples)
    seconds = NETWORK_SHARE * question.seconds
    with fitter(question.source, train, question.seed, Resources(device=device), network) as fit:
        log_v = fit.values(network, params, judge.test, lam=question.lam, seconds=seconds)
    lower, lower_se = neural_bound(question.source, question.lam, judge.test, log_v)
    return {
        "samples": len(train),
        "lower": lower,
        "lower_se": lower_se,
        "lower_kind": "estimated",
        "train_objective": None,
        "train_objective_kind": None,
        "search": "local",
    }
