"""Whether other work held a run back. Only Linux can say."""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from ..base import machine

# A share of the run's time. Dask's own polling costs less, and one busy process costs more.
TOLERATED_WAITING = 0.25
GLANCE = 0.1  # seconds: ten of the kernel's ticks, and little to add to every run
# A shorter run counts as this long, because the kernel counts in coarse ticks.
LEAST_MEASURED_SECONDS = 1.0


@dataclass(frozen=True)
class Usage:
    """Running totals, in seconds."""

    wall: float
    others: float
    """The time that other processes, or other virtual machines, had on this process's cores."""
    waiting: float
    """The time that its threads, and its children's, were ready, and had no core."""
    cpu: float = 0.0
    """The processor time of this process and its children."""

    @classmethod
    def now(cls) -> "Usage":
        process = psutil.Process()
        children = process.children(recursive=True)
        cpu = time.process_time() + _children_time(children)
        try:
            busy, stolen = _core_times(machine.cores())
        except OSError:
            return cls(time.perf_counter(), 0, 0, cpu)
        queued = sum(_queued(member.pid) for member in [process, *children])
        return cls(time.perf_counter(), busy + stolen - cpu, queued + stolen, cpu)

    def contended_since(self, start: "Usage") -> bool:
        """Both must be large. Threads also wait for each other, and others may use a spare core."""
        lost = min(self.others - start.others, self.waiting - start.waiting)
        return lost > TOLERATED_WAITING * max(self.wall - start.wall, LEAST_MEASURED_SECONDS)


def are_busy(cores: Iterable[int]) -> bool:
    """Whether other processes, our own children among them, are using much of a core right now."""
    try:
        before = _core_times(cores)[0] - time.process_time()
        time.sleep(GLANCE)
        return _core_times(cores)[0] - time.process_time() - before > 0.4 * GLANCE
    except OSError:
        return False


def _core_times(cores: Iterable[int]) -> tuple[float, float]:
    """The seconds that processes have had on these cores, and those that the host has taken."""
    ours = {f"cpu{core}" for core in cores}
    tick = os.sysconf("SC_CLK_TCK")
    busy = stolen = 0
    for name, *ticks in filter(None, map(str.split, Path("/proc/stat").read_text().splitlines())):
        if name in ours:
            user, nice, system, _idle, _iowait, _irq, _softirq, steal = map(int, ticks[:8])
            busy += user + nice + system
            stolen += steal
    return busy / tick, stolen / tick


def _children_time(living: list[psutil.Process]) -> float:
    """With that of the children that have ended."""
    ended = os.times()
    total = ended.children_user + ended.children_system
    for child in living:
        with suppress(psutil.Error):
            times = child.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


def _queued(pid: int) -> float:
    total = 0.0
    with suppress(OSError):  # the process has ended
        for thread in list(Path(f"/proc/{pid}/task").iterdir()):
            with suppress(OSError, IndexError):  # or the thread has
                total += int((thread / "schedstat").read_text().split()[1]) / 1e9
    return total
