"""Round the solutions that a folder will keep, so that they compress, and score them again."""

import io
import math
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import onnx
from archive_solutions import SMALL, best_solutions
from onnx import TensorProto, helper, numpy_helper

from rdbench.analysis.best_known import published_point
from rdbench.analysis.intervals import margin_of_difference
from rdbench.analysis.standings import SHIFT
from rdbench.interface import Array
from rdbench.records.folders import read_folders
from rdbench.records.new_record import scored_fields
from rdbench.records.schema import FORMAT, Record
from rdbench.records.store import RunFiles, Store
from rdbench.registry.lookup import Registry
from rdbench.scoring import solutions
from rdbench.scoring.autoencoder import CheckedAutoencoder
from rdbench.scoring.contract import Checked
from rdbench.scoring.judge import VERSION, Judge
from rdbench.scoring.predictor import CheckedPredictor

LOSS = 5e-4  # the share of the objective that rounding may cost
LOSS_OF_SCORE = 0.01  # and on a leaderboard, the share of what the run adds to the score
LOCATIONS = ("points", "means", "factors")
SINGLE_PRECISION = ("basis", "transitions", "prior_means", "prior_factors")
LEAST_WEIGHTS = 4096  # a smaller tensor is not worth rounding
TRIAL_COARSENESS = 0.5  # so coarse that its loss stands out from the judge's noise
TRIAL_ROWS = 2000

Arrays = dict[str, Array]


def allowed_loss(record: Record, is_ranked: bool) -> float:
    """The nats that rounding may add to the record's objective."""
    loss = LOSS * record.score.objective
    if not is_ranked:
        return loss
    best = published_point(record.task)
    gap = record.gap or 0
    excess = record.score.objective - best.score.objective if best else gap
    return min(loss, LOSS_OF_SCORE * (max(excess, 0) + SHIFT))


def with_rounded_locations(arrays: Arrays, record: Record, allowed: float) -> Arrays:
    """Rounding n values by a step s adds about λ n s²/24 to the objective.

    The step is a power of two, so half precision holds the rounded values exactly.
    """
    rank = arrays["factors"].shape[-1] if "factors" in arrays else 0
    values = record.dim * (1 + rank)  # in one reproduction
    largest = math.sqrt(24 * allowed / (record.lam * values))
    step = 2.0 ** math.floor(math.log2(largest))
    rounded = {}
    for name in arrays.keys() & LOCATIONS:
        array = np.round(arrays[name] / step) * step + 0.0  # with no −0
        is_exact = abs(array).max(initial=0) <= min(2048 * step, 2**15) and step >= 2**-24
        rounded[name] = array.astype(np.float16 if is_exact else np.float32)
    return arrays | rounded


def networks_in(arrays: Arrays) -> list[str]:
    kinds = [kind for kind in (CheckedAutoencoder, CheckedPredictor) if kind.recognises(arrays)]
    return [name for kind in kinds for name in arrays if kind.is_network(name, arrays)]


def with_rounded_networks(arrays: Arrays, record: Record, allowed: float) -> Arrays:
    """The loss grows as the square of the step, so one trial on training rows gives the step."""
    source = Registry().source(record.source)
    train = source.sample("train")
    rows = train[:: math.ceil(len(train) / TRIAL_ROWS)]
    judge = Judge(source, record.lam)

    def rounded(coarseness: float) -> Arrays:
        networks = networks_in(arrays)
        return arrays | {name: rounded_network(arrays[name], coarseness) for name in networks}

    def objective(arrays: Arrays) -> float:
        return judge.train_objective(loaded(packed(arrays), record), rows)

    trial_loss = max(objective(rounded(TRIAL_COARSENESS)) - objective(arrays), allowed)
    return rounded(TRIAL_COARSENESS * math.sqrt(allowed / trial_loss))


