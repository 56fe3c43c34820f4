"""Running a plan: skip what is done, execute the rest, store each record as it comes."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from datetime import UTC, datetime

from ..base import machine
from ..base.grouping import grouped
from ..base.units import plural
from ..interface import Incomplete, InputError
from ..records.schema import Record
from ..records.store import RunFiles
from ..registry.plan import Run
from ..scoring.judge import LastJudge
from ..supervision.parent import Allocation
from .devices import with_devices
from .executors import Pool, open_pool
from .progress import Progress
from .resources import Resources, local_allocations
from .resuming import Resume
from .single_run import Installation, execute
from .timed.messages import SolverError as SolverError

log = logging.getLogger("rdbench")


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
        runs = with_devices(runs, resources, pool.executor if pool else None)
        stored = _stored_records(runs, resume, resources)
        finished = Finished(runs, on_task)
        pending = [run for run in runs if run.key not in stored]
        _check_data(pending)
        _find_answers(pending)
        for record in stored.values():
            finished.add(record)
        if pending:
            pool = pool or stack.enter_context(open_pool(resources))
            progress = stack.enter_context(Progress(pending, resources.width))
            Dispatcher(resume, started, pool, progress, finished).execute(pending)
    return [finished.records[run.key] for run in runs]


def debug(runs: list[Run], resources: Resources) -> Iterator[Record]:
    """Execute the runs in this process, one after the other, and store nothing.

    Raises:
        SolverError: if a solver raises an error.
    """
    if not resources.local or resources.jobs > 1 or resources.memory_limit or resources.time_limit:
        raise InputError("a debugged run has no process of its own, so no jobs, limits or cluster")
    (allocation,) = local_allocations(resources)
    judges = LastJudge()
    for run in with_devices(runs, resources, None):
        yield execute(run, allocation, Installation.here(), judges=judges, debug=True).record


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


def _stored_records(runs: list[Run], resume: Resume, resources: Resources) -> dict[str, Record]:
    """The records of the runs that are done already, by their keys."""
    records = list(filter(None, map(resume.finished, runs)))
    if not records:
        return {}
    log.info("%d of %d runs are done already; --force runs them again", len(records), len(runs))
    if resources.local:
        _warn_of_differences(records, local_allocations(resources)[0].threads)
    return {record.key: record for record in resume.store.prefer(records)}


def _check_data(runs: list[Run]) -> None:
    """Fetch and read every source now, so that a bad file stops us before any run."""
    for run in {(run.source_key, run.samples): run for run in runs}.values():
        run.source.train(run.seed, run.samples)
        run.source.test()


def _find_answers(runs: list[Run]) -> None:
    """An answer that takes long is worked out here, where its progress shows, and is cached."""
    for run in {(run.source_key, run.lam): run for run in runs}.values():
        source = run.source
        lam = run.lam
        if source.known(lam):
            source.truth(lam)  # it warns of what may be misread
        elif source.segment is not None and lam >= source.segment:
            log.warning("%s has no known answer: %s", source.name, source.why_unknown(lam))


class Dispatcher:
    """Hands runs to the pool as its allocations become free, and stores what comes back."""

    def __init__(
        self, resume: Resume, started: datetime, pool: Pool, progress: Progress, finished: Finished
    ) -> None:
        self.resume = resume
        self.started = started
        self.pool = pool
        self.progress = progress
        self.finished = finished
        self.free = list(reversed(pool.allocations))
        self.flying: dict[Future[RunFiles], tuple[Run, Allocation, ExitStack]] = {}
        self.errors: list[tuple[Run, BaseException]] = []

    def execute(self, runs: list[Run]) -> None:
        queue = deque(runs)
        try:
            while queue or self.flying:
                self._start_some(queue)
                if queue and not self.flying:
                    time.sleep(0.2)
                for future in wait(self.flying, 0.5, FIRST_COMPLETED).done:
                    self._collect(future)
        finally:
            for future, (_, _, claim) in self.flying.items():
                future.cancel()
                claim.close()
        if self.errors:
            raise _summary(self.errors)

    def _start_some(self, queue: deque[Run]) -> None:
        for _ in range(len(queue)):
            if not self.free:
                return
            run = queue.popleft()
            claim = self.resume.store.claim(run.key)
            if claim is None:
                queue.append(run)  # another command has it, so look again later
                continue
            record = self.resume.finished(run, self.started)
            if record:
                claim.close()
                self._finish(run, record)
            else:
                allocation = self.free.pop()
                self.flying[self.pool.submit(run, allocation)] = (run, allocation, claim)
                self.progress.begin(run)

    def _collect(self, future: Future[RunFiles]) -> None:
        run, allocation, claim = self.flying.pop(future)
        with claim:
            try:
                files = future.result()
            except OSError:
                raise
            except Exception as error:
                self.errors.append((run, error))
                self.progress.finish(run, None)
            else:
                self._finish(run, self.resume.store.save(files))
        self.free.append(allocation)

    def _finish(self, run: Run, record: Record) -> None:
        self.progress.finish(run, record)
        with self.progress.hidden():
            self.finished.add(record)


def _summary(errors: list[tuple[Run, BaseException]]) -> Exception:
    run, error = errors[0]
    count = f"{plural(len(errors), 'run')} left no record"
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
