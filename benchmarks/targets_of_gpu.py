"""What a step asks of the host, counted on a mock GPU: JAX and torch run on the CPU, unawares.

A wait is a moment at which the host needs a result while work may still be queued. XLA also waits
at each test of a loop whose length it does not know. asv gives each solver a process of its own,
which is needed because the libraries are patched before the solver is imported.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial, wraps
from importlib import import_module
from itertools import islice
from typing import Any
from unittest.mock import patch

import numpy as np

import rdbench

from .internals import Libraries

SOLVERS = ["ba", "em", "hybrid", "mixture", "nerd", "rd-vae", "tree", "wgd", "wgd-eot"]
SKIPPED, COUNTED = 10, 20  # steps


class Tally(Counter[str]):
    is_busy = False

    def launch(self) -> None:
        self.is_busy = True

    def wait(self) -> None:
        if self.is_busy:
            self["waits"] += 1
        self.is_busy = False

    def transfer(self, size: int) -> None:
        self["transfers"] += 1
        self["bytes"] += size

    def tile(self, size: int) -> None:
        self["tile"] = max(self["tile"], size)


def mock_jax(tally: Tally) -> None:
    import jax

    jit = jax.jit
    while_loop = jax.lax.while_loop
    fori_loop = jax.lax.fori_loop
    array = type(jax.numpy.zeros(1))

    def loop_wait() -> None:
        jax.debug.callback(lambda: tally.update(waits=1))

    def counted_while(condition: Any, body: Any, start: Any) -> Any:
        return while_loop(lambda state: (loop_wait(), condition(state))[1], body, start)

    def counted_fori(lower: Any, upper: Any, body: Any, start: Any) -> Any:
        if isinstance(upper, int):
            return fori_loop(lower, upper, body, start)
        loop_wait()
        return fori_loop(lower, upper, lambda *state: (loop_wait(), body(*state))[1], start)

    def counted_jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
        compiled = jit(function, **options)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            leaves = jax.tree.leaves(arguments)
            if not any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
                for leaf in leaves:
                    if isinstance(leaf, np.ndarray):
                        tally.transfer(4 * leaf.size)
                tally.tile(max(_exponentials(compiled.trace(*arguments).jaxpr), default=0))
                tally.launch()
            return compiled(*arguments)

        return call

    def reading(function: Callable[..., Any], *, copies: bool) -> Callable[..., Any]:
        def read(value: Any, *more: Any, **options: Any) -> Any:
            for leaf in jax.tree.leaves(value):
                if isinstance(leaf, array):
                    tally.wait()
                    if copies:
                        tally.transfer(leaf.nbytes)
            return function(value, *more, **options)

        return read

    import_module("optax")  # before its own functions could be counted
    jax.default_backend = lambda: "gpu"
    jax.jit = counted_jit
    jax.lax.while_loop = counted_while
    jax.lax.fori_loop = counted_fori
    jax.block_until_ready = reading(jax.block_until_ready, copies=False)
    array.__float__ = reading(array.__float__, copies=True)
    np.asarray = reading(np.asarray, copies=True)


def _exponentials(jaxpr: Any) -> Iterator[int]:
    """The size of each array that exp is taken of. The largest is a tile's logits."""
    for equation in jaxpr.eqns:
        if equation.primitive.name == "exp":
            yield math.prod(equation.outvars[0].aval.shape)
        for part in equation.params.values():
            if hasattr(part, "eqns"):
                yield from _exponentials(part)


def mock_torch(tally: Tally, libraries: Any) -> None:
    """The clock's copies of tensors count as transfers, although they stay on the device."""
    import torch

    def counted(name: str, count: Callable[[Any], None]) -> None:
        original = getattr(torch.Tensor, name)
        setattr(torch.Tensor, name, lambda *a, **k: (count(a[0]), original(*a, **k))[1])

    def read(tensor: Any) -> None:
        tally.wait()
        tally.transfer(tensor.nbytes)

    counted("backward", lambda _: tally.launch())
    counted("cpu", read)
    counted("clone", lambda tensor: tally.transfer(tensor.nbytes))
    eigh = torch.linalg.eigh
    torch.linalg.eigh = lambda matrix: (tally.wait(), eigh(matrix))[1]
    torch.cuda.synchronize = tally.wait
    patch.object(libraries, "_torch_on_gpu", lambda: torch).start()


def per_step(solver: str) -> dict[str, float]:
    """On `bits-32`, through the clock's own handling of each solution."""
    tally = Tally()
    libraries = Libraries([], "cpu", 0)
    is_torch = solver in ("nerd", "rd-vae")
    (partial(mock_torch, libraries=libraries) if is_torch else mock_jax)(tally)
    solve = import_module(f"rdbench.solvers.{solver.replace('-', '_')}").solve
    problem = rdbench.Problem(train=rdbench.load_source("bits-32").sample(), lam=4, steps=10_000)
    held = map(libraries.hold, solve(problem))
    skipped = 20 * SKIPPED if is_torch else SKIPPED  # until checks are as rare as in a real run
    for _ in islice(held, skipped):
        tally.clear()
    steps = sum(1 for _ in islice(held, 5 * COUNTED if is_torch else COUNTED))
    means = {name: tally[name] / steps for name in ("waits", "transfers", "bytes")}
    return means | {"tile": tally["tile"]}


class HostWork:
    params = (SOLVERS,)
    param_names = ("solver",)
    version = "1"
    timeout = 900

    def track_waits(self, solver: str) -> float:
        found = per_step(solver)
        print(solver, found)
        return found["waits"]

    track_waits.unit = "for each step"
