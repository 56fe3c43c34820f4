"""Progress on stderr: a bar in a terminal, a line for each run elsewhere."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Self

from rich import progress
from rich.console import Console
from rich.table import Column

from ..base.escaping import printable
from ..base.units import duration
from ..records.schema import Record
from ..registry.plan import Run

OVERHEAD = 3.0  # seconds that a run costs beyond its budget, before any has been seen


def expected_seconds(runs: Iterable[Run]) -> float:
    """Under a budget of steps, only the overhead can be foreseen."""
    return sum((run.budget.seconds or 0) + OVERHEAD for run in runs)


class Progress:
    def __init__(self, runs: list[Run], jobs: int) -> None:
        self.count = len(runs)
        self.finished = 0
        self.total = expected_seconds(runs)
        self.done = 0.0
        self.pace = 1 / jobs  # wall seconds for each expected one
        self.started = time.monotonic()
        self.console = Console(stderr=True, highlight=False, markup=False)
        self.bar = progress.Progress(
            progress.BarColumn(20),
            progress.MofNCompleteColumn(),
            progress.TextColumn("{task.fields[owner].left}", style="cyan"),
            progress.TextColumn(
                "{task.description}", markup=False, table_column=Column(no_wrap=True)
            ),
            console=self.console,
            transient=True,
            refresh_per_second=1,
            redirect_stdout=False,
            disable=not self.console.is_terminal,
        )
        self.task = self.bar.add_task("", total=self.count, owner=self)

    def __enter__(self) -> Self:
        self.console.print(f"{self.count} to run, {self.left}")
        self._show()
        return self

    def __exit__(self, *_: object) -> None:
        self._hide()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Without the bar, which would be drawn over anything that is printed."""
        self._hide()
        yield
        self._show()

    def _show(self) -> None:
        if not self.bar.disable:
            self.bar.start()

    def _hide(self) -> None:
        if not self.bar.disable:
            self.bar.stop()

    @property
    def left(self) -> str:
        elapsed = time.monotonic() - self.started
        return f"about {duration(max(self.total * self.pace - elapsed, 0))} left"

    def begin(self, run: Run) -> None:
        self.bar.update(self.task, description=printable(str(run)))

    def finish(self, run: Run, record: Record | None) -> None:
        self.finished += 1
        self.done += expected_seconds([run])
        self.pace = (time.monotonic() - self.started) / self.done
        self.bar.advance(self.task)
        if self.bar.disable:
            status = record.status if record else "no record"
            line = f"[{self.finished}/{self.count}] {run}: {status}; {self.left}"
            self.console.print(printable(line), soft_wrap=True)
