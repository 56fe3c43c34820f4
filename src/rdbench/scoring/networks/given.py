"""A network in any of the forms in which it may be handed in."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ...interface import Invalid
from .modules import Snapshot
from .sandbox import need_libraries
from .shapes import Shape, halvings

MAX_NETWORK_BYTES = 256 << 20  # of a solution, with all its networks and matrices


def is_network(value: Any) -> bool:
    """And not a matrix, or a row of one."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind == "S" or (value.dtype == np.uint8 and value.ndim == 1)
    if callable(value):
        return True
    return not isinstance(value, list | tuple) and not hasattr(value, "shape")


def snapshot(network: Any, name: str) -> Snapshot | bytes:
    """The network as it is now: a torch module with its values, or a whole ONNX model."""
    if isinstance(network, Snapshot):
        return network
    module = Snapshot.of(network)
    if module:
        return module
    if isinstance(network, str | os.PathLike):
        return _from_file(Path(network).expanduser(), name)
    if hasattr(network, "SerializeToString"):
        return bytes(network.SerializeToString())
    if isinstance(network, np.ndarray) and is_network(network):
        return network.tobytes()
    if isinstance(network, bytes | bytearray | memoryview):
        return bytes(network)
    raise Invalid(
        f"the {name} is {type(network).__name__}; give a torch.nn.Module, a method of one, or an "
        "ONNX model as bytes or a path"
    )


def check_size(size: int, name: str = "autoencoder") -> None:
    if size > MAX_NETWORK_BYTES:
        raise Invalid(f"the {name} has {size >> 20:,} MiB, over the limit of 256 MiB")


def latent_shapes(encoder: bytes) -> list[Shape]:
    """Those that z may have, by what the encoder declares. It is not run."""
    import onnx

    try:
        outputs = onnx.shape_inference.infer_shapes(encoder, data_prop=True).graph.output
        shape = tuple(axis.dim_value for axis in outputs[0].type.tensor_type.shape.dim[1:])
    except Exception:
        raise Invalid("the encoder cannot be used: it is not a valid ONNX model") from None
    if not all(shape):
        raise Invalid("the encoder does not declare an output of shape (m, k), with a fixed k")
    # The whole of a single output comes last, so that the judge can say that the spread is missing.
    return [*halvings(shape).values(), shape] if len(outputs) == 1 else [shape]


def _from_file(path: Path, name: str) -> bytes:
    """With the weights of its side files put in, so that the stored solution is whole."""
    if not path.is_file():
        raise Invalid(f"the {name}: no such file: {path}; check the path")
    check_size(path.stat().st_size)
    need_libraries()
    import onnx

    from .graph import parts_of

    content = path.read_bytes()
    try:
        model = onnx.load_from_string(content)
    except Exception:
        raise Invalid(f"the {name} cannot be used: {path} is not an ONNX model") from None
    tensors = (part for part in parts_of(model) if isinstance(part, onnx.TensorProto))
    outside = [tensor for tensor in tensors if tensor.data_location == tensor.EXTERNAL]
    size = len(content)
    for tensor in outside:
        try:
            place = onnx.external_data_helper.ExternalDataInfo(tensor)
            size += place.length or (path.parent / place.location).stat().st_size
            check_size(size)
            # onnx refuses a file that is outside the model's folder.
            onnx.external_data_helper.load_external_data_for_tensor(tensor, str(path.parent))
        except (OSError, ValueError, onnx.checker.ValidationError) as error:
            cause = str(error).strip().partition("\n")[0][:250]
            raise Invalid(f"the {name}'s side file of weights cannot be read: {cause}") from None
        tensor.ClearField("data_location")
        del tensor.external_data[:]
    return bytes(model.SerializeToString()) if outside else content
