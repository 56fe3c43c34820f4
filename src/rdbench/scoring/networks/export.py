"""From a torch module to the bytes of an ONNX model."""

import io
import logging
import math
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from ...base import machine
from ...interface import Array, Invalid
from . import shapes
from .modules import HostCopy, Snapshot
from .shapes import Shape
from .spreads import Spread

OPSET = 18
TRIAL_ROWS = 5  # no usual number of channels, so a batch is not taken for a single image
FROZEN = (
    "its export gives other outputs than it does; it must not be random, call numpy or item(), "
    "or branch on its input's values"
)

Inputs = tuple[Shape, ...]  # the shape of a row in each of a network's inputs


def exported(
    network: Snapshot | bytes,
    name: str,
    candidates: Sequence[Inputs],
    *,
    output_size: int | None = None,
    spread: Spread | None = None,
) -> bytes:
    """The ONNX model of a network, for any number of rows.

    Args:
        network: a torch module with its values, or a model that is exported already.
        name: for error messages.
        candidates: the shapes that its inputs may have. The first that it takes is exported.
        output_size: the values in a row of each output, if that is known.
        spread: for an encoder, what its second output is.
    """
    if isinstance(network, bytes):
        return network
    with exporting():
        try:
            host = HostCopy.of(network, name, spread)
        except Exception as error:
            raise Invalid(f"the {name} cannot be copied: {first_line(error)}") from None
        inputs = _inputs_that_fit(host, candidates, output_size)
        causes = []
        # torch's current exporter takes seconds for each network, and a run exports many.
        for exporter in (_by_tracing, _by_current_exporter, _by_reading_bytecode):
            try:
                model = _finished(exporter(host, _examples(host, inputs, 3)), host, inputs)
                _compare(host, model, inputs)
                return model
            except Exception as error:
                causes.append(error)
    cause = first_line(causes[0])
    if isinstance(causes[1], ModuleNotFoundError):
        cause += f"; torch's other exporter may succeed: {machine.how_to_install('torch')}"
    raise _failure(name, inputs, cause)


@contextmanager
def exporting() -> Iterator[None]:
    """Without gradients, fused attention or checks of values; and with nothing printed."""
    torch = sys.modules["torch"]
    distribution = torch.distributions.Distribution
    fuses = torch.backends.mha.get_fastpath_enabled()
    validates = distribution._validate_args
    silenced = logging.root.manager.disable
    torch.backends.mha.set_fastpath_enabled(False)
    distribution.set_default_validate_args(False)
    logging.disable()
    try:
        with (
            torch.no_grad(),
            warnings.catch_warnings(action="ignore"),  # `_compare` tries what they warn of
            _without_stdout(),
            redirect_stderr(io.StringIO()),
        ):
            yield
    finally:
        logging.disable(silenced)
        distribution.set_default_validate_args(validates)
        torch.backends.mha.set_fastpath_enabled(fuses)


@contextmanager
def _without_stdout() -> Iterator[None]:
    """The tracing exporter prints the whole graph when it fails, and does so from C++."""
    sys.stdout.flush()
    original = os.dup(1)
    try:
        with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
            os.dup2(nowhere.fileno(), 1)
            yield
    finally:
        os.dup2(original, 1)
        os.close(original)


def _inputs_that_fit(host: HostCopy, candidates: Sequence[Inputs], size: int | None) -> Inputs:
    """The first that gives outputs of the right size; or else the first that gives any."""
    running: list[Inputs] = []
    failures: list[tuple[int, Inputs, Exception]] = []
    layers: list[None] = []
    hooks = sys.modules["torch"].nn.modules.module
    with hooks.register_module_forward_hook(lambda *_: layers.append(None)):
        for inputs in candidates:
            layers.clear()
            try:
                outputs = host.outputs(_examples(host, inputs, TRIAL_ROWS))
            except Invalid:
                raise
            except Exception as error:
                failures.append((len(layers), inputs, error))
                continue
            if host.spread and len(outputs) > 2:
                raise Invalid(
                    f"the {host.name} has {len(outputs)} outputs; it must give a mean and "
                    f"{host.spread.noun}, for the judge draws z itself"
                )
            if all(_has_rows(each.shape, size) for each in outputs):
                return inputs
            running.append(inputs)
    if running:
        return running[0]  # the judge will say what is wrong with its outputs
    _, inputs, furthest = max(failures, key=lambda failure: failure[0])
    raise _failure(host.name, inputs, first_line(furthest))


def _has_rows(shape: Sequence[int], size: int | None) -> bool:
    return tuple(shape[:1]) == (TRIAL_ROWS,) and size in (None, math.prod(shape[1:]))


