"""The supervised process in which an autoencoder's networks run."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base import machine
from ...interface import Array, InputError, Invalid
from ...numerics.rows import THREADS
from ...supervision.child import Link, one_line
from ...supervision.parent import Allocation, Process, supervised

if TYPE_CHECKING:
    from ..autoencoder import CheckedAutoencoder

CALL_SECONDS = 20.0  # to load a network, or for one call on a tile of rows
SECONDS = 3600.0  # for all the rows
MEMORY = 8 * 10**9


@dataclass
class Sandbox:
    stack: ExitStack = field(default_factory=ExitStack)
    process: Process | None = None


_SHARED: ContextVar[Sandbox | None] = ContextVar("sandbox", default=None)


@contextmanager
def one_sandbox() -> Iterator[Sandbox]:
    """Within this, autoencoders share one process, which starts when it is first needed."""
    sandbox = (outer := _SHARED.get()) or Sandbox()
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
            message = f"an autoencoder needs {name}: {machine.how_to_install('onnx')}"
            raise InputError(message) from ModuleNotFoundError(name=name)


def evaluate(
    solution: "CheckedAutoencoder", x: Array, seed: int, method: str, **options: Any
) -> Array:
    """A method of `bound.Model`, on all the rows. Raises Invalid if the networks are at fault.

    Args:
        solution: whose networks are run.
        x: the rows, m × d.
        seed: for the noise.
        method: the method's name.

    Returns:
        Its results, with one row for each row of x.
    """
    need_libraries()
    threads = THREADS.get() or len(machine.cores())
    with one_sandbox() as sandbox:
        if sandbox.process is None:
            memory = min(MEMORY, Allocation(1).memory)
            limits = Allocation(1, memory_limit=memory, time_limit=SECONDS)
            sandbox.process = sandbox.stack.enter_context(supervised(limits))
        process = sandbox.process
        process.share("rows", x)
        report = process.call(
            partial(_evaluate, solution, seed, method, options, threads, CALL_SECONDS)
        )
        if report.end.status == "ok":
            if faults := report.of_kind("fault"):
                raise Invalid(faults[0])
            return np.fromfile(process.folder / "found").reshape(len(x), -1)
        sandbox.process = None
    if report.hung:
        limit = f"{CALL_SECONDS:g} s for one call, or {SECONDS:g} s in all"
        raise Invalid(f"the autoencoder's networks took over the limit of {limit}")
    raise Invalid(f"the autoencoder's networks ended their process: {report.end.reason}")


def _evaluate(
    solution: "CheckedAutoencoder",
    seed: int,
    method: str,
    options: dict[str, Any],
    threads: int,
    lease: float,
    link: Link,
) -> None:
    from .bound import Model

    THREADS.set(threads)
    (alive := partial(link.send, lease=lease))()
    try:
        with np.errstate(all="ignore"):  # the judge checks that the result is finite
            model = Model(solution, link.array("rows"), seed, alive)
            found = model.over_rows(partial(getattr(model, method), **options))
    except Invalid as error:
        return link.send(fault=one_line(error))
    link.store("found", found.astype(np.float64).tobytes())
