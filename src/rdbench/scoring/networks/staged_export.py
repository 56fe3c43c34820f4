"""From a predictor in torch to one ONNX graph, in which each stage's draws are an input."""

import io
import sys
from typing import Any

import numpy as np
import onnx

from ...interface import Array, Invalid
from .export import FROZEN, OPSET, exporting, first_line
from .modules import HostCopy, Snapshot, own_code
from .shapes import Shape
from .stages import StagedNetwork


def exported_in_stages(snapshot: Snapshot, shape: Shape) -> bytes:
    """For one row of this shape."""
    with exporting():
        try:
            host = HostCopy.of(snapshot, "predictor", None)
            inputs, _ = _trial(host, shape, 0)
            model = _traced(host, inputs)
        except Invalid:
            raise
        except Exception as error:
            cause = first_line(error)
            raise Invalid(
                f"the predictor cannot be exported for x of the shape {(1, *shape)}: {cause}"
            ) from None
        _compare(host, model, shape)
    return model


def _trial(host: HostCopy, shape: Shape, seed: int) -> tuple[list[Any], list[Any]]:
    """The graph's inputs and outputs for a random row, slope and draws."""
    torch = sys.modules["torch"]
    rng = np.random.default_rng(seed)
    inputs = [
        torch.tensor(each, dtype=host.dtype) for each in (rng.random((1, *shape)), 1 + rng.random())
    ]
    outputs = []

    def draw(u: Any, logits: Any, means: Any, variances: Any) -> Any:
        outputs.extend([u, logits, means, variances])
        inputs.append(torch.tensor(rng.standard_normal(tuple(u.shape)), dtype=u.dtype))
        return inputs[-1].clone()

    with own_code():
        outputs.append(host.call(host.module, (inputs[0].clone(), inputs[1].clone(), draw)))
    return inputs, outputs


def _traced(host: HostCopy, inputs: list[Any]) -> bytes:
    torch = sys.modules["torch"]

    class Adapter(torch.nn.Module):  # type: ignore[misc,name-defined]
        def forward(self, x: Any, lam: Any, *draws: Any) -> tuple[Any, ...]:
            outputs = []
            later = iter(draws)

            def draw(u: Any, logits: Any, means: Any, variances: Any) -> Any:
                outputs.extend([u, logits, means, variances])
                return next(later)

            reproduction = host.call(self.inner, (x, lam, draw))
            return (*outputs, reproduction)

    adapter = Adapter()
    adapter.inner = host.module
    names = ["x", "lam", *(f"y_{i}" for i in range(len(inputs) - 2))]
    buffer = io.BytesIO()
    options = {"opset_version": OPSET, "dynamo": False, "input_names": names}
    options["do_constant_folding"] = False
    torch.onnx.export(adapter.eval(), tuple(inputs), buffer, **options)
    model = onnx.load_from_string(buffer.getvalue())
    del model.graph.input[:], model.graph.value_info[:]  # the exporter leaves out unused inputs
    for name, tensor in zip(names, inputs, strict=True):
        kind = onnx.helper.np_dtype_to_tensor_dtype(tensor.numpy().dtype)
        model.graph.input.append(onnx.helper.make_tensor_value_info(name, kind, tensor.shape))
    for node in model.graph.node:
        node.ClearField("name")
    return bytes(model.SerializeToString())


def _compare(host: HostCopy, model: bytes, shape: Shape) -> None:
    """Tracing silently freezes what Python computed from the example, so try other inputs."""
    inputs, expected = _trial(host, shape, 1)
    x, lam, *draws = (each.numpy() for each in inputs)
    found: list[Array] = []
    later = iter(draws)

    def draw(*outputs: Array) -> Array:
        found.extend(outputs)
        return np.asarray(next(later))

    try:
        found.append(StagedNetwork(model).reproduce(x.ravel(), float(lam), draw))
    except Invalid as error:
        raise Invalid(f"the predictor cannot be used: {error}") from None
    for ours, theirs in zip(found, expected, strict=True):
        values = theirs.numpy().ravel()
        if (
            ours.size != values.size
            or (abs(ours.ravel() - values) > 1e-2 * abs(values).max() + 1e-4).any()
        ):
            raise Invalid(f"the predictor cannot be exported: {FROZEN}")
