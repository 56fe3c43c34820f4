"""A torch module as its author has it, and a plain copy of it that can be exported.

torch is only looked up, never imported: whoever hands in a module has loaded it.
"""

import copy
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from ...interface import Invalid
from .spreads import Spread

SLOW_CALL = 0.25  # seconds. Copying a module or calling it on a few rows takes far less.

SLOW_CALLS: ContextVar[list[float]] = ContextVar("slow calls")
"""If it is set, it collects the seconds of each slow call of a module's own code."""


@dataclass(frozen=True)
class Snapshot:
    """A torch module with the values that it had. Training may go on changing the module."""

    module: Any
    copies: dict[str, Any]
    """Copies of its tensors, by name."""
    method: Callable[..., Any] | None = None
    """The function that is called in the place of `forward`, with the module as its `self`."""

    @classmethod
    def of(cls, network: Any) -> "Snapshot | None":
        """Copy the tensors of a module, or of a method's. That is far quicker than exporting."""
        torch = sys.modules.get("torch")
        if torch is None:
            return None
        module = network
        method = None
        if not isinstance(network, torch.nn.Module):
            network = getattr(network, "_torchdynamo_orig_callable", network)
            module = getattr(network, "__self__", None)
            method = getattr(network, "__func__", None)
        if not isinstance(module, torch.nn.Module):
            return None
        return cls(module, {key: each.detach().clone() for key, each in _tensors(module)}, method)


@dataclass(frozen=True)
class HostCopy:
    """A network in evaluation mode, on the CPU, in float32 or float64."""

    name: str
    module: Any
    method: Callable[..., Any] | None
    dtype: Any
    """That of its first tensor, in which it is fed."""
    spread: Spread | None
    """For an encoder: what its second output is."""

    @classmethod
    def of(cls, snapshot: Snapshot, name: str, spread: Spread | None) -> "HostCopy":
        with own_code():
            module = _copied(snapshot).eval()
        tensors = module.state_dict().values()
        types = (each.dtype for each in tensors if _is_tensor(each) and each.is_floating_point())
        return cls(name, module, snapshot.method, next(types, sys.modules["torch"].float32), spread)

    def outputs(self, inputs: tuple[Any, ...]) -> list[Any]:
        with own_code():
            return self._tensors_of(self.call(self.module, inputs))

    def exportable(self, inputs: tuple[Any, ...], *, always_adapted: bool = False) -> Any:
        """A module that gives the same `outputs`, for an exporter takes nothing else."""
        if not (always_adapted or self.method or self._needs_converting(self.module(*inputs))):
            return self.module
        network = self

        class Adapter(sys.modules["torch"].nn.Module):  # type: ignore[misc]
            def forward(self, x: Any, z: Any = None) -> tuple[Any, ...]:
                given = (x,) if z is None else (x, z)
                return tuple(network._tensors_of(network.call(self.inner, given)))

        adapter = Adapter()
        adapter.inner = self.module
        return adapter.eval()

    def call(self, module: Any, inputs: tuple[Any, ...]) -> Any:
        return self.method(module, *inputs) if self.method else module(*inputs)

    def _tensors_of(self, result: Any) -> list[Any]:
        normal = _normal(result)
        if self.spread and normal is not None:
            return [normal.loc, self.spread.from_scale(normal.scale)]
        outputs = list(result) if isinstance(result, tuple | list) else [result]
        for each in outputs:
            if not _is_tensor(each):
                raise Invalid(f"the {self.name} is not usable: {self._remedy(each)}")
        if self._has_one_spread(outputs):
            return [outputs[0], outputs[1].expand_as(outputs[0])]
        return outputs

    def _needs_converting(self, result: Any) -> bool:
        return _normal(result) is not None or self._has_one_spread(result)

    def _has_one_spread(self, result: Any) -> bool:
        """Whether it is an encoder that gives the same spread for all rows, such as a parameter."""
        is_pair = isinstance(result, tuple | list) and len(result) == 2
        return bool(self.spread and is_pair and result[1].ndim < result[0].ndim)

    def _remedy(self, result: Any) -> str:
        found = f"it returns {type(result).__name__}"
        if isinstance(result, Mapping):
            found += f" with the keys {', '.join(map(str, result))[:100]}"
        wanted = "its tensors alone"
        if self.spread:
            wanted = "(mean, spread), or a torch.distributions.Normal"
        elif _normal(result) is not None:
            wanted = "that distribution's mean"
        return f"{found}; give a module or a method that returns {wanted}"


@contextmanager
def own_code() -> Iterator[None]:
    """Exporting is off a solver's clock, but work that its module has put off until then is not."""
    began = time.perf_counter()
    try:
        yield
    finally:
        seconds = time.perf_counter() - began
        if seconds > SLOW_CALL:
            SLOW_CALLS.get([]).append(seconds)


def _is_tensor(value: Any) -> bool:
    return isinstance(value, sys.modules["torch"].Tensor)


def _normal(result: Any) -> Any:
    distributions = sys.modules["torch"].distributions
    while isinstance(result, distributions.Independent):
        result = result.base_dist
    return result if isinstance(result, distributions.Normal) else None


def _tensors(module: Any) -> Iterator[tuple[str, Any]]:
    """Its parameters, its buffers, and the tensors that are plain attributes."""
    yield from module.named_parameters()
    yield from module.named_buffers()
    for prefix, part in module.named_modules():
        for name, value in vars(part).items():
            if _is_tensor(value):
                yield f"{prefix}:{name}", value


def _copied(snapshot: Snapshot) -> Any:
    """A deep copy with the snapshot's values, and without wrappers for compiling or for GPUs."""
    torch = sys.modules["torch"]

    def on_host(tensor: Any) -> Any:
        tensor = tensor.detach().cpu()
        is_half = tensor.is_floating_point() and tensor.element_size() < 4
        return tensor.float() if is_half else tensor.clone()

    class Detaching(torch.overrides.TorchFunctionMode):  # type: ignore[misc,name-defined]
        """For tensors in lists or other objects. torch refuses to copy one that has a gradient."""

        def __torch_function__(
            self, function: Any, _: Any, args: Any = (), kwargs: Any = None
        ) -> Any:
            if function is torch.Tensor.__deepcopy__:
                return on_host(args[0])
            return function(*args, **kwargs or {})

    copies: dict[int, Any] = {}  # deepcopy takes these in the place of the objects with their ids
    for key, tensor in _tensors(snapshot.module):
        value = on_host(snapshot.copies.get(key, tensor))
        is_parameter = isinstance(tensor, torch.nn.Parameter)
        copies[id(tensor)] = torch.nn.Parameter(value, False) if is_parameter else value
    parts = list(snapshot.module.modules())
    for value in (value for part in parts for value in vars(part).values()):
        if isinstance(value, torch.device):
            copies[id(value)] = torch.device("cpu")
    with Detaching():
        for part in reversed(parts):  # so an inner wrapper comes before an outer one
            inner = _wrapped(part)
            if inner is not None:
                copies[id(part)] = copy.deepcopy(inner, copies)
        return copy.deepcopy(snapshot.module, copies)


def _wrapped(module: Any) -> Any:
    parallel = sys.modules["torch"].nn.parallel
    if isinstance(module, parallel.DataParallel | parallel.DistributedDataParallel):
        return module.module
    return dict(module.named_children()).get("_orig_mod")  # which torch.compile has
