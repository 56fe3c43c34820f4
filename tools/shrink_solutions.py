"""Round the large solutions of a folder, and score them again as they are stored.

Means and factors are rounded to a power of two, so half precision holds them and they compress
well. Rounding n values by a step s adds about λ n s²/24 to the objective.
"""

import io
import math
import sys
import tempfile
from pathlib import Path

import numpy as np

from rdbench.interface import Array
from rdbench.records.folders import read_folders
from rdbench.records.new_record import scored_fields
from rdbench.records.schema import FORMAT, Record
from rdbench.records.store import RunFiles, Store
from rdbench.registry.lookup import Registry
from rdbench.scoring import solutions
from rdbench.scoring.judge import Judge

LARGE = 300_000  # bytes
LOSS = 2e-4  # of the objective
ROUNDED = ("points", "means", "factors")


def shrunk(arrays: dict[str, Array], record: Record) -> bytes:
    rank = arrays["factors"].shape[-1] if "factors" in arrays else 0
    values = record.dim * (1 + rank)  # in one reproduction
    largest = math.sqrt(24 * LOSS * (record.train_objective or 0) / (record.lam * values))
    step = 2.0 ** math.floor(math.log2(largest))
    small = {}
    for name, array in arrays.items():
        if name in ROUNDED:
            array = np.round(array / step) * step + 0.0  # with no −0
            is_exact = abs(array).max(initial=0) <= min(2048 * step, 2**15) and step >= 2**-24
            array = array.astype(np.float16 if is_exact else np.float32)
        small[name] = array.astype(np.float32) if name in ("basis", "transitions") else array
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **small)  # type: ignore[arg-type]
    return buffer.getvalue()


def rescored(record: Record, content: bytes) -> Record:
    source = Registry().source(record.source)
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(content)
        solution = solutions.load_verifiable(Path(file.name), source.dim)
    train = source.sample("train", record.seed, record.samples)
    fields, _ = scored_fields(Judge(source, record.lam), solution, train, content)
    *earlier, last = record.trace
    fields["trace"] = [*earlier, last.model_copy(update={"objective": fields["objective"]})]
    fields["flags"] = sorted({*record.flags, *fields["flags"]})
    return record.model_copy(update=fields | {"format": FORMAT})


def shrink(folder: Path) -> None:
    stored = read_folders([folder], inner=False)
    for record in stored.files.values():
        path = record.solution_path
        if not path or path.stat().st_size <= LARGE:
            continue
        with np.load(path) as file:
            arrays = dict(file)
        if any(arrays[name].dtype == np.float64 for name in ROUNDED if name in arrays):
            content = shrunk(arrays, record)
            Store(folder).save(RunFiles(rescored(record, content), content))


if __name__ == "__main__":
    shrink(Path(sys.argv[1]))
