"""Try every solver on the GPU against the CPU, and write a report to send in.

    python -m rdbench.gpu_check [--device cuda] [--out runs/gpu-check]

It needs no download. The exit status is 1 if a solver fails, and 2 if there is no usable GPU.
"""

import argparse
import logging
import sys
from dataclasses import dataclass
from pathlib import Path

from rdbench.base.commits import rdbench_version
from rdbench.base.grouping import grouped
from rdbench.interface import Incomplete, InputError
from rdbench.records.schema import Record
from rdbench.records.store import Store
from rdbench.registry.lookup import Registry
from rdbench.registry.plan import Selection, plan
from rdbench.running.resources import Resources
from rdbench.running.resuming import Resume
from rdbench.running.schedule import complete

SUITE = "gpu-check"
TIME_LIMIT = 90.0  # seconds, after which a run is killed
# Two objectives agree within a share of the larger, plus some nats. They cannot be equal, because a
# GPU takes larger batches and draws other random numbers.
AGREEMENT_SHARE = 0.03
AGREEMENT_NATS = 0.02

HEADER = """\
| task | solver | objective | on the CPU | steps/s | on the CPU | memory (MB) | GPU memory (MB) |
| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: |"""


@dataclass(frozen=True)
class Pair:
    """One solver on one task: on the device that is tried, and on the CPU."""

    tried: Record
    on_cpu: Record

    def fault(self, baseline: str) -> str | None:
        for record, place in ((self.tried, "the device"), (self.on_cpu, "the CPU")):
            if record.status != "ok":
                return f"its status on {place} is {record.status}: {record.reason}"
        was_given_gpu = self.tried.machine.gpu is not None
        if was_given_gpu and self.tried.device == "cpu" and self.tried.solver != baseline:
            return "it put nothing on the GPU"
        tried = self.tried.score.objective
        on_cpu = self.on_cpu.score.objective
        if abs(tried - on_cpu) > AGREEMENT_SHARE * max(tried, on_cpu) + AGREEMENT_NATS:
            return f"its objective is {tried:.4f} on the device and {on_cpu:.4f} on the CPU"
        return None

    def row(self) -> str:
        cells = [
            str(self.tried.task),
            self.tried.solver,
            _cell(self.tried.objective, ".4f"),
            _cell(self.on_cpu.objective, ".4f"),
            _cell(steps_per_second(self.tried), ",.1f"),
            _cell(steps_per_second(self.on_cpu), ",.1f"),
            _megabytes(self.tried.peak_memory),
            _megabytes(self.tried.peak_gpu_memory),
        ]
        return f"| {' | '.join(cells)} |"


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
    scored = [pair.tried for pair in pairs if pair.tried.status == "ok"]
    to_beat = {each.task: each.score.objective for each in scored if each.solver == baseline}
    for runs in grouped(scored, lambda record: record.solver):
        is_ahead = any(run.score.objective < to_beat.get(run.task, 0) for run in runs)
        if to_beat and not is_ahead and runs[0].solver != baseline:
            found.append(f"{runs[0].solver} is not ahead of {baseline} on any task")
    return found


def report(pairs: list[Pair], failures: list[str]) -> str:
    first = pairs[0].tried
    versions = {name: number for pair in pairs for name, number in pair.tried.versions.items()}
    versions["rdbench"] = rdbench_version()
    lines = [
        f"# GPU check: {'failed' if failures else 'passed'}",
        "",
        f"- GPU: {first.machine.gpu or 'none; the CPU is compared with itself'}",
        f"- CPU: {first.machine.cpu}, {first.machine.system}; threads: {first.threads}",
        f"- Versions: {', '.join(f'{name} {versions[name]}' for name in sorted(versions))}",
        f"- Each run: {first.budget}",
        "",
        HEADER,
        *(pair.row() for pair in pairs),
    ]
    if failures:
        lines += ["", "## Failures", "", *(f"- {failure}" for failure in failures)]
    return "\n".join(lines) + "\n"


def check(device: str, solvers: list[str], out: Path) -> bool:
    """Run the solvers on both devices, and write the report. True if they all pass."""
    registry = Registry()
    baseline = registry.roles["baseline"]
    runs = plan(registry, Selection(suite=SUITE, solvers=[baseline, *solvers] if solvers else ()))

    def records(on: str, folder: str) -> list[Record]:
        resume = Resume(Store(out / folder), force=True)
        return complete(runs, resume, Resources(device=on, time_limit=TIME_LIMIT))

    pairs = list(map(Pair, records(device, "device"), records("cpu", "cpu")))
    failures = faults(pairs, baseline)
    text = report(pairs, failures)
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
