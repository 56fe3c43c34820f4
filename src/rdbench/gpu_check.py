"""Try every solver on the GPU against the CPU, and write a report to send in.

    python -m rdbench.gpu_check [--device cuda] [--out runs/gpu-check]

It needs no download. The exit status is 1 if a solver fails, and 2 if there is no usable GPU.
"""

import argparse
import logging
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rdbench.base.commits import rdbench_version
from rdbench.base.grouping import grouped
from rdbench.interface import FAILED_FITS, Array, Incomplete, InputError
from rdbench.records.schema import Record
from rdbench.records.store import Store
from rdbench.registry.lookup import Registry
from rdbench.registry.plan import Run, Selection, plan
from rdbench.running.fitting import fitter
from rdbench.running.resources import Resources
from rdbench.running.resuming import Resume
from rdbench.running.schedule import complete

SUITE = "gpu-check"
TIME_LIMIT = 120.0  # seconds, after which a run is killed
# A run on the device must make this share of the progress that the run on the CPU makes from its
# first solution. They cannot be equal, because a GPU takes larger batches and other random numbers.
LEAST_SHARE = 0.75
LEAST_PROGRESS = 0.01  # nats
PROBED = "two-point-8", 2048  # the source of the probes, and their rows
PROBE_TOLERANCE = 2e-3  # for the direction of each result, and for its log-length

HEADER = """\
| task | solver | objective | on CPU | progress | steps/s | on CPU | memory (MB) | GPU memory (MB) |
| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |"""


@dataclass(frozen=True)
class Pair:
    """One solver on one task: on the device that is tried, and on the CPU."""

    tried: Record
    on_cpu: Record

    def fault(self, baseline: str) -> str | None:
        for record, place in ((self.tried, "the device"), (self.on_cpu, "the CPU")):
            if record.status != "ok":
                return f"its status on {place} is {record.status}: {record.reason}"
            if FAILED_FITS in record.logged:
                return f"it dropped a fit on {place}, because that was not finite"
        was_given_gpu = self.tried.machine.gpu is not None
        if was_given_gpu and self.tried.device == "cpu" and self.tried.solver != baseline:
            return "it put nothing on the GPU"
        tried = self.tried.score.objective
        on_cpu = self.on_cpu.score.objective
        if tried - on_cpu > max((1 - LEAST_SHARE) * self.progress, LEAST_PROGRESS):
            return f"its objective is {tried:.4f} on the device and {on_cpu:.4f} on the CPU"
        return None

    @property
    def progress(self) -> float:
        """On the CPU, from the first solution to the last."""
        trace = self.on_cpu.trace
        return trace[0].objective - trace[-1].objective if trace else 0.0

    def row(self) -> str:
        cells = [
            f"{self.tried.task}, {self.tried.budget}",
            self.tried.solver,
            _cell(self.tried.objective, ".4f"),
            _cell(self.on_cpu.objective, ".4f"),
            _cell(self.progress, ".3g"),
            _cell(steps_per_second(self.tried), ",.1f"),
            _cell(steps_per_second(self.on_cpu), ",.1f"),
            _megabytes(self.tried.peak_memory),
            _megabytes(self.tried.peak_gpu_memory),
        ]
        return f"| {' | '.join(cells)} |"


@dataclass(frozen=True)
class Outcome:
    """Of one device: the records of the runs, and each probe's results or its error."""

    records: list[Record]
    probes: dict[str, Array | str]


def steps_per_second(record: Record) -> float | None:
    """Over the later steps, because the first ones compile."""
    if len(record.trace) < 3:
        return None
    earlier = record.trace[-3]
    last = record.trace[-1]
    return (last.steps - earlier.steps) / (last.seconds - earlier.seconds)


def faults(pairs: list[Pair], baseline: str) -> list[str]:
    """Each fault of a pair. A solver that is equally broken on both devices is found too."""
    found = []
    for pair in pairs:
        fault = pair.fault(baseline)
        if fault:
            found.append(f"{pair.tried.solver} on {pair.tried.task}: {fault}")
    scored = [pair for pair in pairs if pair.tried.status == "ok"]
    to_beat = {e.tried.task: e.tried.score.objective for e in scored if e.tried.solver == baseline}
    for same in grouped(scored, lambda pair: pair.tried.solver):
        name = same[0].tried.solver
        runs = [pair.tried for pair in same if pair.tried.task in to_beat]
        if runs and name != baseline and all(r.score.objective >= to_beat[r.task] for r in runs):
            found.append(f"{name} is not ahead of {baseline} on any task")
        elif not runs and all(pair.progress < LEAST_PROGRESS for pair in same):
            found.append(f"{name} makes no progress on any task")
    return found


