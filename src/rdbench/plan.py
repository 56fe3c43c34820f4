"""From a suite, or from sources, slopes and solvers, to the list of runs. No data is loaded."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

from . import judge, records, solutions
from .files import digest
from .identity import source_key
from .interface import Atoms, InputError, Mixture, Source, positive, unknown, whole
from .records import Budget
from .registry import Registry, Solver, SolverLike, SourceLike

MAX_RUNS = 100_000
SECONDS = 10.0


@dataclass(frozen=True)
class Run:
    source: Source
    source_key: str
    solver: Solver
    params: dict[str, Any]
    lam: float
    seed: int
    samples: int | None
    budget: Budget
    device: str = "cpu"
    start: Atoms | Mixture | None = None

    @cached_property
    def key(self) -> str:
        start = self.start and {k: v.tolist() for k, v in solutions.arrays(self.start).items()}
        task = [self.source.name, self.source_key, self.lam, self.samples, self.seed]
        entrant = [self.solver.name, self.solver.key, self.params, start]
        setting = [self.budget.seconds, self.budget.steps, self.device, judge.VERSION]
        return digest([task, entrant, setting])

    @property
    def stem(self) -> str:
        return records.stem(self.source.name, self.lam, self.solver.name, self.seed, self.key)

    def __str__(self) -> str:
        return f"{self.solver.name} on {self.source.name} at lam={self.lam:g}, seed {self.seed}"


@dataclass(frozen=True, kw_only=True)
class Order:
    """What was asked for. With a suite, whatever else is given overrides it."""

    suite: str | None = None
    sources: Sequence[SourceLike] = ()
    lams: Sequence[float] = ()
    solvers: Sequence[SolverLike] = ()
    params: Mapping[str, Any] = field(default_factory=dict)
    seeds: int | None = None
    seconds: float | None = None
    steps: int | None = None
    samples: int | None = None


@dataclass(frozen=True)
class Entry:
    """A solver, with the values that each parameter takes."""

    solver: Solver
    grid: dict[str, list[Any]]


@dataclass(frozen=True)
class Block:
    """Runs of every combination."""

    source: Source
    lams: Sequence[float]
    samples: Sequence[int | None]
    entries: list[Entry]
    seeds: int = 1


def plan(registry: Registry, order: Order) -> list[Run]:
    if order.suite:
        if order.sources or order.lams:
            raise InputError("a suite has its own sources and slopes; leave out --source and --lam")
        suite = registry.suite(order.suite)
        blocks = _suite_blocks(registry, order.suite, order)
        budget = _budget(order.seconds, order.steps) or _budget(suite.seconds, suite.steps)
    else:
        blocks, budget = _blocks(registry, order), _budget(order.seconds, order.steps)
    if order.seeds is not None:
        blocks = [replace(block, seeds=whole("seeds", order.seeds)) for block in blocks]
    if order.samples is not None:
        blocks = [replace(block, samples=[whole("samples", order.samples)]) for block in blocks]
    blocks = _with_params(blocks, order.params)
    count = sum(
        block.seeds
        * len(block.lams)
        * len(block.samples)
        * math.prod(map(len, entry.grid.values()))
        for block in blocks
        for entry in block.entries
    )
    if count > MAX_RUNS:
        place = f"{registry.suite_file(order.suite)}: suites.{order.suite}: " if order.suite else ""
        raise InputError(f"{place}{count:,} runs are over the limit of {MAX_RUNS:,}; ask for fewer")
    runs = (run for block in blocks for run in _runs(block, budget or Budget(seconds=SECONDS)))
    return list({run.key: run for run in runs}.values())


def _budget(seconds: float | None, steps: int | None) -> Budget | None:
    if seconds is not None and steps is not None:
        raise InputError("a budget is seconds or steps; give only one of them")
    if steps is not None:
        return Budget(steps=whole("steps", steps))
    return None if seconds is None else Budget(seconds=positive("seconds", seconds))


def _blocks(registry: Registry, order: Order) -> list[Block]:
    if not order.sources or not order.lams:
        raise InputError("name a suite, or give --source and --lam; `rdbench list` shows them")
    lams, entries = [positive("lam", lam) for lam in order.lams], _entries(registry, order.solvers)
    return [Block(registry.source(source), lams, [None], entries) for source in order.sources]


def _suite_blocks(registry: Registry, name: str, order: Order) -> list[Block]:
    suite, folder = registry.suite(name), registry.suite_file(name).parent
    solver = cache(partial(registry.solver, folder=folder))
    source = cache(partial(registry.source, folder=folder))
    chosen, blocks = _entries(registry, order.solvers), []
    for task in suite.tasks:
        entries = chosen
        if not order.solvers and (entrants := task.solvers or suite.solvers):
            entries = [
                Entry(solver(each.name), {k: [v] for k, v in each.params.items()} | each.grid)
                for each in entrants
            ]
        seeds = task.seeds or suite.seeds
        blocks.append(Block(source(task.source), task.lam, task.samples or [None], entries, seeds))
    return blocks


def _entries(registry: Registry, named: Sequence[SolverLike]) -> list[Entry]:
    """The named solvers, or all that are registered. Namesakes keep their paths."""
    solvers = {each: registry.solver(each) for each in named or registry.entries["solvers"]}
    counts = Counter(solver.name for solver in set(solvers.values()))
    return [
        Entry(replace(s, name=given) if counts[s.name] > 1 and isinstance(given, str) else s, {})
        for given, s in solvers.items()
    ]


def _with_params(blocks: list[Block], params: Mapping[str, Any]) -> list[Block]:
    """Apply `key` to each solver that has it, then `solver.key` to that solver."""
    solvers = list({entry.solver: None for block in blocks for entry in block.entries})
    grids: dict[Solver, dict[str, list[Any]]] = {solver: {} for solver in solvers}
    for setting in sorted(params, key=lambda setting: "." in setting):
        name, _, key = setting.rpartition(".")
        if name:
            takers = [solver for solver in solvers if name in _aliases(solver)]
            if not takers:
                raise unknown("solver of this run", name, (solver.name for solver in solvers))
        elif not (takers := [solver for solver in solvers if solver.signature.takes(key)]):
            raise unknown("parameter", key, sorted({k for s in solvers for k in s.signature.types}))
        for solver in takers:
            grids[solver][key] = [params[setting]]
    return [
        replace(block, entries=[Entry(e.solver, e.grid | grids[e.solver]) for e in block.entries])
        for block in blocks
    ]


def _aliases(solver: Solver) -> set[str]:
    """`dir/mine.py:solve` also answers to `mine.py:solve`, `mine` and `solve`."""
    file, _, function = solver.name.rpartition(":")
    typed = {solver.entry.run, Path(file).stem} if file else set()
    return {solver.name, function} | typed


def _runs(block: Block, budget: Budget) -> Iterator[Run]:
    key = source_key(block.source)
    entrants = [
        (entry.solver, entry.solver.bind(dict(zip(entry.grid, values, strict=True))))
        for entry in block.entries
        for values in product(*entry.grid.values())
    ]
    sizes = [None if size == block.source.default_samples else size for size in block.samples]
    for lam, samples, seed, entrant in product(block.lams, sizes, range(block.seeds), entrants):
        solver, params = entrant
        yield Run(block.source, key, solver, params, lam, seed, samples, budget)
