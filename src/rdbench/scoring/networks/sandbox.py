"""The supervised process in which a solution's networks run."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec

import numpy as np

from ...base import machine
from ...interface import Array, InputError, Invalid
from ...numerics.rows import THREADS
from ...supervision.child import Link, one_line
from ...supervision.parent import Allocation, Process, ProcessReport, supervised

# The limits hold for one tile at a time, so that they are the same with any number of cores.
CALL_SECONDS = 20.0  # to load a network, or for one call on a tile of rows
PROCESSOR_SECONDS = 4 * 3600.0  # for all the rows, summed over the cores
MEMORY = 8 * 10**9
RENEWAL = 0.1  # seconds between two signs of life, for small networks answer far more often
MODULES = (
    "rdbench.scoring.solutions",
    "rdbench.scoring.networks.bound",
    "rdbench.scoring.networks.sequential",
)

# From the rows, and a function to call whenever a network has answered, to a result for each row.
Task = Callable[[Array, Callable[[], None]], Array]


@dataclass
class Sandbox:
    stack: ExitStack = field(default_factory=ExitStack)
    process: Process | None = None


_SHARED: ContextVar[Sandbox | None] = ContextVar("sandbox", default=None)


@contextmanager
def one_sandbox() -> Iterator[Sandbox]:
    """Within this, networks share one process, which starts when it is first needed."""
    outer = _SHARED.get()
    sandbox = outer or Sandbox()
    token = _SHARED.set(sandbox)
    try:
        yield sandbox
    finally:
        _SHARED.reset(token)
        if not outer:
            sandbox.stack.close()


def need_libraries() -> None:
    for name in ("onnxruntime", "onnx"):
        if not find_spec(name):
            message = f"a network needs {name}: {machine.how_to_install('onnx')}"
            raise InputError(message) from ModuleNotFoundError(name=name)


def evaluate(task: Task, x: Array) -> Array:
    """Do a task in the sandbox.

    Args:
        task: runs the networks. It must be picklable.
        x: the rows, m × d.

    Returns:
        The task's results, with one row for each row of x.

    Raises:
        Invalid: if the networks are at fault.
        InputError: if this machine lacks a library, or has less memory than a network may use.
    """
    need_libraries()
    memory = min(MEMORY, Allocation(1).memory)
    with one_sandbox() as sandbox:
        threads = THREADS.get() or len(machine.cores())
        has_it_to_itself = threads == 1 and sandbox.process is None
        report = _attempt(sandbox, task, x, threads, memory)
        if sandbox.process is None and not has_it_to_itself:
            report = _attempt(sandbox, task, x, 1, memory)
        if sandbox.process is not None:
            faults = report.of_kind("fault")
            if faults:
                raise Invalid(faults[0])
            return np.fromfile(sandbox.process.folder / "found").reshape(len(x), -1)
    if report.hung:
        raise Invalid(
            f"the solution's networks took over the limit of {CALL_SECONDS:g} s for one call"
        )
    if memory < MEMORY and report.peak_memory > memory:
        raise InputError(
            f"this machine has too little memory to judge the networks, which may use "
            f"{MEMORY / 1e9:g} GB; use a larger one"
        )
    raise Invalid(f"the solution's networks ended their process: {report.end.reason}")


def _attempt(sandbox: Sandbox, task: Task, x: Array, threads: int, memory: int) -> ProcessReport:
    """If the process ends, the sandbox is left without one."""
    if sandbox.process is None:
        limits = Allocation(1, memory_limit=memory)
        sandbox.process = sandbox.stack.enter_context(supervised(limits, MODULES))
    sandbox.process.share("rows", x)
    report = sandbox.process.call(partial(_work, task, threads, CALL_SECONDS, PROCESSOR_SECONDS))
    if report.end.status != "ok":
        sandbox.process = None
    return report


def _work(task: Task, threads: int, lease: float, seconds: float, link: Link) -> None:
    THREADS.set(threads)
    began = time.process_time()
    renewed = time.monotonic()

    def alive() -> None:
        nonlocal renewed
        if time.process_time() > began + seconds:
            raise Invalid(f"the networks took over the limit of {seconds:,g} s of processor time")
        if time.monotonic() < renewed + RENEWAL:
            return
        renewed = time.monotonic()
        link.send(lease=lease + RENEWAL)

    link.send(lease=lease + RENEWAL)
    try:
        with np.errstate(all="ignore"):  # the task checks that its result is finite
            found = task(link.array("rows"), alive)
    except Invalid as error:
        return link.send(fault=one_line(error))
    link.store("found", found.astype(np.float64).tobytes())