def probe_faults(tried: Outcome, on_cpu: Outcome, users: dict[str, list[str]]) -> list[str]:
    found = []
    for probe, values in tried.probes.items():
        expected = on_cpu.probes[probe]
        what = f"{', '.join(users[probe])}: the step `{probe.rpartition(':')[2]}`"
        if isinstance(values, str) or isinstance(expected, str):
            found.append(f"{what} fails: {values if isinstance(values, str) else expected}")
        elif not (difference := np.linalg.norm(values - expected)) <= PROBE_TOLERANCE:
            found.append(f"{what} differs by {difference:.2g} between the devices")
    return found


def report(pairs: list[Pair], probes: int, failures: list[str]) -> str:
    first = pairs[0].tried
    versions = {name: number for pair in pairs for name, number in pair.tried.versions.items()}
    versions["rdbench"] = rdbench_version()
    lines = [
        f"# GPU check: {'failed' if failures else 'passed'}",
        "",
        f"- GPU: {first.machine.gpu or 'none; the CPU is compared with itself'}",
        f"- CPU: {first.machine.cpu}, {first.machine.system}; threads: {first.threads}",
        f"- Versions: {', '.join(f'{name} {versions[name]}' for name in sorted(versions))}",
        f"- Steps that were compared on the same input: {probes}",
        "",
        HEADER,
        *(pair.row() for pair in pairs),
    ]
    if failures:
        lines += ["", "## Failures", "", *(f"- {failure}" for failure in failures)]
    return "\n".join(lines) + "\n"


def planned(registry: Registry, solvers: list[str]) -> list[Run]:
    """The suite's runs of these solvers, or of all. One that it lacks gets its first task."""
    runs = plan(registry, Selection(suite=SUITE))
    if not solvers:
        return runs
    others = [name for name in solvers if name not in {run.solver.name for run in runs}]
    runs = [run for run in runs if run.solver.name in solvers or run.solver.is_baseline]
    if others:
        runs += plan(registry, Selection(suite=SUITE, sources=[runs[0].source], solvers=others))
    return runs


def outcome(
    registry: Registry, runs: list[Run], probes: list[str], device: str, out: Path
) -> Outcome:
    resources = Resources(device=device, time_limit=TIME_LIMIT)
    records = complete(runs, Resume(Store(out), force=True), resources)
    source = registry.source(PROBED[0])
    rows = source.train(0, PROBED[1])
    found: dict[str, Array | str] = {}
    for name in probes:
        probe = registry.solver(name)
        try:
            with fitter(source, rows, 0, resources, probe) as fits:
                found[name] = fits.values(probe, {}, rows)
        except Incomplete as error:
            found[name] = str(error)
    return Outcome(records, found)


def check(device: str, solvers: list[str], out: Path) -> bool:
    """Run the solvers on both devices, and write the report. True if they all pass."""
    registry = Registry()
    runs = planned(registry, solvers)
    users = registry.roles["probes"]
    probes = [name for name in users if not solvers or {*solvers} & {*users[name]}]
    tried = outcome(registry, runs, probes, device, out / "device")
    on_cpu = outcome(registry, runs, probes, "cpu", out / "cpu")
    pairs = list(map(Pair, tried.records, on_cpu.records))
    failures = faults(pairs, registry.roles["baseline"]) + probe_faults(tried, on_cpu, users)
    text = report(pairs, len(probes), failures)
    (out / "report.md").write_text(text, encoding="utf-8")
    print(f"{text}\nThis report is in {out / 'report.md'}, and the solvers' logs are beside it.")
    return not failures


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description="Try every solver on the GPU against the CPU.")
    parser.add_argument("--device", default="cuda", help="cuda, cuda:N or cpu")
    parser.add_argument("--solver", action="append", default=[], help="repeatable (default: all)")
    parser.add_argument("--out", type=Path, default=Path("runs/gpu-check"), help="a folder")
    options = parser.parse_args(arguments)
    logging.basicConfig(format="%(message)s")
    try:
        return 0 if check(options.device, options.solver, options.out) else 1
    except (InputError, Incomplete) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


def _cell(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def _megabytes(size: int | None) -> str:
    return "–" if size is None else f"{size / 1e6:,.0f}"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
