"""Processes that have done their imports, and fork a supervisor whenever they are asked.

multiprocessing has only one such server, whose environment and imports are fixed, and a Dask worker
may not use it. Libraries read their threads and devices from the environment as they are imported,
so there is a server here for each environment.
"""

import gc
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Hashable
from contextlib import suppress
from importlib import import_module

from . import supervisor

MOST_SERVERS = 4  # an idle one holds its libraries in memory


class ForkServer:
    """It ends when its socket is closed, at the latest with the process that started it."""

    def __init__(self, environment: dict[str, str], modules: tuple[str, ...]) -> None:
        self.requests, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-Puc", f"from {__name__} import serve; serve()", *modules],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env=environment,
                start_new_session=True,
            )

    def fork(self) -> socket.socket:
        ours, theirs = socket.socketpair()
        with theirs:
            socket.send_fds(self.requests, [b"."], [theirs.fileno()])
        return ours

    def close(self) -> None:
        """The supervisors that it has been asked for go on."""
        self.requests.close()
        threading.Thread(target=self.process.wait, daemon=True).start()


_servers: dict[Hashable, ForkServer] = {}  # the one that was last used comes last
_lock = threading.Lock()


def new_supervisor(environment: dict[str, str], modules: tuple[str, ...]) -> socket.socket:
    """The connection to a new supervisor, which has this environment and these modules."""
    key = frozenset(environment.items()), modules
    with _lock:
        server = _servers.pop(key, None)
        if server is None or server.process.poll() is not None:
            server = ForkServer(environment, modules)
        _servers[key] = server
        if len(_servers) > MOST_SERVERS:
            _servers.pop(next(iter(_servers))).close()
        return server.fork()


def serve() -> None:
    """The server's program. Its arguments are modules, and its requests come on stdin."""
    requests = socket.socket(fileno=os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    gc.disable()  # imports make many objects and next to no garbage
    for name in sys.argv[1:]:
        with suppress(Exception):  # the work that needs it imports it again, and reports the error
            import_module(name)
    del sys.argv[1:]  # a solver may parse them
    gc.freeze()  # or a child would copy every page that the collector looks at
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so supervisors leave no zombies
    while descriptors := socket.recv_fds(requests, 1, 1)[1]:
        with socket.socket(fileno=descriptors[0]) as client:
            if not os.fork():
                requests.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                supervisor.main(client)
    os._exit(0)  # at once, for the client's own caller may be waiting for our stderr to close
