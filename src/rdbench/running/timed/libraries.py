"""JAX and torch, as far as the clock needs them. Each is imported only if the solver names it."""

import importlib
import random
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, get_args

import numpy as np

from ...interface import Channel, Invalid, Solution, is_settled
from ...scoring.solutions import checker_of


class Libraries:
    def __init__(self, named: Iterable[str], device: str, seed: int) -> None:
        """Pay each library's one-off start-up, and seed its global generator."""
        for name in {"jax", "torch"} & set(named):
            with suppress(ImportError):
                importlib.import_module(name)
        self.device = device
        self.settled: Solution | None = None
        self.copy_of_settled: Solution | None = None
        jax = sys.modules.get("jax")
        if jax:
            jax.jit(lambda x: (x @ x).sum())(np.eye(2, dtype=np.float32)).block_until_ready()
        torch = sys.modules.get("torch")
        if torch:
            place = device if self._torch_on_gpu() else "cpu"
            weight = torch.ones(2, 2, device=place, requires_grad=True)
            (weight @ weight).sum().backward()
            torch.optim.Adam([weight]).step()
            torch.manual_seed(seed)
        self.allocations = self._allocations()
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002

    def hold(self, solution: Any) -> Solution:
        """The solution as it is now, once its device has finished computing it."""
        if not isinstance(solution, Solution):
            kinds = ", ".join(kind.__name__ for kind in get_args(Solution))
            raise Invalid(f"it gave {type(solution).__name__}; yield one of {kinds}")
        if self.copy_of_settled and solution is self.settled:
            return self.copy_of_settled
        held: Solution = solution
        if not isinstance(solution, Channel):
            held = checker_of(solution).held(solution)
        elif jax := sys.modules.get("jax"):
            jax.block_until_ready(jax.live_arrays())
        self.wait_for_gpu()
        if is_settled(solution):
            self.settled = solution
            self.copy_of_settled = held
        return held

    def wait_for_gpu(self) -> None:
        torch = self._torch_on_gpu()
        if torch:
            torch.cuda.synchronize()
        cupy = self._cupy_on_gpu()
        if cupy:
            cupy.cuda.Device().synchronize()

    def peak_gpu_memory(self) -> int | None:
        """The bytes of arrays on the GPU, at their most. None if the solver has put none there."""
        cupy = self._cupy_on_gpu()
        pool = cupy.get_default_memory_pool().total_bytes() if cupy else 0
        if not pool and self._allocations() == self.allocations:
            return None
        return int(pool + self._gpu_statistic("peak_bytes_in_use", "allocated_bytes.all.peak"))

    def _cupy_on_gpu(self) -> Any:
        return sys.modules.get("cupy") if self.device != "cpu" else None

    def _torch_on_gpu(self) -> Any:
        """A solver for JAX may import torch through another library, and torch may have no CUDA."""
        torch = sys.modules.get("torch") if self.device != "cpu" else None
        return torch if torch and torch.cuda.is_available() else None

    def _allocations(self) -> int:
        return self._gpu_statistic("num_allocs", "allocation.all.allocated")

    def _gpu_statistic(self, in_jax: str, in_torch: str) -> int:
        """The sum over both libraries, each of which has its own name for it."""
        total = 0
        jax = sys.modules.get("jax")
        if jax and self.device != "cpu":
            total += (jax.devices()[0].memory_stats() or {}).get(in_jax, 0)
        torch = self._torch_on_gpu()
        if torch:
            total += torch.cuda.memory_stats().get(in_torch, 0)
        return total
