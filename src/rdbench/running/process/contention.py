"""Whether other work held a run back. Only Linux can say."""

import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from ...base import machine

TOLERATED = 0.15  # of the run's time; an idle machine stays far below, and one busy process above
LEAST_SECONDS = 1.0  # shorter runs are held to this length, for the kernel counts in ticks


@dataclass(frozen=True)
class Usage:
    """Running totals, in seconds."""

    wall: float
    others: float
    """The time that other processes, or other virtual machines, had on this process's cores."""
    waiting: float
    """The time that this process's threads were ready, and had no core."""

    @classmethod
    def now(cls) -> "Usage":
        try:
            cores, own = _core_times(), _own_time()
            queued = sum(_queued(thread) for thread in Path("/proc/self/task").iterdir())
        except OSError:
            return cls(time.perf_counter(), 0, 0)
        stolen = sum(core["steal"] for core in cores)
        busy = sum(core["user"] + core["nice"] + core["system"] for core in cores)
        return cls(time.perf_counter(), busy + stolen - own, queued + stolen)

    def contended_since(self, start: "Usage") -> bool:
        """Both must be large. Threads also wait for each other, and others may use a spare core."""
        lost = min(self.others - start.others, self.waiting - start.waiting)
        return lost > TOLERATED * max(self.wall - start.wall, LEAST_SECONDS)


def _core_times() -> list[dict[str, float]]:
    names = ("user", "nice", "system", "idle", "iowait", "irq", "softirq", "steal")
    ours, tick = {f"cpu{core}" for core in machine.cores()}, os.sysconf("SC_CLK_TCK")
    lines = (line.split() for line in Path("/proc/stat").read_text().splitlines())
    return [
        {name: int(ticks) / tick for name, ticks in zip(names, line[1:], strict=False)}
        for line in lines
        if line and line[0] in ours
    ]


def _own_time() -> float:
    """Of this process with its children, living or not."""
    total, process = 0.0, psutil.Process()
    for member in [process, *process.children(recursive=True)]:
        with suppress(psutil.Error):
            times = member.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


def _queued(thread: Path) -> float:
    with suppress(OSError):  # it has ended
        return int((thread / "schedstat").read_text().split()[1]) / 1e9
    return 0.0
