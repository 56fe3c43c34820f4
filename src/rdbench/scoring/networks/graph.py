"""One ONNX network: what it may hold, and calling it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import onnx
import onnx.inliner
import onnxruntime

from ...interface import Array, Invalid

MAX_NODES = 20_000
TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}
RANDOM = ("Random", "Bernoulli", "Multinomial")  # how the names of such operators start


class Network:
    """A checked graph, from rows to rows."""

    def __init__(
        self, name: str, model: bytes, inputs: int, outputs: list[str], alive: Callable[[], None]
    ) -> None:
        """`outputs` are their names for messages, and `alive` is told of each call that ends."""
        self.name, self.outputs, self.alive = name, outputs, alive
        try:
            self.session = session_of(checked_model(model))
        except Exception as error:
            raise self.fault(f"cannot be used: {error}") from None
        self.types = {each.name: TYPES.get(each.type) for each in self.session.get_inputs()}
        if len(self.types) != inputs or None in self.types.values():
            found = ", ".join(each.type for each in self.session.get_inputs()) or "nothing"
            raise self.fault(f"takes {found}; it must take {inputs} of float32 or float64")
        if (count := len(self.session.get_outputs())) != len(outputs):
            raise self.fault(
                f"has {count} output{'s' * (count != 1)}; it must give {' and '.join(outputs)}"
            )

    def __call__(self, *inputs: Array, width: int | None) -> list[Array]:
        """Its outputs, each rows × `width`."""
        typed = zip(self.types.items(), inputs, strict=True)
        try:
            outputs = self.session.run(None, {name: x.astype(kind) for (name, kind), x in typed})
        except Exception as error:
            shapes = " and ".join(str(x.shape) for x in inputs)
            raise self.fault(
                f"fails on {shapes}, and must take any number of rows: {error}"
            ) from None
        self.alive()
        for name, found in zip(self.outputs, outputs, strict=True):
            if not isinstance(found, np.ndarray) or found.dtype not in TYPES.values():
                raise self.fault(f"must give {name} in float32 or float64")
            width = width or (found.shape[-1] if found.ndim == 2 else None)
            if not width or found.shape != (len(inputs[0]), width):
                wanted = f"({len(inputs[0])}, {width or 'k'})"
                raise self.fault(f"gives {name} of shape {found.shape}; it must be {wanted}")
        return list(outputs)

    def fault(self, cause: str) -> Invalid:
        return Invalid(f"the {self.name} {cause}")


def session_of(model: bytes) -> Any:
    """With one thread, for the judge works on several tiles at a time."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    options.add_session_config_entry("session.load_model_format", "ONNX")
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


def checked_model(content: bytes) -> bytes:
    """The model with its functions written out, if it holds only what is allowed."""
    try:
        model = onnx.load_from_string(content)
    except Exception:
        raise Invalid("it is not an ONNX model") from None
    for part in _parts(model):
        if isinstance(part, onnx.TensorProto) and (part.external_data or part.data_location):
            raise Invalid("it refers to another file; save it whole, with external_data=False")
    model = onnx.inliner.inline_local_functions(model) if model.functions else model
    nodes = [part for part in _parts(model) if isinstance(part, onnx.NodeProto)]
    if len(nodes) > MAX_NODES:
        raise Invalid(f"it has {len(nodes):,} nodes, over the limit of {MAX_NODES:,}")
    for node in nodes:
        if node.domain not in ("", "ai.onnx") or not onnx.defs.has(node.op_type):
            operator = f"{node.domain}.{node.op_type}".lstrip(".")
            raise Invalid(f"it has the custom operator {operator}; use only standard ones")
        if node.op_type.startswith(RANDOM) or (node.op_type == "Dropout" and any(node.input[2:])):
            raise Invalid(
                f"it has the random operator {node.op_type}; the judge draws all the noise, so "
                "give only parameters, and export in evaluation mode"
            )
    return bytes(model.SerializeToString())


def _parts(message: Any) -> Iterator[Any]:
    """Every message within this one, so also those of subgraphs, functions and attributes."""
    yield message
    for field, value in message.ListFields():
        if field.message_type:
            for part in [value] if hasattr(value, "ListFields") else value:
                yield from _parts(part)