def _examples(host: HostCopy, inputs: Inputs, rows: int, scale: float = 1.0) -> tuple[Any, ...]:
    rng = np.random.default_rng(rows)
    torch = sys.modules["torch"]
    values = (scale * rng.exponential(size=(rows, *shape)) for shape in inputs)
    return tuple(torch.tensor(each, dtype=host.dtype) for each in values)


def _names(host: HostCopy, examples: tuple[Any, ...]) -> dict[str, list[str]]:
    return {
        "input_names": [f"input_{i}" for i in range(len(examples))],
        "output_names": [f"output_{i}" for i in range(len(host.outputs(examples)))],
    }


def _by_tracing(host: HostCopy, examples: tuple[Any, ...]) -> Any:
    import onnx

    names = _names(host, examples)
    buffer = io.BytesIO()
    axes = {name: {0: "rows"} for each in names.values() for name in each}
    options = {"opset_version": OPSET, "dynamo": False, "dynamic_axes": axes}
    sys.modules["torch"].onnx.export(
        host.exportable(examples), examples, buffer, **options, **names
    )
    return onnx.load_from_string(buffer.getvalue())


def _by_current_exporter(host: HostCopy, examples: tuple[Any, ...], *, strict: bool = False) -> Any:
    from .graph import parts_of

    torch = sys.modules["torch"]
    axes = tuple({0: torch.export.Dim.AUTO} for _ in examples)
    module = host.exportable(examples, always_adapted=True)
    program = torch.export.export(module, examples, dynamic_shapes=axes, strict=strict)
    options = {"dynamo": True, "verbose": False, **_names(host, examples)}
    model = torch.onnx.export(program, (), **options).model_proto
    for part in parts_of(model):
        if hasattr(part, "metadata_props"):
            del part.metadata_props[:]  # they hold the paths of the author's files
    del model.graph.value_info[:]
    return model


def _by_reading_bytecode(host: HostCopy, examples: tuple[Any, ...]) -> Any:
    """It takes the least Python, but it alone keeps len(x) open."""
    return _by_current_exporter(host, examples, strict=True)


def _finished(model: Any, host: HostCopy, inputs: Inputs) -> bytes:
    """An exporter leaves out an input that is not used, and may leave an output's shape open."""
    import onnx

    examples = _examples(host, inputs, 3)
    del model.graph.input[:], model.graph.output[:]
    for tensors, role, listed in (
        (examples, "input", model.graph.input),
        (host.outputs(examples), "output", model.graph.output),
    ):
        for i, tensor in enumerate(tensors):
            kind = onnx.helper.np_dtype_to_tensor_dtype(tensor.numpy().dtype)
            shape = ["rows", *tensor.shape[1:]][: tensor.ndim]
            listed.append(onnx.helper.make_tensor_value_info(f"{role}_{i}", kind, shape))
    return bytes(model.SerializeToString())


def _compare(host: HostCopy, model: bytes, inputs: Inputs) -> None:
    """Tracing silently freezes what Python computed from the example, so try other inputs."""
    from .graph import session_of

    session = session_of(model)

    def run(examples: tuple[Any, ...]) -> list[Any]:
        try:
            return list(
                session.run(None, {f"input_{i}": x.numpy() for i, x in enumerate(examples)})
            )
        except Exception:
            raise ValueError(FROZEN) from None

    for rows, scale in ((5, -1.0), (8, 0.1)):
        examples = _examples(host, inputs, rows, scale)
        for ours, theirs in zip(run(examples), host.outputs(examples), strict=True):
            if not _are_alike(ours, theirs.numpy()):
                raise ValueError(FROZEN)
    run(_examples(host, inputs, 1))  # the judge scores some rows alone


def _are_alike(ours: Array, theirs: Array) -> bool:
    """One row may differ, because rounding can take it to the other side of a network's jump."""
    if ours.shape != theirs.shape:
        return False
    allowed = 1e-2 * np.nan_to_num(abs(theirs), posinf=0).max() + 1e-4
    differs = np.atleast_1d(abs(ours - theirs) > allowed)
    return bool(differs.reshape(len(differs), -1).any(axis=1).sum() <= 1)


def first_line(error: Exception) -> str:
    """Only its start, for an exporter's error may go on with the whole graph."""
    lines = str(error).strip().splitlines() or [type(error).__name__]
    return lines[0][:300]


def _failure(name: str, inputs: Inputs, cause: str) -> Invalid:
    given = " and ".join(map(shapes.text, inputs))
    return Invalid(f"the {name} cannot be exported for inputs {given}: {cause}")
