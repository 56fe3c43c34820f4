"""Starts the child, enforces its limits, and leaves nothing of it behind.

It runs as a script, apart from the package. It reads its orders from stdin, and then a line for
each piece of work, which it answers on stdout. When stdin closes, because the client is done or
dead, it kills everything and removes the scratch folder. The child sends it JSON lines: a `lease`
says within how many seconds the next must come.
"""

import ctypes
import json
import os
import resource
import select
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

LOG_BYTES = 32_000  # this much is kept of the output's start, and as much of its end
POLL = 0.05
TREE_POLL = 0.5  # listing descendants is slow enough to disturb the run
PR_SET_PDEATHSIG = 1
PR_SET_CHILD_SUBREAPER = 36


class Log:
    def __init__(self) -> None:
        self.head = self.tail = b""
        self.size = 0

    def add(self, chunk: bytes) -> None:
        room = LOG_BYTES - len(self.head)
        self.head += chunk[:room]
        self.tail = (self.tail + chunk[room:])[-LOG_BYTES:]
        self.size += len(chunk)

    def text(self) -> str:
        cut = self.size - len(self.head) - len(self.tail)
        gap = f"\n[{cut:,} bytes left out]\n".encode() if cut else b""
        return (self.head + gap + self.tail).decode(errors="replace")


class Supervisor:
    def __init__(self, orders: dict[str, Any]) -> None:
        self.orders = orders
        self.log = Log()
        self.events: list[dict[str, Any]] = []
        self.pending = b""
        self.peak = 0
        self.is_cleared = False
        self.reports, writer = os.pipe()
        self.output, printer = os.pipe()
        reader, self.calls = os.pipe()
        self.child = subprocess.Popen(
            [*orders["command"], str(writer), str(reader)],
            stdin=subprocess.DEVNULL,
            stdout=printer,
            stderr=printer,
            env=orders["environment"],
            pass_fds=[writer, reader],
            start_new_session=True,
            preexec_fn=self._confine,
        )
        self.lease = 0.0

    def serve(self, lease: float) -> dict[str, Any]:
        """Have the child do one piece of work. Unless it is then ready for more, clear it away."""
        self.events = []
        self.lease = time.monotonic() + lease
        os.write(self.calls, b".")
        killed = self.watch()
        if killed or not any("done" in event for event in self.events[-1:]):
            self.clear()
        answer = {"events": self.events, "killed": killed, "code": self.child.returncode}
        return answer | {"peak": self.peak, "log": self.log.text()}

    def _confine(self) -> None:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
            if self.orders["cores"]:
                os.sched_setaffinity(0, self.orders["cores"])
            with suppress(OSError):
                Path("/proc/self/oom_score_adj").write_text("1000")

    def watch(self) -> str | None:
        """Wait for the work's end, or say why it must be killed."""
        limit = time.monotonic() + (self.orders["time_limit"] or float("inf"))
        family: list[psutil.Process] = []
        listed = measured = 0.0
        while self.child.poll() is None and not any(
            {"end", "done"} & {*e} for e in self.events[-1:]
        ):
            ready = select.select([sys.stdin, self.reports, self.output], [], [], POLL)[0]
            if sys.stdin in ready:
                return "abandoned"
            self._read(ready)
            now = time.monotonic()
            if now > listed + TREE_POLL:
                family = psutil.Process().children(recursive=True)
                listed = now
            if now > measured + POLL:
                self.peak = max(self.peak, self._memory(family))
                measured = now
            if self.peak > self.orders["memory_limit"]:
                return "memory"
            if now > min(limit, self.lease):
                return "limit" if now > limit else "silent"
        return None

    def _memory(self, family: list[psutil.Process]) -> int:
        """Resident memory. A page that other processes map too counts for the child alone."""
        total = 0
        for member in family:
            with suppress(psutil.Error):
                own = member.pid == self.child.pid
                total += member.memory_info().rss if own else member.memory_full_info().uss
        return total

    def _read(self, ready: list[Any]) -> None:
        if self.output in ready:
            self.log.add(os.read(self.output, 1 << 16))
        if self.reports in ready:
            *lines, self.pending = (self.pending + os.read(self.reports, 1 << 16)).split(b"\n")
            for event in map(json.loads, lines):
                if "lease" in event:
                    self.lease = time.monotonic() + event["lease"]
                else:
                    self.events.append(event)

    def clear(self) -> None:
        """Kill every descendant. On Linux, orphans become our children, so none can hide."""
        if self.is_cleared:
            return
        self.is_cleared = True
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.child.pid, signal.SIGKILL)
        self.child.wait()
        while family := psutil.Process().children(recursive=True):
            for member in family:
                with suppress(psutil.Error):
                    member.kill()
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
            time.sleep(0.005)
        while ready := select.select([self.reports, self.output], [], [], 0)[0]:
            self._read(ready)


def main(scratch: str) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
    try:
        line = sys.stdin.readline()
        if not line:
            return
        supervisor = Supervisor(json.loads(line))
        try:
            for line in sys.stdin:
                with suppress(BrokenPipeError):
                    print(json.dumps(supervisor.serve(json.loads(line)["lease"])), flush=True)
        finally:
            supervisor.clear()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])
    os._exit(0)  # without flushing to a client that may be gone
