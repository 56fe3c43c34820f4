"""Starts the child, enforces its limits, and leaves nothing of it behind.

It reads its orders from the client's socket, and then a line for each piece of work, which it
answers. When the socket closes, because the client is done or dead, it kills everything and removes
the scratch folder. The child sends it JSON lines: a `lease` says within how many seconds the next
must come.

A pool of processes from a library has none of this. It neither counts the memory of a child's own
children, nor kills those that detach, nor clears up after a client that was killed.
"""

import ctypes
import json
import os
import resource
import select
import shutil
import signal
import socket
import sys
import time
import traceback
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NoReturn

import psutil

from . import child

LOG_BYTES = 32_000  # this much is kept of the output's start, and as much of its end
POLL = 0.05
TREE_POLL = 0.5  # listing descendants is slow enough to disturb the run
RSS_UNIT = 1 if sys.platform == "darwin" else 1024  # bytes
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
    def __init__(self, client: socket.socket, orders: dict[str, Any]) -> None:
        self.client = client
        self.orders = orders
        self.log = Log()
        self.events: list[dict[str, Any]] = []
        self.pending = b""
        self.peak = 0
        self.lease = 0.0
        self.is_cleared = False
        self.exit_code: int | None = None
        self.reports, writer = os.pipe()
        self.output, printer = os.pipe()
        reader, self.calls = os.pipe()
        self.child = os.fork()
        if not self.child:
            try:
                for descriptor in (client.fileno(), self.reports, self.output, self.calls):
                    os.close(descriptor)
                os.dup2(printer, sys.stdout.fileno())
                os.dup2(printer, sys.stderr.fileno())
                self._confine()
                child.main(child.Link(Path(orders["folder"]), writer), reader)
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(1)

    def serve(self, lease: float) -> dict[str, Any]:
        """Have the child do one piece of work. Unless it is then ready for more, clear it away."""
        self.events = []
        self.lease = time.monotonic() + lease
        os.write(self.calls, b".")
        killed = self.watch()
        if killed or not any("done" in event for event in self.events[-1:]):
            self.clear()
        answer = {"events": self.events, "killed": killed, "code": self.exit_code}
        return answer | {"peak": self.peak, "log": self.log.text()}

    def _confine(self) -> None:
        os.setsid()
        os.chdir(self.orders["directory"])
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
            os.sched_setaffinity(0, self.orders["cores"])
            with suppress(OSError):
                Path("/proc/self/oom_score_adj").write_text("1000")

    def watch(self) -> str | None:
        """Wait for the work's end, or say why it must be killed."""
        limit = time.monotonic() + (self.orders["time_limit"] or float("inf"))
        family: list[psutil.Process] = []
        listed = measured = 0.0
        client = self.client.fileno()
        while not self._has_answered() and not self._has_exited(os.WNOHANG):
            ready = select.select([client, self.reports, self.output], [], [], POLL)[0]
            if client in ready:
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

    def _has_answered(self) -> bool:
        return any("end" in event or "done" in event for event in self.events[-1:])

    def _has_exited(self, options: int) -> bool:
        if self.exit_code is None:
            pid, status, usage = os.wait4(self.child, options)
            if pid:
                self.exit_code = os.waitstatus_to_exitcode(status)
                # A short run may end before its memory has been measured.
                self.peak = max(self.peak, usage.ru_maxrss * RSS_UNIT)
        return self.exit_code is not None

    def _memory(self, family: list[psutil.Process]) -> int:
        """Resident memory. On Linux, a page that others map too counts for the child alone.

        macOS does not say which of another process's pages are shared, and asking can block.
        """
        total = 0
        for member in family:
            with suppress(psutil.Error):
                is_whole = member.pid == self.child or sys.platform != "linux"
                total += member.memory_info().rss if is_whole else member.memory_full_info().uss
        return total

    def _read(self, ready: list[int]) -> None:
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
            os.killpg(self.child, signal.SIGKILL)
        if not self._has_exited(os.WNOHANG):
            os.kill(self.child, signal.SIGKILL)  # it may not have its own group yet
            self._has_exited(0)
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


def main(client: socket.socket) -> NoReturn:
    try:
        os.setsid()
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
        client.set_inheritable(False)
        with suppress(ConnectionError):
            _follow_orders(client)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _follow_orders(client: socket.socket) -> None:
    lines = client.makefile("rb")
    line = lines.readline()
    if not line:
        return
    orders = json.loads(line)
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, orders["folder"], ignore_errors=True)
        supervisor = Supervisor(client, orders)
        stack.callback(supervisor.clear)
        for line in lines:
            answer = supervisor.serve(json.loads(line)["lease"])
            client.sendall(json.dumps(answer).encode() + b"\n")
