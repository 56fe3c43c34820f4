"""From a network as its author has it, to the bytes of an ONNX model."""

import copy
import io
import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...interface import Invalid

MAX_BYTES = 256 << 20  # of an autoencoder, with all its networks and matrices
OPSET = 18
SLOW_CALL = 0.25  # seconds. Copying a module or calling it on a few rows takes far less.

SLOW_CALLS: ContextVar[list[float]] = ContextVar("slow calls")
"""If it is set, it collects the seconds of each slow call of a module's own code."""


@dataclass(frozen=True)
class Snapshot:
    """A torch module with the values that it had. Training may go on changing the module."""

    module: Any
    copies: dict[str, Any]
    """Of its parameters and buffers, by name."""


def is_network(value: Any) -> bool:
    """And not a matrix, or a row of one."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind == "S" or (value.dtype == np.uint8 and value.ndim == 1)
    return not isinstance(value, list | tuple) and not hasattr(value, "shape")


def snapshot(network: Any, name: str) -> Snapshot | bytes:
    """The network as it is now. Copying a module's tensors is far quicker than exporting it."""
    if isinstance(network, Snapshot):
        return network
    if (torch := sys.modules.get("torch")) and isinstance(network, torch.nn.Module):
        return Snapshot(network, {key: each.detach().clone() for key, each in _tensors(network)})
    if isinstance(network, str | os.PathLike):
        if not (path := Path(network).expanduser()).is_file():
            raise Invalid(f"the {name}: no such file: {path}; check the path")
        check_size(path.stat().st_size)
        return path.read_bytes()
    if hasattr(network, "SerializeToString"):
        return bytes(network.SerializeToString())
    if isinstance(network, np.ndarray) and is_network(network):
        return network.tobytes()
    if isinstance(network, bytes | bytearray | memoryview):
        return bytes(network)
    raise Invalid(
        f"the {name} is {type(network).__name__}; give a torch.nn.Module, or an ONNX model as "
        "bytes or a path"
    )


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise Invalid(f"the autoencoder has {size >> 20:,} MiB, over the limit of 256 MiB")


def exported(network: Snapshot | bytes, name: str, *widths: int) -> bytes:
    """The ONNX model of a network that takes inputs of these widths, and any number of rows.

    Args:
        network: a torch module with its values, or a model that is exported already.
        name: for error messages.
        widths: of each input, which is m × width.
    """
    if isinstance(network, bytes):
        return network
    try:
        with warnings.catch_warnings(), sys.modules["torch"].no_grad():
            warnings.simplefilter("ignore")  # what they warn of is tried below
            module, dtype = _on_host(network)
            model = _traced(module, _examples(widths, 3, 1.0, dtype))
            _compare(module, model, widths, dtype)
    except ModuleNotFoundError:
        raise
    except Exception as error:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0][:250]
        shapes = " and ".join(f"(m, {width})" for width in widths)
        raise Invalid(f"the {name} cannot be exported for inputs {shapes}: {cause}") from None
    return model


def output_width(model: bytes, name: str) -> int:
    """Of a model's first output, without running it."""
    import onnx

    try:
        inferred = onnx.shape_inference.infer_shapes(model, data_prop=True)
        if width := inferred.graph.output[0].type.tensor_type.shape.dim[1].dim_value:
            return int(width)
    except Exception:
        pass
    raise Invalid(f"the {name} does not declare an output of shape (m, k), with a fixed k")


@contextmanager
def _own_code() -> Iterator[None]:
    """Exporting is off a solver's clock, but work that its module has put off until then is not."""
    began = time.perf_counter()
    yield
    seconds = time.perf_counter() - began
    if seconds > SLOW_CALL:
        SLOW_CALLS.get([]).append(seconds)


def _tensors(module: Any) -> Iterator[tuple[str, Any]]:
    return chain(module.named_parameters(), module.named_buffers())


def _on_host(network: Snapshot) -> tuple[Any, Any]:
    """A copy in evaluation mode, and the type of its first tensor, in which it is fed."""
    torch, own = sys.modules["torch"], {}
    for key, tensor in _tensors(network.module):
        value = network.copies[key].cpu()
        is_parameter = isinstance(tensor, torch.nn.Parameter)
        own[id(tensor)] = torch.nn.Parameter(value, False) if is_parameter else value
    with _own_code():
        module = copy.deepcopy(network.module, own).eval()
    types = [t.dtype for t in module.state_dict().values() if t.is_floating_point()]
    if not set(types) <= {torch.float32, torch.float64}:
        return module.float(), torch.float32
    return module, types[0] if types else torch.float32


def _examples(widths: tuple[int, ...], rows: int, scale: float, dtype: Any) -> tuple[Any, ...]:
    values = (scale * np.random.default_rng(rows).exponential(size=(rows, each)) for each in widths)
    return tuple(sys.modules["torch"].tensor(each, dtype=dtype) for each in values)


def _outputs(module: Any, inputs: tuple[Any, ...]) -> list[Any]:
    with _own_code():
        found = module(*inputs)
    outputs = list(found) if isinstance(found, tuple | list) else [found]
    for each in outputs:
        if not sys.modules["torch"].is_tensor(each):
            raise TypeError(f"it returns {type(each).__name__}; return tensors")
    return outputs


def _traced(module: Any, inputs: tuple[Any, ...]) -> bytes:
    """By torch's tracing exporter, for a run exports every checkpoint, and the other is slow."""
    import onnx

    names = [f"input_{i}" for i in range(len(inputs))]
    outputs = [f"output_{i}" for i in range(len(_outputs(module, inputs)))]
    axes = {name: {0: "rows"} for name in names + outputs}
    options = {"input_names": names, "output_names": outputs, "dynamic_axes": axes}
    export = sys.modules["torch"].onnx.export
    export(module, inputs, buffer := io.BytesIO(), opset_version=OPSET, dynamo=False, **options)
    model = onnx.load_from_string(buffer.getvalue())
    # It leaves out an input that is not used, and may leave an output's width open.
    del model.graph.input[:], model.graph.output[:]
    for tensors, own_names, listed in (
        (inputs, names, model.graph.input),
        (_outputs(module, inputs), outputs, model.graph.output),
    ):
        for tensor, name in zip(tensors, own_names, strict=True):
            kind = onnx.helper.np_dtype_to_tensor_dtype(tensor.numpy().dtype)
            shape = ["rows", *tensor.shape[1:]][: tensor.ndim]
            listed.append(onnx.helper.make_tensor_value_info(name, kind, shape))
    return bytes(model.SerializeToString())


def _compare(module: Any, model: bytes, widths: tuple[int, ...], dtype: Any) -> None:
    """Tracing silently freezes what Python computed from the example, so try other inputs."""
    from .graph import session_of

    session = session_of(model)
    for rows, scale in ((5, -1.0), (8, 0.1)):
        inputs = _examples(widths, rows, scale, dtype)
        found = session.run(None, {f"input_{i}": each.numpy() for i, each in enumerate(inputs)})
        for ours, theirs in zip(found, _outputs(module, inputs), strict=True):
            allowed = 1e-2 * np.nan_to_num(abs(theirs.numpy()), posinf=0).max() + 1e-4
            if ours.shape != theirs.shape or (abs(ours - theirs.numpy()) > allowed).any():
                raise ValueError(
                    "its trace gives other outputs than it does; it must not be random, call "
                    "numpy, len() or item(), or branch on its input's values"
                )
