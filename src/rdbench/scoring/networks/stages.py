"""A predictor's graph, cut at its draws. Its wiring shows what each mixture can depend on.

The inputs are the row, the slope, and each stage's draws. The outputs are each stage's values,
logits, means and variances, and last the reproduction.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import onnx

from ...interface import Array, Invalid
from .graph import cause_of, checked_model, session_of

PER_STAGE = 4  # outputs
MAX_STAGES = 1024
FLOATS = (np.float32, np.float64)


@dataclass
class Stage:
    """The nodes that one stage's outputs need, and that no earlier stage has run."""

    nodes: list[Any]
    constants: list[Any]
    inputs: list[str]
    wanted: list[str]
    outputs: dict[str, None] = field(default_factory=dict)
    """Those that it wants, and those that later stages use."""
    session: Any = None


class StagedNetwork:
    def __init__(self, content: bytes) -> None:
        self.model = onnx.load_from_string(checked_model(content))
        graph = self.model.graph
        self.inputs = [_declared(each) for each in graph.input]
        names = [each.name for each in graph.output]
        count = len(self.inputs) - 2
        if not 0 <= count <= MAX_STAGES or len(names) != PER_STAGE * count + 1:
            raise Invalid(
                f"it has {len(self.inputs)} inputs and {len(names)} outputs. For n stages, up to "
                f"{MAX_STAGES}, it must have n + 2 and 4n + 1"
            )
        self.reads = [_read_by(node) for node in graph.node]
        wanted = [names[i : i + PER_STAGE] for i in range(0, len(names), PER_STAGE)]
        self._check_wiring(wanted)
        self.stages = self._cut(wanted)

    def reproduce(self, x: Array, lam: float, draw: Callable[..., Array]) -> Array:
        """`draw` takes a stage's outputs, and gives its draws."""
        values: dict[str, Array] = {}

        def feed(place: int, value: Any, what: str) -> None:
            name, kind, shape = self.inputs[place]
            if np.size(value) != math.prod(shape):
                raise Invalid(
                    f"the predictor takes {what} of the shape {shape}, and gets {np.size(value):,}"
                )
            values[name] = np.asarray(value, kind).reshape(shape)

        feed(0, x, "rows")
        feed(1, lam, "a slope")
        for place, stage in enumerate(self.stages[:-1], 2):
            feed(place, draw(*self._run(stage, values)), "draws")
        (reproduction,) = self._run(self.stages[-1], values)
        if reproduction.size != x.size or not np.isfinite(reproduction).all():
            raise Invalid(f"the predictor must give a reproduction of {x.size:,} finite values")
        return reproduction.ravel()

    def _check_wiring(self, wanted: list[list[str]]) -> None:
        graph = self.model.graph
        row = self.inputs[0][0]
        # For each tensor: how many stages' draws it needs, and whether it sees the row itself.
        needs = [
            (row, 0, True),
            *((name, i, False) for i, (name, *_) in enumerate(self.inputs[1:])),
        ]
        needs += [(each.name, 0, False) for each in graph.initializer]
        known = {name: (stages, sees) for name, stages, sees in needs}
        count = len(needs)
        for node, reads in zip(graph.node, self.reads, strict=True):
            if not known.keys() >= reads:
                raise Invalid(
                    f"its node {node.name[:50]!r} uses a tensor that no earlier node gives"
                )
            sees = any(known[name][1] for name in reads)
            is_the_row_s_shape = node.op_type == "Shape" and reads == {row}
            stages = max((known[name][0] for name in reads), default=0)
            for name in filter(None, node.output):
                known[name] = stages, sees and not is_the_row_s_shape
                count += 1
        if len(known) < count or not all(name in known for names in wanted for name in names):
            raise Invalid("two of its tensors have one name, or an output is never computed")
        for stage, names in enumerate(wanted):
            what = f"the mixture of stage {stage}" if len(names) > 1 else "the reproduction"
            if any(known[name][0] > stage for name in names):
                raise Invalid(f"stage {stage} depends on draws that are not made yet")
            if any(known[name][1] for name in names[len(names) > 1 :]):
                raise Invalid(f"{what} depends on the row itself; it may use only earlier draws")

    def _cut(self, wanted: list[list[str]]) -> list[Stage]:
        graph = self.model.graph
        makers = {name: i for i, node in enumerate(graph.node) for name in node.output if name}
        initializers = {each.name: each for each in graph.initializer}
        variable = {name for name, *_ in self.inputs}
        for node, reads in zip(graph.node, self.reads, strict=True):
            variable.update(node.output if reads & variable else ())
        stages: list[Stage] = []
        owners: dict[int, Stage] = {}  # a constant's nodes have none, and are repeated
        for names in wanted:
            stage = Stage([], [], [], names)
            nodes = set()
            seen = set()
            todo = list(names)
            while todo:
                name = todo.pop()
                if name in seen:
                    continue
                seen.add(name)
                if name in initializers:
                    stage.constants.append(initializers[name])
                elif name in makers and makers[name] not in owners:
                    nodes.add(makers[name])
                    todo += sorted(self.reads[makers[name]])
                else:
                    stage.inputs.append(name)
                    if name in makers:
                        owners[makers[name]].outputs[name] = None
            stage.nodes = [graph.node[i] for i in sorted(nodes)]
            stage.outputs = dict.fromkeys(name for name in names if name not in stage.inputs)
            owners |= {i: stage for i in nodes if self.reads[i] & variable}
            stages.append(stage)
        return stages

    def _run(self, stage: Stage, values: dict[str, Array]) -> list[Array]:
        feed = {name: values[name] for name in stage.inputs}
        try:
            if stage.outputs:
                stage.session = stage.session or self._session(stage, feed)
                values.update(zip(stage.outputs, stage.session.run(None, feed), strict=True))
        except Exception as error:
            raise Invalid(f"the predictor cannot be run: {cause_of(error)}") from None
        found = [values[name] for name in stage.wanted]
        if not all(isinstance(each, np.ndarray) and each.dtype in FLOATS for each in found):
            raise Invalid("the predictor must give its outputs in float32 or float64")
        return found

    def _session(self, stage: Stage, feed: dict[str, Array]) -> Any:
        helper = onnx.helper
        inputs = [
            helper.make_tensor_value_info(
                name, helper.np_dtype_to_tensor_dtype(each.dtype), [None] * each.ndim
            )
            for name, each in feed.items()
        ]
        outputs = [helper.make_empty_tensor_value_info(name) for name in stage.outputs]
        graph = helper.make_graph(stage.nodes, "stage", inputs, outputs, stage.constants)
        versions = {"opset_imports": self.model.opset_import, "ir_version": self.model.ir_version}
        model = helper.make_model(graph, **versions).SerializeToString()
        return session_of(model, keeps_memory=False)  # or each stage would keep its own


@lru_cache(1)
def staged(content: bytes) -> StagedNetwork:
    """It is kept, because one solution is scored at many slopes."""
    try:
        return StagedNetwork(content)
    except Invalid as error:
        raise Invalid(f"the predictor cannot be used: {error}") from None


def _declared(tensor: Any) -> tuple[str, np.dtype[Any], tuple[int, ...]]:
    kind = tensor.type.tensor_type
    shape = tuple(axis.dim_value for axis in kind.shape.dim)
    if (
        kind.elem_type not in (onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE)
        or min(shape, default=1) < 1
    ):
        raise Invalid(
            f"its input {tensor.name[:50]!r} must have a fixed shape, in float32 or float64"
        )
    return tensor.name, onnx.helper.tensor_dtype_to_np_dtype(kind.elem_type), shape


def _read_by(node: Any) -> set[str]:
    if any(each.HasField("g") or each.graphs for each in node.attribute):
        raise Invalid(f"it has the operator {node.op_type}, whose subgraph would hide its wiring")
    return set(node.input) - {""}
