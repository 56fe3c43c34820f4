"""From a suite, or from sources, slopes and solvers, to the list of runs. No data is loaded."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..identity.runs import key_of, stem
from ..identity.sources import source_key
from ..interface import InputError, Source, positive, unknown, whole
from .entries import Budget
from .lookup import Registry, Solver, SolverLike, SourceLike

if TYPE_CHECKING:
    from ..scoring.contract import Checked

MAX_RUNS = 100_000
SECONDS = 10.0


@dataclass(frozen=True)
class Run:
    """One solver on one task with one seed, before it is executed."""

    source: Source
    source_key: str
    solver: Solver
    params: dict[str, Any]
    lam: float
    seed: int
    samples: int | None
    budget: Budget
    device: str = "cpu"
    gpu_models: tuple[str, ...] = ()
    """The models of GPU that it may get. On a cluster they are not known before it starts."""
    processor: tuple[str | None, int] | None = None
    """Its name and the threads. On a cluster the name is not known before the run starts."""
    start: "Checked | None" = None

    @cached_property
    def key(self) -> str:
        start = self.start.digest if self.start else None
        return key_of(
            *(self.source.name, self.source_key, self.lam, self.samples, self.seed),
            *(self.solver.name, self.solver.key, self.params, start),
            *(self.budget.seconds, self.budget.steps, self.device, self.gpu_models),
            self.processor if self.budget.seconds else None,
        )

    @property
    def stem(self) -> str:
        return stem(self.source.name, self.lam, self.solver.name, self.seed, self.key)

    def __str__(self) -> str:
        return f"{self.solver.name} on {self.source.name} at lam={self.lam:g}, seed {self.seed}"


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The runs that a user asks for. With a suite, `sources` and `lams` choose among its tasks,
    and any other field overrides the suite's own. Every combination is run.
    """

    suite: str | None = None
    sources: Sequence[SourceLike] = ()
    lams: Sequence[float] = ()
    solvers: Sequence[SolverLike] = ()
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The values of each parameter that is set."""
    seeds: int | None = None
    seconds: Sequence[float] = ()
    steps: Sequence[int] = ()
    samples: Sequence[int] = ()
    start: Any = None
    """A solution, or the path of its file."""


@dataclass(frozen=True)
class SolverGrid:
    """A solver, with the choices that each parameter takes."""

    solver: Solver
    choices: dict[str, list[Any]]


@dataclass(frozen=True)
class RunGrid:
    """Runs of every combination."""

    source: Source
    lams: Sequence[float]
    samples: Sequence[int | None]
    grids: list[SolverGrid]
    seeds: int = 1
    budget: Budget | None = None
    start: "Checked | None" = None

    @property
    def size(self) -> int:
        entrants = sum(math.prod(map(len, grid.choices.values())) for grid in self.grids)
        return entrants * len(self.lams) * len(self.samples) * self.seeds


def plan(registry: Registry, selection: Selection) -> list[Run]:
    """The runs that a request stands for.

    Args:
        registry: has the suites, sources and solvers.
        selection: a suite, or sources and slopes; with what overrides their settings.

    Returns:
        Each run once, in order. No data are loaded.
    """
    if selection.suite:
        blocks = _part(_suite_blocks(registry, selection.suite, selection), registry, selection)
    else:
        blocks = _blocks(registry, selection)
    budgets = _budgets(selection.seconds, selection.steps)
    if budgets:
        blocks = [replace(block, budget=budget) for block in blocks for budget in budgets]
    if selection.seeds is not None:
        blocks = [replace(block, seeds=whole("seeds", selection.seeds)) for block in blocks]
    if selection.samples:
        sizes = [whole("samples", size) for size in selection.samples]
        blocks = [replace(block, samples=sizes) for block in blocks]
    if selection.start is not None:
        blocks = [_with_start(block, selection.start) for block in blocks]
    blocks = _with_params(blocks, selection.grid)
    count = sum(block.size for block in blocks)
    if count > MAX_RUNS:
        place = (
            f"{registry.suite_file(selection.suite)}: suites.{selection.suite}: "
            if selection.suite
            else ""
        )
        raise InputError(f"{place}{count:,} runs are over the limit of {MAX_RUNS:,}; ask for fewer")
    runs = (run for block in blocks for run in _runs(block))
    return list({run.key: run for run in runs}.values())


def _budgets(seconds: Sequence[float], steps: Sequence[int]) -> list[Budget]:
    if seconds and steps:
        raise InputError("a budget is seconds or steps; give only one of them")
    timed = [Budget(seconds=positive("seconds", each)) for each in seconds]
    return timed or [Budget(steps=whole("steps", each)) for each in steps]


def _part(blocks: list[RunGrid], registry: Registry, selection: Selection) -> list[RunGrid]:
    """A suite's tasks of the chosen sources, at the chosen slopes."""
    suite = selection.suite
    names = [registry.source(each).name for each in selection.sources]
    for name in names:
        if not any(block.source.name == name for block in blocks):
            known = dict.fromkeys(block.source.name for block in blocks)
            raise unknown(f"source of the suite {suite}:", name, known)
    blocks = [block for block in blocks if not names or block.source.name in names]
    slopes = sorted({lam for block in blocks for lam in block.lams})
    for lam in selection.lams:
        if lam not in slopes:
            listed = ", ".join(f"{each:g}" for each in slopes)
            raise InputError(f"no such task of {suite} has lam={lam:g}; the slopes are {listed}")
    wanted = selection.lams or slopes
    return [replace(block, lams=[lam for lam in block.lams if lam in wanted]) for block in blocks]