def rounded_network(content: Array, coarseness: float) -> Array:
    """An ONNX model whose large tensors are small integers, each tensor times its own step.

    The step is `coarseness` times the root mean square of the tensor's weights.
    """
    model = onnx.load_from_string(content.tobytes())
    graph = model.graph
    for tensor in list(graph.initializer):
        weights = numpy_helper.to_array(tensor)
        if weights.dtype != np.float32 or weights.size < LEAST_WEIGHTS or not weights.any():
            continue
        step = np.float32(coarseness * np.sqrt(np.mean(weights**2)))
        counts = np.round(weights / step)
        # Apart, the few high bytes compress to nothing, and the low ones to their entropy.
        low = (counts + 128) % 256 - 128
        low_name, high_name = f"{tensor.name}/low", f"{tensor.name}/high"
        graph.node.insert(0, helper.make_node("Add", [low_name, high_name], [tensor.name]))
        add_multiples(graph, low_name, low, step)
        add_multiples(graph, high_name, (counts - low) / 256, 256 * step)
        graph.initializer.remove(tensor)
    return np.frombuffer(model.SerializeToString(), np.uint8)


def add_multiples(graph: onnx.GraphProto, name: str, counts: Array, step: np.float32) -> None:
    """Give the graph a value of this name: whole numbers, stored as such, times the step."""
    integer = np.min_scalar_type(int(min(counts.min(), -counts.max() - 1)))
    graph.initializer.append(numpy_helper.from_array(counts.astype(integer), f"{name}/counts"))
    graph.initializer.append(numpy_helper.from_array(np.array(step), f"{name}/step"))
    graph.node.insert(0, helper.make_node("Mul", [f"{name}/cast", f"{name}/step"], [name]))
    cast = helper.make_node("Cast", [f"{name}/counts"], [f"{name}/cast"], to=TensorProto.FLOAT)
    graph.node.insert(0, cast)


def packed(arrays: Arrays) -> bytes:
    single = {name: arrays[name].astype(np.float32) for name in arrays.keys() & SINGLE_PRECISION}
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **(arrays | single))  # type: ignore[arg-type]
    return buffer.getvalue()


def loaded(content: bytes, record: Record) -> Checked:
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(content)
        return solutions.load_verifiable(Path(file.name), record.dim)


def rescored(record: Record, content: bytes) -> Record:
    source = Registry().source(record.source)
    train = source.sample("train", record.seed, record.samples)
    fields, _ = scored_fields(Judge(source, record.lam), loaded(content, record), train, content)
    *earlier, last = record.trace
    end = {name: fields[name] for name in ("objective", "gap")}
    fields["trace"] = [*earlier, last.model_copy(update=end)]
    fields["flags"] = sorted({*record.flags, *fields["flags"]})
    fields["versions"] = record.versions
    return record.model_copy(update=fields | {"format": FORMAT, "judge": VERSION})


def is_packed(path: Path) -> bool:
    """A run stores its solution without compression."""
    with zipfile.ZipFile(path) as archive:
        return all(each.compress_type == zipfile.ZIP_DEFLATED for each in archive.infolist())


def shrunk(record: Record, path: Path, is_ranked: bool) -> RunFiles:
    """If rounding surely costs a ranked run more than is allowed, it is only compressed."""
    allowed = allowed_loss(record, is_ranked)
    with np.load(path) as file:
        arrays = dict(file)
    with_rounded = with_rounded_networks if networks_in(arrays) else with_rounded_locations
    content = packed(with_rounded(arrays, record, allowed))
    rounded = rescored(record, content)
    loss = rounded.score.objective - record.score.objective
    if not is_ranked or loss <= allowed + margin_of_difference([rounded], [record]):
        return RunFiles(rounded, content)
    content = packed(arrays)
    return RunFiles(rescored(record, content), content)


def waiting(folder: Path, is_ranked: bool) -> Iterator[tuple[Record, Path]]:
    """A published record stays as it is, because the package holds its fingerprint."""
    best = set(best_solutions(folder)) if is_ranked else set()
    for record in read_folders([folder], inner=False).files.values():
        path = record.solution_path
        if not path or (record.file and record.file.is_published):
            continue
        if path.stat().st_size > SMALL and not is_packed(path) and (path in best or not is_ranked):
            yield record, path


def shrink(folder: Path) -> None:
    """On a leaderboard, shrink only each task's best run. That may make another run the best."""
    registry = Registry()
    is_ranked = folder.name in registry.entries["suites"] and registry.suite(folder.name).ranked
    while found := list(waiting(folder, is_ranked)):
        for record, path in found:
            saved = Store(folder).save(shrunk(record, path, is_ranked))
            print(f"{path.name}: from {record.objective:.7g} to {saved.objective:.7g}")


if __name__ == "__main__":
    shrink(Path(sys.argv[1]))
