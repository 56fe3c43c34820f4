"""Running a plan: skip what is done, execute the rest, store each record as it comes."""

import logging
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.util import find_spec

from ..base import machine
from ..base.grouping import grouped
from ..identity.code import syntax_digest
from ..identity.sources import RowsChecker
from ..interface import Incomplete, InputError
from ..records.schema import FAULTS, Record
from ..records.store import Outcome, Store
from ..registry.plan import Run
from ..supervision.parent import Allocation
from .devices import with_devices
from .progress import Progress
from .resources import Pool, Resources, local_allocations, open_pool

log = logging.getLogger("rdbench")


@dataclass(frozen=True)
class Resume:
    """Which stored records stand for their runs."""

    store: Store
    force: bool = False
    retry_failed: bool = False
    rows: RowsChecker = field(default_factory=RowsChecker)

    def finished(self, run: Run, since: datetime | None = None) -> Record | None:
        """A record made `since` then, by a command that uses the same folder, always stands."""
        if (record := self.store.find(run.stem)) is None or record.key != run.key:
            return None
        if since and record.created >= since:
            return record
        installed = record.missing and record.missing.isidentifier() and find_spec(record.missing)
        spoilt = record.status in FAULTS or "contended" in record.flags
        if self.force or installed or (self.retry_failed and spoilt):
            return None
        same = _same_modules(record, run) and self.rows.unchanged(record, run.source)
        return record if same else None


def _same_modules(record: Record, run: Run) -> bool:
    """Whether the modules that the run loaded, beyond those in its key, are as they were."""
    paths = {run.solver.code.folder / name: then for name, then in record.modules.items()}
    return all(path.is_file() and syntax_digest(path) == then for path, then in paths.items())


def preview(runs: list[Run], resume: Resume, resources: Resources) -> list[tuple[Run, bool]]:
    """Each run, and whether it is done already. No cluster is contacted."""
    return [(run, bool(resume.finished(run))) for run in with_devices(runs, resources, None)]


def complete(
    runs: list[Run],
    resume: Resume,
    resources: Resources,
    on_task: Callable[[list[Record]], None] = lambda _: None,
) -> list[Record]:
    """Execute and store the runs that are not stored yet.

    Args:
        runs: as planned.
        resume: the folder, and which of its records are still valid.
        resources: where to run.
        on_task: is given each task's records, as soon as it has them all.

    Returns:
        The record of each run, in order.
    """
    started = datetime.now(UTC)
    with ExitStack() as stack:
        # Only a worker can say what `auto` means on a cluster.
        ask = not resources.local and resources.device != "cpu"
        pool = stack.enter_context(open_pool(resources)) if ask else None
        runs = with_devices(runs, resources, pool)
        records = {run.key: found for run in runs if (found := resume.finished(run))}
        if records:
            records = {each.key: each for each in resume.store.prefer(list(records.values()))}
            log.info(
                "%d of %d runs are done already; --force runs them again", len(records), len(runs)
            )
            if resources.local:
                _warn_of_differences(
                    list(records.values()), local_allocations(resources)[0].threads
                )
        finished = Finished(runs, on_task)
        pending = [run for run in runs if run.key not in records]
        _check_data(pending)
        _find_answers(pending)
        for record in records.values():
            finished.add(record)
        if pending:
            pool = pool or stack.enter_context(open_pool(resources))
            progress = stack.enter_context(Progress(pending, resources.width))
            _drain(pending, resume, started, pool, progress, finished)
    return [finished.records[run.key] for run in runs]


class Finished:
    """The records so far, by their keys. It calls `on_task` when a task has its last one."""

    def __init__(self, runs: list[Run], on_task: Callable[[list[Record]], None]) -> None:
        self.records: dict[str, Record] = {}
        self.on_task = on_task
        tasks = grouped(runs, lambda run: (run.source.name, run.source_key, run.lam, run.samples))
        self.task_of = {run.key: task for task in tasks for run in task}
        self.missing = {task[0].key: len(task) for task in tasks}

    def add(self, record: Record) -> None:
        self.records[record.key] = record
        task = self.task_of[record.key]
        self.missing[task[0].key] -= 1
        if not self.missing[task[0].key]:
            self.on_task([self.records[run.key] for run in task])


def _check_data(runs: list[Run]) -> None:
    """Fetch and read every source now, so that a bad file stops us before any run."""
    for run in {(run.source_key, run.samples): run for run in runs}.values():
        run.source.train(run.seed, run.samples)
        run.source.test()


def _find_answers(runs: list[Run]) -> None:
    """An answer that takes long is worked out here, where its progress shows, and is cached."""
    for run in {(run.source_key, run.lam): run for run in runs}.values():
        source, lam = run.source, run.lam
        if source.known(lam):
            source.truth(lam)  # it warns of what may be misread
        elif source.segment is not None and lam >= source.segment:
            log.warning("%s has no known answer: %s", source.name, source.why_unknown(lam))


def _drain(
    runs: list[Run],
    resume: Resume,
    started: datetime,
    pool: Pool,
    progress: Progress,
    finished: Finished,
) -> None:
    queue, free = deque(runs), list(reversed(pool.allocations))
    flying: dict[Future[Outcome], tuple[Run, Allocation]] = {}
    errors: list[tuple[Run, BaseException]] = []

    def finish(run: Run, record: Record) -> None:
        progress.finish(run, record)
        with progress.hidden():
            finished.add(record)

    with resume.store.claims() as claims:
        try:
            while queue or flying:
                for _ in range(len(queue)):
                    if not free:
                        break
                    if not claims.take((run := queue.popleft()).key):
                        queue.append(run)  # another command has it: look again later
                    elif record := resume.finished(run, started):
                        claims.release(run.key)
                        finish(run, record)
                    else:
                        job = pool.job(run, free.pop())
                        flying[pool.executor.submit(pool.call, job)] = (run, job.allocation)
                        progress.begin(run)
                if not flying:
                    time.sleep(0.2 * bool(queue))
                for future in wait(flying, 0.5, FIRST_COMPLETED).done:
                    run, allocation = flying.pop(future)
                    try:
                        outcome = future.result()
                    except OSError:
                        raise
                    except Exception as error:
                        errors.append((run, error))
                        progress.finish(run, None)
                    else:
                        resume.store.save(outcome)
                        finish(run, outcome.record)
                    claims.release(run.key)
                    free.append(allocation)
        finally:
            for future in flying:
                future.cancel()
    if errors:
        raise _summary(errors)


def _summary(errors: list[tuple[Run, BaseException]]) -> Exception:
    run, error = errors[0]
    count = f"{len(errors)} run{'s' * (len(errors) > 1)} left no record"
    if isinstance(error, InputError):
        return InputError(f"{error} ({count})")
    summary = Incomplete(
        f"{count}, first {run} ({type(error).__name__}: {error}); the same command tries again"
    )
    summary.__cause__ = error
    return summary


def _warn_of_differences(records: list[Record], threads: int) -> None:
    differences = set()
    for record in records:
        if (record.machine.cpu, record.threads) != (machine.processor(), threads):
            differences.add(f"{record.machine.cpu} with {record.threads} threads")
        for name, version in record.versions.items():
            if version != machine.version(name):
                differences.add(f"{name} {version}")
    if differences:
        log.warning(
            "finished runs came from other hardware or library versions (%s); --force reruns them",
            ", ".join(sorted(differences)),
        )
