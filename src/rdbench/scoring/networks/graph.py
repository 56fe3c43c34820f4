"""One ONNX network: what it may hold, and calling it."""

import math
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import onnx
import onnx.inliner
import onnxruntime

from ...base.units import plural
from ...interface import Array, Invalid
from . import shapes

MAX_NODES = 20_000
TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64, "tensor(float16)": np.float16}
RANDOM = ("Random", "Bernoulli", "Multinomial")  # how the names of such operators start
IR_VERSION = 10  # every supported onnxruntime reads this one. Later ones only add types of number.
OPEN_FIRST_AXIS = (
    "export it again with a dynamic first axis: by dynamic_shapes or dynamic_axes in torch, "
    '"B" in jax2onnx, or None in Keras'
)


class Network:
    """A checked graph, from rows to rows."""

    def __init__(
        self,
        name: str,
        model: bytes,
        inputs: int,
        alive: Callable[[], None],
        shape: shapes.Shape = (),
    ) -> None:
        """It must take so many `inputs`, such as rows of this `shape`. `alive` hears of calls."""
        self.shape = shape
        self.name = name
        self.alive = alive
        try:
            self.session = session_of(checked_model(model))
        except Invalid as error:
            raise self.fault(f"cannot be used: {error}") from None
        except Exception as error:
            remedy = "check that it has opset 18, and that its convolutions are in float32"
            raise self.fault(f"cannot be used; {remedy}. {cause_of(error)}") from None
        declared = self.session.get_inputs()
        if len(declared) != inputs or any(each.type not in TYPES for each in declared):
            found = ", ".join(each.type for each in declared) or "nothing"
            raise self.fault(f"takes {found}; it must take {inputs} of float16, float32 or float64")
        for each in declared:
            if each.shape and isinstance(each.shape[0], int):
                raise self.fault(f"has a fixed batch size of {each.shape[0]}; {OPEN_FIRST_AXIS}")
        self.inputs = [(each.name, TYPES[each.type], _row_shape(each.shape)) for each in declared]
        self.output_count = len(self.session.get_outputs())

    @property
    def row_shape(self) -> list[int | None]:
        """The shape of a row in its first input, with None for an open length."""
        return self.inputs[0][2]

    def expect(self, *outputs: str) -> None:
        """Raise Invalid unless it has as many outputs as these, which are named for the message."""
        if self.output_count != len(outputs):
            count = plural(self.output_count, "output")
            raise self.fault(f"has {count}; it must give {' and '.join(outputs)}")

    def __call__(self, *inputs: Array) -> list[Array]:
        """Its outputs for flat rows, in the shapes that it gives them."""
        feed = {}
        for (name, kind, declared), x in zip(self.inputs, inputs, strict=True):
            shape = shapes.filled(declared, x.shape[1], self.shape)
            if shape is None:
                raise self.fault(f"takes {shapes.text(declared)}, and gets rows of {x.shape[1]}")
            feed[name] = x.astype(kind).reshape(len(x), *shape)
        try:
            outputs = self.session.run(None, feed)
        except Exception as error:
            given = " and ".join(str(x.shape) for x in feed.values())
            raise self.fault(
                f"fails on {given}, and must take any number of rows: {cause_of(error)}"
            ) from None
        self.alive()
        for found in outputs:
            if not isinstance(found, np.ndarray) or found.dtype not in TYPES.values():
                raise self.fault("must give its outputs in float16, float32 or float64")
        return list(outputs)

    def flat(self, output: Array, what: str, rows: int, width: int) -> Array:
        """One of its outputs as rows × width, from any shape that has such rows."""
        has_rows = rows == 1 or output.shape[:1] == (rows,)  # a single row may have been squeezed
        if not has_rows or output.size != rows * width:
            raise self.fault(f"gives {what} of shape {output.shape}; it must be ({rows}, {width})")
        return output.reshape(rows, width)

    def fault(self, cause: str) -> Invalid:
        return Invalid(f"the {self.name} {cause}")


def _row_shape(declared: list[Any]) -> list[int | None]:
    """A graph that declares no shape gets flat rows."""
    if not declared:
        return [None]
    return [length if isinstance(length, int) else None for length in declared[1:]]


def cause_of(error: Exception) -> str:
    """In one short line, for onnxruntime may quote a whole node."""
    return textwrap.shorten(str(error), 300)


def session_of(model: bytes, *, keeps_memory: bool = True) -> Any:
    """With one thread, for the judge works on several tiles at a time."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4
    options.enable_cpu_mem_arena = options.enable_mem_pattern = keeps_memory
    options.add_session_config_entry("session.load_model_format", "ONNX")
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


def checked_model(content: bytes) -> bytes:
    """The model with its functions written out, if it holds only what is allowed."""
    try:
        model = onnx.load_from_string(content)
    except Exception:
        raise Invalid("it is not an ONNX model") from None
    for part in parts_of(model):
        if isinstance(part, onnx.TensorProto) and (part.external_data or part.data_location):
            raise Invalid("it refers to another file; give its path in Python, or save it whole")
    model = onnx.inliner.inline_local_functions(model) if model.functions else model
    model.ir_version = min(model.ir_version, IR_VERSION)
    nodes = [part for part in parts_of(model) if isinstance(part, onnx.NodeProto)]
    if len(nodes) > MAX_NODES:
        raise Invalid(f"it has {len(nodes):,} nodes, over the limit of {MAX_NODES:,}")
    switches = _switches(model)
    for node in nodes:
        if node.op_type == "Dropout" and node.input[2:] and switches.get(node.input[2]) is False:
            del node.input[2:]  # without that input, nothing can switch it on
        if node.domain not in ("", "ai.onnx") or not onnx.defs.has(node.op_type):
            operator = f"{node.domain}.{node.op_type}".lstrip(".")
            raise Invalid(f"it has the custom operator {operator}; use only standard ones")
        if node.op_type.startswith(RANDOM) or (node.op_type == "Dropout" and any(node.input[2:])):
            raise Invalid(
                f"it has the random operator {node.op_type}; the judge draws all the noise, so "
                "give only parameters, and export in evaluation mode"
            )
    return bytes(model.SerializeToString())


def _switches(model: Any) -> dict[str, bool]:
    """The truth values that are constant, by name."""
    found: dict[str, bool] = {}

    def note(name: str, tensor: Any) -> None:
        if tensor.data_type == tensor.BOOL and math.prod(tensor.dims) == 1:
            found[name] = bool(onnx.numpy_helper.to_array(tensor).item())

    graphs = [part for part in parts_of(model) if isinstance(part, onnx.GraphProto)]
    for tensor in (tensor for graph in graphs for tensor in graph.initializer):
        note(tensor.name, tensor)
    for node in (node for graph in graphs for node in graph.node if node.output):
        if node.op_type == "Constant" and node.attribute:
            note(node.output[0], node.attribute[0].t)
        elif node.op_type in ("Identity", "Not") and node.input and node.input[0] in found:
            value = found[node.input[0]]
            found[node.output[0]] = not value if node.op_type == "Not" else value
    return found


def parts_of(message: Any) -> Iterator[Any]:
    """Every message within this one, so also those of subgraphs, functions and attributes."""
    yield message
    for field, value in message.ListFields():
        if field.message_type:
            for part in [value] if hasattr(value, "ListFields") else value:
                yield from parts_of(part)