def _with_start(block: RunGrid, given: Any) -> RunGrid:
    from ..scoring.solutions import opened

    start = opened(given, block.source.shape)
    for solver in (grid.solver for grid in block.grids):
        kinds = solver.entry.starts
        if kinds is not None and start.kind not in kinds:
            takes = f"can start only from {', '.join(kinds)}" if kinds else "takes no start"
            raise InputError(f"{solver.name} {takes}; leave it out with --solver")
    return replace(block, start=start)


def _blocks(registry: Registry, selection: Selection) -> list[RunGrid]:
    if not selection.sources or not selection.lams:
        raise InputError("name a suite, or give --source and --lam; `rdbench list` shows them")
    lams = [positive("lam", lam) for lam in selection.lams]
    grids = _grids(registry, selection.solvers)
    sources = map(registry.source, selection.sources)
    return [
        RunGrid(each, lams, [None], _fitting(registry, grids, each, selection)) for each in sources
    ]


def _suite_blocks(registry: Registry, name: str, selection: Selection) -> list[RunGrid]:
    suite = registry.suite(name)
    folder = registry.suite_file(name).parent
    solver = cache(partial(registry.solver, folder=folder))
    source = cache(partial(registry.source, folder=folder))
    chosen = _grids(registry, selection.solvers)
    blocks = []
    for task in suite.tasks:
        grids = _fitting(registry, chosen, source(task.source), selection)
        entrants = task.solvers or suite.solvers
        if entrants and not selection.solvers:
            grids = [
                SolverGrid(solver(each.name), {k: [v] for k, v in each.params.items()} | each.grid)
                for each in entrants
            ]
        seeds = task.seeds or suite.seeds
        seconds = task.seconds or suite.seconds
        budget = Budget(seconds=seconds, steps=None if seconds else suite.steps)
        samples: Sequence[int | None] = task.samples or [None]
        blocks.append(RunGrid(source(task.source), task.lam, samples, grids, seeds, budget))
    return blocks


def _fitting(
    registry: Registry, grids: list[SolverGrid], source: Source, selection: Selection
) -> list[SolverGrid]:
    """A solver for signals runs on other rows only if it is named."""
    if selection.solvers or source.may_be_a_signal:
        return grids
    return [grid for grid in grids if grid.solver.name not in registry.roles["signals"].values()]


def _grids(registry: Registry, named: Sequence[SolverLike]) -> list[SolverGrid]:
    """The named solvers, or all that are registered.

    Of those with one name, files keep their paths, and functions get the start of their key.
    """
    solvers = [(each, registry.solver(each)) for each in named or registry.entries["solvers"]]
    counts = Counter(solver.name for solver in {solver for _, solver in solvers})

    def unique(given: SolverLike, solver: Solver) -> Solver:
        if counts[solver.name] == 1:
            return solver
        name = given if isinstance(given, str) else f"{solver.name} #{solver.key[:6]}"
        return replace(solver, name=name)

    return [SolverGrid(unique(given, solver), {}) for given, solver in solvers]


def _with_params(blocks: list[RunGrid], params: Mapping[str, Sequence[Any]]) -> list[RunGrid]:
    """Apply `key` to each solver that has it, then `solver.key` to that solver."""
    solvers = list({grid.solver: None for block in blocks for grid in block.grids})
    given: dict[Solver, dict[str, list[Any]]] = {solver: {} for solver in solvers}
    for setting in sorted(params, key=lambda setting: "." in setting):
        name, _, key = setting.rpartition(".")
        if name:
            takers = [solver for solver in solvers if name in _aliases(solver)]
            if not takers:
                raise unknown("solver of this run", name, (solver.name for solver in solvers))
        else:
            takers = [solver for solver in solvers if solver.signature.takes(key)]
            if not takers:
                known = {each for solver in solvers for each in solver.signature.types}
                raise unknown("parameter", key, sorted(known))
        for solver in takers:
            given[solver][key] = list(params[setting])
    return [
        replace(
            block, grids=[SolverGrid(s.solver, s.choices | given[s.solver]) for s in block.grids]
        )
        for block in blocks
    ]


def _aliases(solver: Solver) -> set[str]:
    """`dir/mine.py:solve` also answers to `mine.py:solve`, `mine` and `solve`."""
    file, _, function = solver.name.rpartition(":")
    typed = {Path(file).stem} if file else set()
    return {solver.name, solver.entry.run, function} | typed


def _runs(block: RunGrid) -> Iterator[Run]:
    key = source_key(block.source)
    given = block.budget or Budget()
    budget = Budget(
        seconds=None if given.steps else given.seconds or SECONDS,
        steps=given.steps,
        start=block.start.digest if block.start else None,
    )
    entrants = [
        (grid.solver, grid.solver.bind(dict(zip(grid.choices, choices, strict=True))))
        for grid in block.grids
        for choices in product(*grid.choices.values())
    ]
    sizes = [None if size == block.source.default_samples else size for size in block.samples]
    for lam, samples, seed, entrant in product(block.lams, sizes, range(block.seeds), entrants):
        solver, params = entrant
        yield Run(block.source, key, solver, params, lam, seed, samples, budget, start=block.start)
